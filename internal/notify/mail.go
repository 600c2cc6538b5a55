package notify

import (
	"context"
	"errors"
	"fmt"
	"net/mail"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/emersion/go-smtp"

	"github.com/packhouse-build/packhouse/internal/db"
)

// mailBatch is how many mails one connection takes, and batchTime for how long it begins another.
const mailBatch, batchTime = 100, time.Minute

// plainAddress is one that needs no quoting, in a header or in a command of SMTP.
var plainAddress = regexp.MustCompile("^[A-Za-z0-9.!#$%&'*+/=?^_`{|}~-]+@[A-Za-z0-9.-]+$")

// parseMailbox returns nil unless text is one address. Accounts may have any text as theirs.
func parseMailbox(text string) *mail.Address {
	to, err := mail.ParseAddress(text)
	if err != nil || !plainAddress.MatchString(to.Address) {
		return nil
	}
	return to
}

// CanBeMailed reports whether mail is sent to an account that has that address.
func CanBeMailed(address string) bool { return parseMailbox(address) != nil }

// mailbox returns the address of a user, or with no login that of a group, or nil.
func (s *Service) mailbox(ctx context.Context, h hearer) (*mail.Address, error) {
	query, whose := `SELECT realname, email FROM users WHERE login = $1`, h.login
	if h.login == "" {
		query, whose = `SELECT name, email FROM user_groups WHERE name = $1`, h.group
	}
	var name, address string
	if err := s.db.Row(ctx, query, whose).Scan(&name, &address); err != nil && !errors.Is(err, db.ErrNoRows) {
		return nil, err
	}
	to := parseMailbox(address)
	if to != nil {
		to.Name = shorten(oneLine(name), 60)
	}
	return to, nil
}

// mailSome sends the oldest mails that are due.
func (s *Service) mailSome(ctx context.Context) (more bool, err error) {
	batch, err := waiting(ctx, s.db, mailOutlet, `d.due <= $3`, mailBatch, time.Now().Unix())
	if err != nil || len(batch) == 0 {
		return false, err
	}
	base, err := s.address(ctx)
	if err != nil {
		return false, err
	}
	from := sender{s.o.Mail.from, base, s.o.Mail.from.Address[strings.LastIndexByte(s.o.Mail.from.Address, '@')+1:]}
	name := from.domain
	if u, err := url.Parse(base); err == nil && strings.ContainsAny(u.Hostname(), "abcdefghijklmnopqrstuvwxyz") && !strings.Contains(u.Hostname(), ":") {
		name = u.Hostname()
	}
	session, hangUp := context.WithTimeout(ctx, 2*filterTime)
	defer hangUp()
	c, err := s.o.Mail.connect(session, name)
	if err != nil {
		return false, fmt.Errorf("connect to the mail server: %w", err)
	}
	began := time.Now()
	for _, d := range batch {
		if err := s.mailOne(ctx, c, from, d); err != nil {
			return false, err
		} else if time.Since(began) > batchTime {
			break
		}
	}
	// Each mail has been answered for.
	_ = c.Quit()
	return true, nil
}

func (s *Service) mailOne(ctx context.Context, c *smtp.Client, from sender, d delivery) error {
	to, err := s.mailbox(ctx, d.hearer)
	if err != nil {
		return err
	}
	user, ok := stranger, false
	if d.login != "" {
		user, ok, err = s.readerOf(ctx, d.login, d.notice.scope)
	} else {
		ok, err = s.mayRead(ctx, user, d.notice.scope)
	}
	if err != nil {
		return err
	} else if !ok || to == nil {
		return s.forget(ctx, d.id)
	}
	body, err := s.mailBody(ctx, user, from, d)
	if err != nil {
		return err
	}
	refusal, err := s.o.Mail.hand(c, to.Address, compose(from, to, d, body))
	// A mail is given up only while the server takes others.
	setAside := func(final bool, outcome string) error {
		return s.db.Update(ctx, func(tx *db.Tx) error {
			refusals, err := countRefusal(ctx, tx, mailOutlet, outcome)
			if err != nil {
				return err
			}
			state := Waiting
			if final || d.attempts > 0 && time.Since(time.Unix(d.queued, 0)) > Patience && refusals < manyRefusals {
				state = Failed
			}
			return d.record(ctx, tx, state, outcome)
		})
	}
	switch {
	case refusal != nil:
		return errors.Join(err, setAside(!refusal.Temporary(), refusal.Error()))
	case errors.Is(err, errBrokenOff):
		return errors.Join(err, setAside(false, err.Error()))
	case err != nil:
		return fmt.Errorf("send mail: %w", err)
	}
	return s.db.Update(ctx, func(tx *db.Tx) error { return taken(ctx, tx, mailOutlet, d.id) })
}
