package instance

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// Limits on status messages.
const (
	MaxMessages = 1000
	// MaxMessage bounds the text of one, in bytes.
	MaxMessage = 8 << 10
)

// The scopes of a message, which say who sees it.
const (
	AllUsers      = "all_users"
	LoggedInUsers = "logged_in_users"
	AdminUsers    = "admin_users"
)

var (
	severities = []string{"information", "green", "yellow", "red", "announcement"}
	// scopes go from the widest to the narrowest.
	scopes = []string{AllUsers, LoggedInUsers, AdminUsers}
)

// Message is an administrator's word to the users.
type Message struct {
	ID   int64
	Time time.Time
	User string
	// Severity is information, green, yellow, red or announcement. Empty is the first.
	Severity string
	// Scope is AllUsers if it is empty.
	Scope string
	Text  string
}

// MessageChanged is the event of a message's creation, change or deletion.
type MessageChanged struct {
	ID   int64  `json:"id"`
	User string `json:"user"`
	// action is create, update or delete.
	action string
}

// Kind implements event.Event.
func (e MessageChanged) Kind() string { return "status_message." + e.action }

// Messages returns the latest messages that are meant for actor, the newest first.
func (s *Service) Messages(ctx context.Context, actor account.User, limit int64) ([]Message, error) {
	return s.findMessages(ctx, actor, `ORDER BY id DESC LIMIT $1`, limit)
}

// Message returns a message that is meant for actor.
func (s *Service) Message(ctx context.Context, actor account.User, id int64) (Message, error) {
	found, err := s.findMessages(ctx, actor, `AND id = $1`, id)
	if err != nil || len(found) == 0 {
		return Message{}, cmp.Or(err, actor.RequireLogin(), unknownMessage(id))
	}
	return found[0], nil
}

func unknownMessage(id int64) error {
	return fault.NotFound("not_found", "there is no status message %d", id)
}

func (s *Service) findMessages(ctx context.Context, actor account.User, rest string, arg int64) (found []Message, err error) {
	visible := scopes
	switch {
	case actor.Anonymous():
		visible = scopes[:1]
	case !actor.Admin:
		visible = scopes[:2]
	}
	list, args := db.In([]any{arg}, visible)
	err = db.Each(ctx, s.db, func(row db.Row) error {
		var m Message
		var seconds int64
		err := row.Scan(&m.ID, &seconds, &m.User, &m.Severity, &m.Scope, &m.Text)
		m.Time = time.Unix(seconds, 0)
		found = append(found, m)
		return err
	}, `SELECT id, time, login, severity, scope, message FROM instance_messages WHERE scope IN `+list+" "+rest, args...)
	return found, err
}

// PutMessage adds a message in actor's name, or replaces the one with m's id if that is not 0.
// It returns the id.
func (s *Service) PutMessage(ctx context.Context, actor account.User, m Message) (id int64, err error) {
	m.Severity, m.Scope = cmp.Or(m.Severity, severities[0]), cmp.Or(m.Scope, AllUsers)
	err = cmp.Or(actor.RequireAdmin("write status messages"),
		required("message", m.Text, MaxMessage), oneOf("severity", m.Severity, severities), oneOf("scope", m.Scope, scopes))
	if err != nil {
		return 0, err
	}
	err = s.db.Update(ctx, func(tx *db.Tx) error {
		if id = m.ID; id != 0 {
			return s.changeMessage(ctx, tx, MessageChanged{id, actor.Login, "update"},
				`UPDATE instance_messages SET login = $2, severity = $3, scope = $4, message = $5 WHERE id = $1`,
				id, actor.Login, m.Severity, m.Scope, m.Text)
		}
		if err := checkRoom(ctx, tx, "status messages", MaxMessages, `SELECT COUNT(*) FROM instance_messages`); err != nil {
			return err
		}
		err := tx.Row(ctx, `INSERT INTO instance_messages (time, login, severity, scope, message) VALUES ($1, $2, $3, $4, $5) RETURNING id`,
			time.Now().Unix(), actor.Login, m.Severity, m.Scope, m.Text).Scan(&id)
		if err != nil {
			return err
		}
		return s.events.Emit(ctx, tx, MessageChanged{id, actor.Login, "create"})
	})
	return id, err
}

// DeleteMessage removes a message.
func (s *Service) DeleteMessage(ctx context.Context, actor account.User, id int64) error {
	if err := actor.RequireAdmin("delete status messages"); err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		return s.changeMessage(ctx, tx, MessageChanged{id, actor.Login, "delete"}, `DELETE FROM instance_messages WHERE id = $1`, id)
	})
}

func (s *Service) changeMessage(ctx context.Context, tx *db.Tx, e MessageChanged, statement string, args ...any) error {
	if n, err := tx.Change(ctx, statement, args...); err != nil || n == 0 {
		return cmp.Or(err, unknownMessage(e.ID))
	}
	return s.events.Emit(ctx, tx, e)
}

func oneOf(name, value string, choices []string) error {
	if !slices.Contains(choices, value) {
		return badValue(name, "one of "+strings.Join(choices, ", "), value)
	}
	return nil
}
