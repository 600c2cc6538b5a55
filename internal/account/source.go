package account

import (
	"cmp"
	"context"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// Source is who vouches for an account, or decides on the members of a group.
type Source string

// The sources.
const (
	Local Source = ""
	LDAP  Source = "ldap"
	OIDC  Source = "oidc"
	Proxy Source = "proxy"
)

// ParseSource is the inverse of Name.
func ParseSource(name string) (Source, error) {
	for _, s := range []Source{Local, LDAP, OIDC, Proxy} {
		if s.Name() == name {
			return s, nil
		}
	}
	return Local, fault.Invalid("invalid_source", "a source is local, ldap, oidc or proxy, not %.40q", name)
}

// Name returns the source's name in the API and the audit log.
func (s Source) Name() string { return cmp.Or(string(s), "local") }

// Title names the source within a sentence.
func (s Source) Title() string {
	switch s {
	case LDAP:
		return "the LDAP directory"
	case OIDC:
		return "the OpenID Connect provider"
	case Proxy:
		return "the login proxy"
	}
	return "Packhouse"
}

// actor is who makes the changes that follow from the source's word.
func (s Source) actor() User { return User{Login: "_" + s.Name(), Admin: true} }

// Two times until which a source's word holds, both long past.
const (
	// withdrawn says that the source no longer admits the person.
	withdrawn = 0
	// awaited says that the source has yet to speak.
	awaited = 1
)

// Withdrawn reports whether the account's source has ceased to admit the person.
func (p Profile) Withdrawn() bool { return p.Source != Local && p.vouched == withdrawn }

// Awaited reports whether the account goes to whomever its source first gives this login.
func (p Profile) Awaited() bool { return p.Source != Local && p.subject == "" }

// VouchedUntil returns when the source's word lapses unless it is given again, in Unix seconds.
func (p Profile) VouchedUntil() int64 { return p.vouched }

// checkVouched refuses an account whose source's word no longer holds.
func checkVouched(now time.Time, login string, source Source, until int64) error {
	switch {
	case source == Local || now.Unix() < until:
		return nil
	case until == withdrawn:
		return fault.Forbidden("inactive_user", "%s no longer admits %s", source.Title(), login)
	}
	return fault.Forbidden("inactive_user", "%s has not vouched for %s lately, who has to log in through it again", source.Title(), login)
}

// setSource hands an account to a source, which has to claim it anew even if it had it before.
func (p *Profile) setSource(actor User, source *Source) error {
	if source == nil || *source == Local && p.Source == Local {
		return nil
	}
	const action = "change where an account comes from"
	if err := cmp.Or(actor.RequireAdmin(action), actor.refuseToken(action)); err != nil {
		return err
	}
	if p.Login == AdminLogin {
		return fault.Conflict("local_admin", "%s stays a local account, so that somebody can always log in", AdminLogin)
	}
	p.Source, p.subject, p.vouched, p.hash = *source, "", awaited, ""
	return nil
}

// SetGroupSource says who decides on a group's members, for an administrator. A source other
// than Local keeps only the members who come from it, until it next speaks of each.
func (s *Service) SetGroupSource(ctx context.Context, actor User, name string, source Source) error {
	if err := cmp.Or(actor.RequireAdmin("change where a group comes from"), actor.CheckScope("")); err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		old, err := loadGroup(ctx, tx, name)
		if err != nil {
			return err
		}
		g := old
		if g.Source = source; source != Local {
			g.Members, err = db.Column[string](ctx, tx, `SELECT u.login FROM group_members m JOIN users u ON u.id = m.user_id
				WHERE m.group_id = $1 AND u.source = $2`, g.id, string(source))
		}
		if err != nil {
			return err
		}
		return s.storeGroup(ctx, tx, actor, old, g)
	})
}
