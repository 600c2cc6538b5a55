// Package trigger keeps the tokens of osc token, each of which lets a script or a webhook start
// one kind of operation as the token's user.
package trigger

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"path"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/audit"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/release"
	"github.com/packhouse-build/packhouse/internal/seal"
)

// MaxTokens is how many tokens a user may have. It leaves room for a webhook for each package.
const MaxTokens = 5000

const (
	secretPrefix = "packhouse_trigger_"
	sealedAs     = "trigger token"
	credential   = "trigger_token"
)

// Kind is the operation that a token starts.
type Kind string

// The kinds of token.
const (
	Rebuild Kind = "rebuild"
	Release Kind = "release"
	Wipe    Kind = "wipe"
)

// absent names what each of OBS's other kinds would need.
var absent = map[Kind]string{
	"runservice": "source services", "service": "source services", "workflow": "SCM workflows",
}

func (k Kind) check() error {
	const choice = "choose rebuild, release or wipe (osc: --operation)"
	switch {
	case k == Rebuild || k == Release || k == Wipe:
		return nil
	case k == "":
		return fault.Invalid("missing_parameter", "a token needs an operation: "+choice)
	case k == "rss":
		return fault.Invalid("invalid_token", "a feed has no token: make its address under /my/subscriptions, or with POST /packhouse/v1/feed")
	case absent[k] != "":
		return fault.Invalid("invalid_token", "the operation %s is refused, as Packhouse has no %s: "+choice, k, absent[k])
	}
	return fault.Invalid("invalid_token", "unknown operation %.40q: "+choice, k)
}

// Options are what the service works with.
type Options struct {
	DB       *db.DB
	Events   *event.Bus
	Master   *seal.Master
	Accounts *account.Service
	Projects *project.Service
	Builds   *build.Service
	Releases *release.Service
}

// Service is the trigger service.
type Service struct {
	db       *db.DB
	events   *event.Bus
	master   *seal.Master
	accounts *account.Service
	projects *project.Service
	builds   *build.Service
	releases *release.Service
}

// New returns the service. A token ends with its user, and with what it is bound to.
func New(o Options) *Service {
	event.Subscribe(o.Events, func(ctx context.Context, tx *db.Tx, e account.Updated) error {
		if e.State != account.Deleted {
			return nil
		}
		return tx.Exec(ctx, `DELETE FROM trigger_tokens WHERE user_id = $1`, e.UserID)
	})
	event.Subscribe(o.Events, func(ctx context.Context, tx *db.Tx, e project.Deleted) error {
		return tx.Exec(ctx, `DELETE FROM trigger_tokens WHERE project = $1`, e.Project)
	})
	event.Subscribe(o.Events, func(ctx context.Context, tx *db.Tx, e project.PackageDeleted) error {
		// The range holds the package's flavors.
		return tx.Exec(ctx, `DELETE FROM trigger_tokens WHERE project = $1 AND (package = $2 OR package > $3 AND package < $4)`,
			e.Project, e.Package, e.Package+":", e.Package+";")
	})
	return &Service{db: o.DB, events: o.Events, master: o.Master, accounts: o.Accounts, projects: o.Projects, builds: o.Builds, releases: o.Releases}
}

// Token is one token.
type Token struct {
	ID          int64
	Secret      string
	Kind        Kind
	Description string
	Enabled     bool
	// Project, and with it Package, bind the token if set. Package may be NAME:FLAVOR.
	Project, Package string
	// Triggered is when it was last used with success, in Unix seconds, or 0.
	Triggered int64

	login  string
	sealed []byte
}

// find returns tokens without their secrets.
func find(ctx context.Context, q db.Querier, where string, arg any) ([]Token, error) {
	return db.All(ctx, q, func(t *Token) []any {
		return []any{&t.ID, &t.Kind, &t.Description, &t.Enabled, &t.Project, &t.Package, &t.Triggered, &t.login, &t.sealed}
	}, `SELECT t.id, t.kind, t.description, t.enabled, t.project, t.package, t.triggered, u.login, t.sealed
		FROM trigger_tokens t JOIN users u ON u.id = t.user_id WHERE `+where+` ORDER BY t.id`, arg)
}

func hash(secret string) []byte {
	sum := sha256.Sum256([]byte(secret))
	return sum[:]
}

// Tokens lists a user's tokens with their secrets, as osc expects.
func (s *Service) Tokens(ctx context.Context, actor account.User, login string) ([]Token, error) {
	user, err := s.accounts.Holder(ctx, s.db, actor, login)
	if err != nil {
		return nil, err
	}
	tokens, err := find(ctx, s.db, `t.user_id = $1`, user.ID)
	for i := range tokens {
		secret, err := s.master.Open(tokens[i].sealed, sealedAs)
		if err != nil {
			return nil, err
		}
		tokens[i].Secret = string(secret)
	}
	return tokens, err
}

