package account

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/audit"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// Limits on what a source says about a person.
const (
	MaxGroups = 500
	// MaxSubject is in bytes.
	MaxSubject = 1000
)

// Policy says what follows from a source's word.
type Policy struct {
	// RequiredGroup, if set, shuts out all who are not in it.
	RequiredGroup string
	// AdminGroup, if set, alone decides which of the source's accounts are administrators.
	AdminGroup string
	// Lease is how long the word holds, for sessions, tokens and keys alike.
	Lease time.Duration
}

// Identity is what a source says about a person.
type Identity struct {
	// Subject is what the source will always know them by. It alone finds their account.
	Subject string
	// Login names a new account.
	Login           string
	RealName, Email string
	Groups          []string
}

// Vouch logs in a person on a source's word, and makes their account agree with it. It writes
// only if something differs, so it can be called for each request.
func (s *Service) Vouch(ctx context.Context, source Source, policy Policy, id Identity) (Grant, error) {
	p, err := s.follow(ctx, source, policy, id)
	if err != nil {
		return Grant{}, err
	}
	return s.grant(&p)
}

func (s *Service) follow(ctx context.Context, source Source, policy Policy, id Identity) (Profile, error) {
	switch {
	case source == Local || id.Subject == "" || obsxml.CheckText("subject", id.Subject, MaxSubject) != nil:
		return Profile{}, fault.Forbidden("invalid_identity", "%s has not said who this is in at most %d bytes of text", source.Title(), MaxSubject)
	case len(id.Groups) > MaxGroups:
		return Profile{}, fault.Forbidden("invalid_identity", "%s puts %.100q in more than %d groups", source.Title(), id.Login, MaxGroups)
	}
	admitted := policy.RequiredGroup == "" || slices.Contains(id.Groups, policy.RequiredGroup)
	outsider := fault.Forbidden("not_in_group", "%.100q is not in the group %s, whose members alone may log in", id.Login, policy.RequiredGroup)
	p, err := s.amend(ctx, func(q db.Querier) (amendment, error) {
		old, err := s.accountOf(ctx, q, source, id)
		switch {
		case err != nil:
			return amendment{}, err
		case !admitted && old.subject == "":
			return amendment{}, outsider
		case !admitted:
			return withdrawal(ctx, q, policy, old)
		}
		return s.agreement(ctx, q, policy, old, id)
	})
	if err == nil && !admitted {
		err = outsider
	}
	return p, err
}

// accountOf returns a person's account, which is a new one if its ID is 0.
func (s *Service) accountOf(ctx context.Context, q db.Querier, source Source, id Identity) (p Profile, err error) {
	err = q.Row(ctx, `SELECT `+profileColumns+` FROM `+profileTables+` WHERE u.source = $1 AND u.subject = $2 AND u.subject <> ''`,
		string(source), id.Subject).Scan(p.columns()...)
	if !errors.Is(err, db.ErrNoRows) {
		return p, err
	}
	if err := obsxml.CheckLogin(id.Login); err != nil {
		return p, fault.Forbidden("invalid_identity", "%s gives a name that cannot be a login: %w", source.Title(), err)
	}
	switch p, err = findFolded(ctx, q, id.Login); {
	case err != nil || p.Source == source && p.Awaited():
		return p, err
	case p.ID != 0:
		return p, fault.Forbidden("login_taken", "the login %s belongs to another account. If that is yours, an administrator can hand it to %s", p.Login, source.Title())
	}
	p = Profile{User: User{Login: id.Login}, State: Confirmed, Source: source}
	registration, err := s.Registration(ctx, q)
	if registration == Confirmation {
		p.State = Unconfirmed
	}
	return p, err
}

// findFolded returns the account with that login in any case, or one whose ID is 0.
func findFolded(ctx context.Context, q db.Querier, login string) (p Profile, err error) {
	err = q.Row(ctx, `SELECT `+profileColumns+` FROM `+profileTables+` WHERE u.folded = $1`, strings.ToLower(login)).Scan(p.columns()...)
	if errors.Is(err, db.ErrNoRows) {
		err = nil
	}
	return p, err
}

// amendment is what a source's word changes in an account and its groups.
type amendment struct {
	old, next   Profile
	join, leave []string
}

