package account

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/audit"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

var states = []string{Confirmed, Unconfirmed, Locked, Deleted, Subaccount}

// Change is a new account, or what to change in one. Nil fields stay as they are.
type Change struct {
	RealName, Email, Password *string
	Watchlist                 *Watchlist
	// Only administrators change State, Owner and Admin. A new owner makes a confirmed
	// account a subaccount, and an empty one makes a subaccount confirmed.
	State, Owner *string
	Admin        *bool
	// Source hands the account to a source, or makes it Local. It too is for administrators.
	Source *Source
	// Note is for the administrators. Only a new account takes it.
	Note string
}

// Put changes an account: one's own, or any for an administrator, who also creates one so.
func (s *Service) Put(ctx context.Context, actor User, login string, c Change) (User, error) {
	if err := actor.requireSelf(login, "create or change another's account"); err != nil {
		return User{}, err
	}
	p, err := s.save(ctx, actor, login, c, func(tx *db.Tx) (Profile, error) {
		p, err := find(ctx, tx, login)
		if fault.KindOf(err) == fault.KindNotFound {
			return Profile{User: User{Login: login}, State: Confirmed}, nil
		}
		return p, err
	})
	return p.User, err
}

// Update is Put for an account that exists.
func (s *Service) Update(ctx context.Context, actor User, login string, c Change) error {
	if err := actor.requireSelf(login, "change another's account"); err != nil {
		return err
	}
	_, err := s.save(ctx, actor, login, c, func(tx *db.Tx) (Profile, error) { return findLiving(ctx, tx, login) })
	return err
}

// save applies c to what load returns, which is a new account if its ID is 0.
func (s *Service) save(ctx context.Context, actor User, login string, c Change, load func(*db.Tx) (Profile, error)) (p Profile, err error) {
	if err := cmp.Or(actor.CheckScope(""), obsxml.CheckLogin(login), c.check(actor)); err != nil {
		return p, err
	}
	var hash string
	if c.Password != nil {
		if hash, err = s.newHash(ctx, *c.Password); err != nil {
			return p, err
		}
	}
	err = s.db.Update(ctx, func(tx *db.Tx) error {
		old, err := load(tx)
		if err != nil {
			return err
		}
		p = old
		if err := p.setSource(actor, c.Source); err != nil {
			return err
		}
		if hash != "" && p.Source != Local {
			return fault.Forbidden("change_password_no_permission", "%s logs in through %s, and has no password here", login, p.Source.Title())
		}
		p.hash = cmp.Or(hash, p.hash)
		p.RealName, p.Email = *cmp.Or(c.RealName, &p.RealName), *cmp.Or(c.Email, &p.Email)
		if err := p.setStanding(ctx, tx, actor, c); err != nil {
			return err
		}
		if p.ID == 0 {
			err = s.create(ctx, tx, actor, &p, c.Note)
		} else {
			err = s.update(ctx, tx, actor, &old, &p)
		}
		if err != nil || c.Watchlist == nil || p.State == Deleted {
			return err
		}
		return c.Watchlist.store(ctx, tx, p.ID)
	})
	if err != nil {
		return Profile{}, err
	}
	return p, nil
}

func (c *Change) check(actor User) error {
	if c.Password != nil {
		if err := actor.refuseToken("set a password"); err != nil {
			return err
		}
	}
	if c.State != nil && !slices.Contains(states, *c.State) {
		return fault.Invalid("invalid_state", "the state of an account is one of %s, not %.40q", strings.Join(states, ", "), *c.State)
	}
	return cmp.Or(
		obsxml.CheckText("real name", *cmp.Or(c.RealName, new("")), obsxml.MaxTitle),
		obsxml.CheckText("email address", *cmp.Or(c.Email, new("")), obsxml.MaxTitle),
		obsxml.CheckText("note", c.Note, MaxNote),
		c.Watchlist.check(),
	)
}

// setStanding applies the part of c that is for administrators.
func (p *Profile) setStanding(ctx context.Context, q db.Querier, actor User, c Change) error {
	state, owner, admin := *cmp.Or(c.State, &p.State), *cmp.Or(c.Owner, &p.Owner), *cmp.Or(c.Admin, &p.Admin)
	if state == p.State && owner == p.Owner && admin == p.Admin {
		return nil
	}
	const action = "change the state, the owner or the global role of an account"
	if err := cmp.Or(actor.RequireAdmin(action), actor.refuseToken(action)); err != nil {
		return err
	}
	switch {
	case state == Deleted && p.ID == 0:
		return fault.Invalid("invalid_state", "a new account cannot be deleted")
	case state == Confirmed && owner != "":
		state = Subaccount
	case state == Subaccount && owner == "" && p.Owner != "":
		state = Confirmed
	case state == Subaccount && owner == "":
		return fault.Invalid("invalid_state", "a subaccount needs an owner")
	}
	if owner != "" && owner != p.Owner {
		if err := p.checkOwner(ctx, q, owner); err != nil {
			return err
		}
	}
	p.State, p.Owner, p.Admin = state, owner, admin
	return nil
}

