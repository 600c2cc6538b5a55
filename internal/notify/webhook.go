package notify

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"net/url"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/audit"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// Limits on webhooks.
const (
	// MaxWebhooks is how many a user may have.
	MaxWebhooks = 20
	// MaxPings is how many a webhook may have had within DeliveryTime.
	MaxPings = 100
	// MaxPatterns bounds a webhook's Events.
	MaxPatterns = 40
	// MaxAddress bounds its address, in bytes.
	MaxAddress = 2000
)

// AllProjects stands in a Hook for every project. Only administrators may follow that.
const AllProjects = "*"

const sealedAddress, sealedSecret = "webhook address", "webhook secret"

// Hook is a webhook. It follows a project and those below it, or else the subscriptions of a group,
// or else those of its user. It is told only what that user may read.
type Hook struct {
	ID      int64  `json:"id"`
	Project string `json:"project,omitempty"`
	Group   string `json:"group,omitempty"`
	// Events, unless empty, narrow it down to the routing keys that match one, such as "request.*".
	Events      []string `json:"events,omitempty"`
	Description string   `json:"description,omitempty"`
	// Origin is the scheme and the host of its address.
	Origin  string `json:"origin"`
	Created int64  `json:"created"`
	// Last is the state of its latest call, if it has had one.
	Last string `json:"last,omitempty"`
}

type hook struct {
	Hook
	login           string
	address, secret []byte
	since           int64
}

func (h *hook) outlet() string { return webhookOutlet + decimal(h.ID) }

func (h *hook) follows(project string) bool {
	return h.Project != "" && project != "" && (h.Project == AllProjects || strings.HasPrefix(project+":", h.Project+":"))
}

func (h *hook) wants(key string) bool {
	return len(h.Events) == 0 || slices.ContainsFunc(h.Events, func(pattern string) bool { return matches(pattern, key) })
}

func matches(pattern, key string) bool {
	ok, _ := path.Match(pattern, key)
	return ok
}

func findHooks(ctx context.Context, q db.Querier, where string, args ...any) ([]hook, error) {
	return db.All(ctx, q, func(h *hook) []any {
		return []any{&h.ID, &h.Project, &h.Group, db.JSON(&h.Events), &h.Description, &h.Origin, &h.Created, &h.login, &h.address, &h.secret, &h.since}
	}, `SELECT w.id, w.project, w.group_name, w.patterns, w.description, w.origin, w.created, u.login, w.address, w.secret, w.since
		FROM webhooks w JOIN users u ON u.id = w.user_id WHERE `+where+` ORDER BY w.id`, args...)
}

// Hooks lists actor's own.
func (s *Service) Hooks(ctx context.Context, actor account.User) (all []Hook, err error) {
	if _, err := s.o.Accounts.Holder(ctx, s.db, actor, actor.Login); err != nil {
		return nil, err
	}
	hooks, err := findHooks(ctx, s.db, `w.user_id = $1`, actor.ID)
	for _, h := range hooks {
		last, err := db.Column[string](ctx, s.db, `SELECT state FROM deliveries WHERE outlet = $1 ORDER BY id DESC LIMIT 1`, h.outlet())
		if err != nil {
			return nil, err
		}
		h.Last = strings.Join(last, "")
		all = append(all, h.Hook)
	}
	return all, err
}

// ownHook returns one of actor's. Like a key or a token, it is not for an API token to manage.
func (s *Service) ownHook(ctx context.Context, actor account.User, id int64) (hook, error) {
	if _, err := s.o.Accounts.Holder(ctx, s.db, actor, actor.Login); err != nil {
		return hook{}, err
	}
	found, err := findHooks(ctx, s.db, `w.id = $1 AND w.user_id = $2`, id, actor.ID)
	if len(found) == 0 || err != nil {
		return hook{}, cmp.Or(err, fault.NotFound("unknown_webhook", "you have no webhook %d", id))
	}
	return found[0], nil
}

