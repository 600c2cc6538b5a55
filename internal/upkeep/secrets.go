package upkeep

import (
	"context"
	"fmt"
	"slices"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/seal"
)

// vault is a column that is sealed under the master key. Its table has an id.
type vault struct {
	table, column string
	// purpose is the SQL for what its service seals it as.
	purpose string
	at      locator
	// discard gives up the secret of the row $1.
	discard string
}

var vaults = []vault{
	{"sign_keys", "secret", `'signing key of project ' || r.project`, inProject(`r.project`, `'signing key ' || r.key_id`), `UPDATE sign_keys SET secret = NULL WHERE id = $1`},
	{"trigger_tokens", "sealed", `'trigger token'`, ofUser(`'token ' || r.id`), `DELETE FROM trigger_tokens WHERE id = $1`},
	{"webhooks", "address", `'webhook address'`, ofUser(`'the address of webhook ' || r.id`), `DELETE FROM webhooks WHERE id = $1`},
	{"webhooks", "secret", `'webhook secret'`, ofUser(`'the secret of webhook ' || r.id`), `DELETE FROM webhooks WHERE id = $1`},
}

type secret struct {
	Place
	id      int64
	sealed  []byte
	purpose string
}

// page returns the next few secrets after an id.
func (v vault) page(ctx context.Context, q db.Querier, after int64) ([]secret, error) {
	return db.All(ctx, q, func(s *secret) []any { return append(s.columns(), &s.id, &s.sealed, &s.purpose) },
		fmt.Sprintf(`SELECT %s, r.id, r.%s, %s FROM %s r WHERE r.%[2]s IS NOT NULL AND r.id > $1 ORDER BY r.id LIMIT 100`,
			v.at.columns(), v.column, v.purpose, v.table), after)
}

func (c *checker) checkSecrets(ctx context.Context) error {
	needed, err := seal.InUse(ctx, c.DB)
	if err != nil {
		return err
	}
	master, err := seal.Load(c.Data)
	if err == nil {
		err = master.Attach(ctx, c.DB)
	}
	if err != nil {
		c.report(Place{What: "all secrets"}, err.Error(), "")
		return context.Cause(ctx)
	}
	step := c.Progress.stage("opening secrets", 0)
	for _, v := range vaults {
		for after, more := int64(0), true; more; {
			page, err := v.page(ctx, c.DB, after)
			if more = len(page) > 0; err != nil {
				return err
			}
			for _, s := range page {
				after = s.id
				c.Secrets++
				step()
				_, under, failure := master.Examine(s.sealed, s.purpose)
				if failure != nil {
					c.report(s.Place, "it does not open with the master key in "+master.Origin(), "")
					continue
				}
				if slices.Contains(needed, under) {
					continue
				}
				// A rotation may have begun since.
				if needed, err = seal.InUse(ctx, c.DB); err != nil {
					return err
				} else if !slices.Contains(needed, under) {
					c.report(s.Place, "it is under the earlier master key "+under+"; give each server the new one, and run 'packhouse admin rotate-key' again", "")
				}
			}
		}
	}
	return nil
}