func (s *Service) agreement(ctx context.Context, q db.Querier, policy Policy, old Profile, id Identity) (amendment, error) {
	p := old
	if p.State == Deleted {
		return amendment{old: old, next: p}, nil
	}
	p.subject = id.Subject
	p.RealName, p.Email = cmp.Or(usable(id.RealName), p.RealName), cmp.Or(usable(id.Email), p.Email)
	if policy.AdminGroup != "" {
		p.Admin = slices.Contains(id.Groups, policy.AdminGroup)
	}
	// A lease that has hardly begun is not worth a write.
	if until := s.now().Add(policy.Lease); p.vouched > until.Unix() || p.vouched < until.Add(-policy.Lease/24).Unix() {
		p.vouched = until.Unix()
	}
	return regroup(ctx, q, amendment{old: old, next: p}, id.Groups)
}

// usable returns text, unless an account cannot hold it.
func usable(text string) string {
	if obsxml.CheckText("", text, obsxml.MaxTitle) != nil {
		return ""
	}
	return text
}

func withdrawal(ctx context.Context, q db.Querier, policy Policy, old Profile) (amendment, error) {
	p := old
	p.vouched, p.Admin = withdrawn, p.Admin && policy.AdminGroup == ""
	return regroup(ctx, q, amendment{old: old, next: p}, nil)
}

// regroup completes a, so that of its source's groups the account is in just those that are named.
// A group that is not the source's stays as it is, or a name would be enough to enter it.
func regroup(ctx context.Context, q db.Querier, a amendment, names []string) (amendment, error) {
	source := a.next.Source
	current, err := groupsFrom(ctx, q, a.old.ID, source)
	if err != nil {
		return a, err
	}
	a.leave = without(current, names)
	a.join = slices.DeleteFunc(without(names, current), func(name string) bool { return obsxml.CheckGroup(name) != nil })
	if len(a.join) == 0 {
		return a, nil
	}
	list, args := db.In([]any{string(source)}, a.join)
	foreign, err := db.Column[string](ctx, q, `SELECT name FROM user_groups WHERE source <> $1 AND name IN `+list, args...)
	a.join = without(a.join, foreign)
	return a, err
}

func groupsFrom(ctx context.Context, q db.Querier, userID int64, source Source) ([]string, error) {
	return db.Column[string](ctx, q, `SELECT g.name FROM group_members m JOIN user_groups g ON g.id = m.group_id
		WHERE m.user_id = $1 AND g.source = $2`, userID, string(source))
}

// amend stores what draft returns. It asks again in a transaction only if that changes anything.
func (s *Service) amend(ctx context.Context, draft func(db.Querier) (amendment, error)) (Profile, error) {
	a, err := draft(s.db)
	if err != nil || a.next == a.old && len(a.join)+len(a.leave) == 0 {
		return a.next, err
	}
	err = s.db.Update(ctx, func(tx *db.Tx) error {
		if a, err = draft(tx); err != nil {
			return err
		}
		actor, renewed := a.next.Source.actor(), a.old
		switch renewed.vouched = a.next.vouched; {
		case a.old.ID == 0:
			err = s.create(ctx, tx, actor, &a.next, "")
		case a.next == renewed && a.next.Withdrawn() == a.old.Withdrawn():
			err = tx.Exec(ctx, `UPDATE users SET vouched = $2 WHERE id = $1`, a.next.ID, a.next.vouched)
		default:
			err = s.update(ctx, tx, actor, &a.old, &a.next)
		}
		if err != nil {
			return err
		}
		return s.move(ctx, tx, actor, &a.next, a.join, a.leave)
	})
	return a.next, err
}

// move puts an account into groups of its source, which it creates if need be, and takes it out of others.
func (s *Service) move(ctx context.Context, tx *db.Tx, actor User, p *Profile, join, leave []string) error {
	for i, name := range slices.Concat(join, leave) {
		e := GroupUpdated{Group: name, Removed: []string{p.Login}, By: actor.Login}
		if i < len(join) {
			e.Added, e.Removed = e.Removed, nil
		}
		g, err := findGroup(ctx, tx, name)
		if fault.Missing(err) {
			g.Source = p.Source
			err = insertGroup(ctx, tx, actor, &g)
		}
		if err == nil {
			err = storePeople(ctx, tx, "group_members", g.id, e.Added, e.Removed)
		}
		if err == nil {
			err = audit.Record(ctx, tx, audit.Change{
				By: actor.Login, Action: "group.change", Subject: name, Before: audit.Facts("member", e.Removed...), After: audit.Facts("member", e.Added...),
			})
		}
		if err == nil {
			err = s.events.Emit(ctx, tx, e)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