func (s *Service) checkHook(ctx context.Context, actor account.User, h Hook) error {
	if len(h.Events) > MaxPatterns {
		return fault.TooLarge("too_large", "a webhook has at most %d patterns of events", MaxPatterns)
	}
	keys, among := busKeys, "of a project"
	if h.Project == "" {
		keys, among = topicKeys, "that can be subscribed to"
	}
	for _, pattern := range h.Events {
		if len(pattern) > 60 || !slices.ContainsFunc(keys, func(key string) bool { return matches(pattern, key) }) {
			return fault.Invalid("invalid_webhook", "no event matches %.60q among those %s: try request.* or package.build_fail", pattern, among)
		}
	}
	switch err := obsxml.CheckText("description", h.Description, obsxml.MaxTitle); {
	case err != nil:
		return err
	case h.Project != "" && h.Group != "":
		return fault.Invalid("invalid_webhook", "a webhook follows a project or a group, not both")
	case h.Group != "":
		return s.checkManager(ctx, actor, h.Group)
	case h.Project == AllProjects:
		return actor.RequireAdmin("follow all projects")
	case h.Project == "":
		return nil
	}
	at, err := s.o.Projects.Standing(ctx, actor, h.Project, "")
	if err == nil && !at.Maintains {
		return fault.Forbidden("modify_project_no_permission", "%s is not a maintainer of project %s", actor.Login, h.Project)
	}
	return err
}

// AddHook gives actor a webhook, and returns its id and the secret that signs its calls.
func (s *Service) AddHook(ctx context.Context, actor account.User, h Hook, address string) (id int64, secret string, err error) {
	if _, err := s.o.Accounts.Holder(ctx, s.db, actor, actor.Login); err != nil {
		return 0, "", err
	}
	if err := s.checkHook(ctx, actor, h); err != nil {
		return 0, "", err
	}
	u, err := url.Parse(address)
	if err != nil || len(address) > MaxAddress || u.Hostname() == "" || u.Scheme != "http" && u.Scheme != "https" {
		return 0, "", fault.Invalid("invalid_webhook", "the address of a webhook begins with http:// or https://, and has at most %d bytes", MaxAddress)
	}
	key := make([]byte, 32)
	rand.Read(key)
	err = s.db.Update(ctx, func(tx *db.Tx) error {
		tx.Notify(hooksTopic)
		// Another server may have an event before it has heard of this.
		tx.OnCommit(s.wake)
		var count int
		if err := tx.Row(ctx, `SELECT COUNT(*) FROM webhooks WHERE user_id = $1`, actor.ID).Scan(&count); err != nil {
			return err
		} else if count >= MaxWebhooks {
			return fault.TooLarge("too_many", "you have %d webhooks, which is the limit", count)
		}
		err := tx.Row(ctx, `INSERT INTO webhooks (user_id, project, group_name, patterns, description, origin, address, secret, created, since)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, (SELECT COALESCE(MAX(id), 0) FROM events)) RETURNING id`,
			actor.ID, h.Project, h.Group, db.JSON(&h.Events), h.Description, db.Text(u.Scheme+"://"+u.Host),
			s.o.Master.Seal([]byte(address), sealedAddress), s.o.Master.Seal(key, sealedSecret), time.Now().Unix()).Scan(&id)
		if err != nil {
			return err
		}
		facts := slices.Concat(audit.Facts("id", decimal(id)), audit.Facts("project", h.Project), audit.Facts("origin", db.Text(u.Scheme+"://"+u.Host)))
		return audit.Record(ctx, tx, audit.Change{By: actor.Login, Action: "webhook.add", Subject: actor.Login, After: facts})
	})
	return id, "whsec_" + base64.StdEncoding.EncodeToString(key), err
}

// DeleteHook removes one of actor's webhooks, with the calls that are still to be made.
func (s *Service) DeleteHook(ctx context.Context, actor account.User, id int64) error {
	if _, err := s.ownHook(ctx, actor, id); err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		return errors.Join(deleteWebhooks(ctx, tx, `id = $1`, id),
			audit.Record(ctx, tx, audit.Change{By: actor.Login, Action: "webhook.remove", Subject: actor.Login, Before: audit.Facts("id", decimal(id))}))
	})
}

func deleteWebhooks(ctx context.Context, tx *db.Tx, where string, arg any) error {
	ids, err := db.Column[int64](ctx, tx, `DELETE FROM webhooks WHERE `+where+` RETURNING id`, arg)
	for _, id := range ids {
		if err == nil {
			err = tx.Exec(ctx, `DELETE FROM deliveries WHERE outlet = $1`, webhookOutlet+decimal(id))
		}
	}
	return err
}