// Create gives a user an enabled token with the kind, description and binding of t. Whether the
// user may do what it starts is asked at each use.
func (s *Service) Create(ctx context.Context, actor account.User, login string, t Token) (Token, error) {
	t.Secret, t.Enabled, t.Triggered = secretPrefix+rand.Text(), true, 0
	err := s.db.Update(ctx, func(tx *db.Tx) error {
		user, err := s.accounts.Holder(ctx, tx, actor, login)
		if err = cmp.Or(err, t.Kind.check(), obsxml.CheckText("description", t.Description, obsxml.MaxTitle)); err != nil {
			return err
		}
		if err := s.checkBinding(ctx, tx, user, &t); err != nil {
			return err
		}
		var count int
		if err := tx.Row(ctx, `SELECT COUNT(*) FROM trigger_tokens WHERE user_id = $1`, user.ID).Scan(&count); err != nil {
			return err
		}
		if count >= MaxTokens {
			return fault.TooLarge("too_many", "%s has %d tokens, which is the limit", login, count)
		}
		err = tx.Row(ctx, `INSERT INTO trigger_tokens (user_id, hash, sealed, kind, description, enabled, project, package, triggered)
			VALUES ($1, $2, $3, $4, $5, TRUE, $6, $7, 0) RETURNING id`,
			user.ID, hash(t.Secret), s.master.Seal([]byte(t.Secret), sealedAs), string(t.Kind), t.Description, t.Project, t.Package).Scan(&t.ID)
		if err != nil {
			return err
		}
		if err := audit.Record(ctx, tx, audit.Change{By: actor.Login, Action: credential + ".add", Subject: login, After: facts(t)}); err != nil {
			return err
		}
		return s.events.Emit(ctx, tx, account.CredentialChanged{Login: login, Type: credential, ID: t.ID, By: actor.Login})
	})
	if err != nil {
		return Token{}, err
	}
	return t, nil
}

func (s *Service) checkBinding(ctx context.Context, q db.Querier, user account.User, t *Token) (err error) {
	name, flavor, flavored := strings.Cut(t.Package, ":")
	switch {
	case t.Project == "" && t.Package != "":
		return fault.Invalid("missing_parameter", "a token for a package needs its project")
	case flavored && obsxml.CheckFlavor(flavor) != nil:
		return obsxml.CheckFlavor(flavor)
	case t.Package != "":
		_, err = s.projects.CheckReadPackage(ctx, q, user, t.Project, name)
	case t.Project != "":
		_, err = s.projects.CheckRead(ctx, q, user, t.Project)
	}
	return err
}

// Change is what to change in a token. Nil fields stay as they are.
type Change struct {
	Description *string
	Enabled     *bool
}

// Update changes a user's token.
func (s *Service) Update(ctx context.Context, actor account.User, login string, id int64, c Change) error {
	if err := obsxml.CheckText("description", *cmp.Or(c.Description, new("")), obsxml.MaxTitle); err != nil {
		return err
	}
	return s.change(ctx, actor, account.CredentialChanged{Login: login, ID: id}, `UPDATE trigger_tokens
		SET description = COALESCE($3, description), enabled = COALESCE($4, enabled) WHERE id = $1 AND user_id = $2`, c.Description, c.Enabled)
}

// Delete deletes a user's token.
func (s *Service) Delete(ctx context.Context, actor account.User, login string, id int64) error {
	return s.change(ctx, actor, account.CredentialChanged{Login: login, ID: id, Removed: true},
		`DELETE FROM trigger_tokens WHERE id = $1 AND user_id = $2`)
}

// change runs a statement whose first parameters are the ids of e's token and of its user.
func (s *Service) change(ctx context.Context, actor account.User, e account.CredentialChanged, statement string, args ...any) error {
	e.Type, e.By = credential, actor.Login
	return s.db.Update(ctx, func(tx *db.Tx) error {
		user, err := s.accounts.Holder(ctx, tx, actor, e.Login)
		if err != nil {
			return err
		}
		before, err := find(ctx, tx, `t.id = $1`, e.ID)
		if err != nil {
			return err
		}
		changed, err := tx.Change(ctx, statement, append([]any{e.ID, user.ID}, args...)...)
		if err != nil {
			return err
		}
		if changed == 0 {
			return fault.NotFound("unknown_token", "%s has no token %d", e.Login, e.ID)
		}
		after, err := find(ctx, tx, `t.id = $1`, e.ID)
		if err != nil {
			return err
		}
		c := audit.Change{By: e.By, Action: credential + ".change", Subject: e.Login, Before: facts(before...), After: facts(after...)}
		if e.Removed {
			c.Action = credential + ".remove"
		}
		if err := audit.Record(ctx, tx, c); err != nil {
			return err
		}
		return s.events.Emit(ctx, tx, e)
	})
}

// facts describes tokens to the audit log.
func facts(tokens ...Token) (list []string) {
	for _, t := range tokens {
		list = append(list, fmt.Sprintf("token %d: %s in %s, %s", t.ID, t.Kind,
			cmp.Or(path.Join(t.Project, t.Package), "any project"), audit.Flag("enabled", t.Enabled)))
	}
	return list
}