func (p *Profile) checkOwner(ctx context.Context, q db.Querier, login string) error {
	owner, err := findLiving(ctx, q, login)
	if err != nil {
		return err
	}
	var owns bool
	if err := q.Row(ctx, `SELECT EXISTS (SELECT 1 FROM users WHERE owner_id = $1)`, p.ID).Scan(&owns); err != nil {
		return err
	}
	if owns || owner.Owner != "" || owner.ID == p.ID {
		return fault.Invalid("subaccount_chaining", "%s cannot belong to %s: a subaccount owns no account", p.Login, login)
	}
	return nil
}

func (s *Service) create(ctx context.Context, tx *db.Tx, actor User, p *Profile, note string) error {
	if err := insert(ctx, tx, actor, p, note); err != nil {
		return err
	}
	return s.events.Emit(ctx, tx, Created{p.ID, p.Login, actor.Login})
}

func insert(ctx context.Context, tx *db.Tx, actor User, p *Profile, note string) error {
	err := tx.Row(ctx, `INSERT INTO users (login, folded, realname, email, password, state, admin, note, owner_id, source, subject, vouched)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, (SELECT id FROM users WHERE login = $9), $10, $11, $12) ON CONFLICT DO NOTHING RETURNING id`,
		p.Login, strings.ToLower(p.Login), p.RealName, p.Email, p.hash, p.State, p.Admin, note, p.Owner, string(p.Source), p.subject, p.vouched).Scan(&p.ID)
	if errors.Is(err, db.ErrNoRows) {
		return fault.Conflict("login_taken", "the login %s is taken", p.Login)
	} else if err != nil {
		return err
	}
	return audit.Record(ctx, tx, audit.Change{By: actor.Login, Action: "account.create", Subject: p.Login, After: p.facts()})
}

func (s *Service) update(ctx context.Context, tx *db.Tx, actor User, old, p *Profile) error {
	if p.State == Deleted {
		p.RealName, p.Email, p.hash, p.Owner, p.Admin = "", "", "", "", false
	}
	err := recordChanges(ctx, tx, actor, old, p)
	if err == nil && p.State == Deleted {
		err = p.erase(ctx, tx)
	}
	if err == nil {
		err = tx.Exec(ctx, `UPDATE users SET realname = $2, email = $3, password = $4, state = $5, admin = $6,
			owner_id = (SELECT id FROM users WHERE login = $7), source = $8, subject = $9, vouched = $10 WHERE id = $1`,
			p.ID, p.RealName, p.Email, p.hash, p.State, p.Admin, p.Owner, string(p.Source), p.subject, p.vouched)
	}
	unlinked := old.Source != p.Source || old.subject != "" && p.subject == ""
	if err == nil && unlinked && old.Source != Local {
		var groups []string
		if groups, err = groupsFrom(ctx, tx, p.ID, old.Source); err == nil {
			err = s.move(ctx, tx, actor, p, nil, groups)
		}
	}
	if err == nil && old.Admin && old.State == Confirmed && old.hash != "" {
		err = checkAdminLeft(ctx, tx, p.Login)
	}
	if err == nil && (p.State != old.State || unlinked || p.Withdrawn() && !old.Withdrawn()) {
		// Unlocking must not bring sessions back, nor those of the subaccounts.
		err = tx.Exec(ctx, `UPDATE users SET epoch = epoch + 1 WHERE id = $1 OR owner_id = $1`, p.ID)
	}
	if err == nil && p.hash != old.hash {
		err = s.events.Emit(ctx, tx, CredentialChanged{Login: p.Login, Type: "password", Removed: p.hash == "", By: actor.Login})
	}
	if err != nil {
		return err
	}
	return s.events.Emit(ctx, tx, Updated{p.ID, p.Login, p.State, old.State, p.Admin, actor.Login})
}

func checkAdminLeft(ctx context.Context, q db.Querier, login string) error {
	var left bool
	err := q.Row(ctx, `SELECT EXISTS (SELECT 1 FROM users WHERE admin AND state = 'confirmed' AND password <> '')`).Scan(&left)
	if err != nil || left {
		return err
	}
	return fault.Conflict("last_admin", "%s is the last administrator who can log in", login)
}

// erase takes from an account all that hangs on it.
func (p *Profile) erase(ctx context.Context, tx *db.Tx) error {
	for _, table := range []string{"ssh_keys", "api_tokens", "ended_sessions", "watches", "group_members", "group_maintainers"} {
		if err := tx.Exec(ctx, `DELETE FROM `+table+` WHERE user_id = $1`, p.ID); err != nil {
			return err
		}
	}
	return tx.Exec(ctx, `UPDATE users SET note = '' WHERE id = $1`, p.ID)
}
