package moderation

import (
	"context"
	"fmt"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/request"
)

// Measure is what a moderator does about an upheld case.
type Measure string

// The measures, each with the one that reverses it.
const (
	Hide      Measure = "hide"
	Permit    Measure = "permit"
	Silence   Measure = "silence"
	Unsilence Measure = "unsilence"
	Lock      Measure = "lock"
	Unlock    Measure = "unlock"
	Remove    Measure = "remove"
	Restore   Measure = "restore"
	// Erase deletes a comment, and Revoke revokes a request. Neither is reversed here.
	Erase  Measure = "erase"
	Revoke Measure = "revoke"
)

var reverse = map[Measure]Measure{Hide: Permit, Silence: Unsilence, Lock: Unlock, Remove: Restore}

// measures returns those that can be taken now. What was done can be undone in any state.
func (f File) measures() (open []Measure) {
	suited := []Measure{Remove}
	switch {
	case f.On.User != "":
		suited = []Measure{Silence, Lock}
	case f.On.Comment != 0:
		suited = []Measure{Hide, Erase}
	case f.On.Request != 0:
		suited = []Measure{Revoke}
	}
	for _, m := range suited {
		taken := false
		for _, e := range f.Entries {
			switch label := Measure(e.Label); {
			case e.Kind != KindMeasure:
			case label == Erase, label == Revoke:
				return nil
			case label == m, label == reverse[m]:
				taken = label == m
			}
		}
		if taken {
			open = append(open, reverse[m])
		}
		// Maintainers can undelete, so it may take a second time.
		if f.State == Upheld && (!taken || m == Remove) {
			open = append(open, m)
		}
	}
	return open
}

// Take takes one of a case's Measures.
func (s *Service) Take(ctx context.Context, actor account.User, id int64, m Measure) error {
	check := func(q db.Querier) (File, error) {
		f, err := s.judged(ctx, q, actor, id)
		if err == nil && !slices.Contains(f.measures(), m) {
			err = fault.Conflict("no_such_measure", "the measure %.40q cannot be taken in case %d now", m, id)
		}
		return f, err
	}
	f, err := check(s.db)
	if err != nil {
		return err
	}
	if err := s.delegate(ctx, actor, f.Case, m); err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		f, err := check(tx)
		switch {
		case err != nil:
		case m == Hide, m == Permit:
			err = s.comments.Hide(ctx, tx, f.On.Comment, m == Hide)
		case m == Silence, m == Unsilence:
			err = setMark(ctx, tx, f.On.User, silenced, m == Silence)
		case m == Remove && f.On.Package != "":
			err = s.projects.RemovePackage(ctx, tx, empowered(actor), f.On.Project, f.On.Package, f.removal())
		case m == Remove:
			err = s.projects.Remove(ctx, tx, empowered(actor), f.On.Project, f.removal())
		}
		if err != nil {
			return err
		}
		return s.record(ctx, tx, f.Case, Entry{Kind: KindMeasure, User: actor.Login, Label: string(m)})
	})
}

func (c Case) note() string { return fmt.Sprintf("By a moderator, in case %d", c.ID) }

// removal is forced, as a refusal would name what builds on the subject, which may be hidden.
func (c Case) removal() project.Edit { return project.Edit{Comment: c.note(), Force: true} }

// empowered is a moderator with the rights for one measure, under their own name.
func empowered(actor account.User) account.User {
	actor.Admin = true
	return actor
}

// delegate takes the measures that are transactions of other services.
func (s *Service) delegate(ctx context.Context, actor account.User, c Case, m Measure) error {
	switch {
	case m == Erase:
		return s.comments.Delete(ctx, empowered(actor), c.On.Comment)
	case m == Revoke:
		return s.requests.ChangeState(ctx, empowered(actor), c.On.Request, request.Decision{State: request.StateRevoked, Comment: c.note()})
	case m == Restore && c.On.Package != "":
		return s.projects.UndeletePackage(ctx, empowered(actor), c.On.Project, c.On.Package, c.note())
	case m == Restore:
		return s.projects.Undelete(ctx, empowered(actor), c.On.Project, c.note())
	case m != Lock && m != Unlock:
		return nil
	}
	state := map[Measure]string{Lock: account.Locked, Unlock: account.Confirmed}[m]
	switch p, err := s.accounts.Profile(ctx, actor, c.On.User); {
	case err != nil:
		return err
	case p.Admin && !actor.Admin:
		return fault.Forbidden("admin_required", "only an administrator may lock or unlock another")
	case m == Unlock && p.State != account.Locked, m == Lock && p.State != account.Confirmed && p.State != account.Subaccount:
		// Locking and unlocking must not confirm an account, nor lift another's lock.
		return fault.Conflict("invalid_state", "the account %s is %s", p.Login, p.State)
	}
	return s.accounts.Update(ctx, empowered(actor), c.On.User, account.Change{State: &state})
}
