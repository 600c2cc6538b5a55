package project

import (
	"context"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// FlagChange sets a flag for one scope.
type FlagChange struct {
	Flag  obsxml.FlagName
	Scope obsxml.Scope
	// Status is "enable" or "disable", or empty to remove the setting.
	Status  string
	Comment string
}

// SetFlag changes a flag of a package, or of the project if pkg is empty.
func (s *Service) SetFlag(ctx context.Context, actor account.User, project, pkg string, c FlagChange) error {
	return s.editFlags(ctx, actor, project, pkg, c.Comment, func(flags *obsxml.Flags, locked error) error {
		if locked != nil {
			return locked
		}
		return flags.Set(c.Flag, c.Scope, c.Status)
	})
}

// Unlock removes the lock of a package, or of the project if pkg is empty. It is the only
// change that a lock lets through.
func (s *Service) Unlock(ctx context.Context, actor account.User, project, pkg, comment string) error {
	return s.editFlags(ctx, actor, project, pkg, comment, func(flags *obsxml.Flags, locked error) error {
		switch {
		case flags.Lock != nil && slices.Contains(flags.Lock.Enable, obsxml.Scope{}):
			// Locks on repositories and architectures were there before, and stay.
			return flags.Set(obsxml.Lock, obsxml.Scope{}, "")
		case locked != nil:
			return locked
		case flags.Lock != nil && len(flags.Lock.Enable) > 0:
			flags.Lock = nil
			return nil
		}
		return fault.Conflict("not_locked", "there is no lock to remove")
	})
}

// editFlags stores what edit makes of the flags. locked is the refusal that a lock calls for.
func (s *Service) editFlags(ctx context.Context, actor account.User, project, name, comment string, edit func(flags *obsxml.Flags, locked error) error) error {
	return s.db.Update(ctx, func(tx *db.Tx) error {
		if name != "" {
			pkg, err := s.maintainedPackage(ctx, tx, actor, project, name)
			if err != nil {
				return err
			}
			meta := *pkg.Meta
			if err = edit(&meta.Flags, pkg.checkLock()); err == nil {
				_, err = s.storePackage(ctx, tx, actor, pkg, &meta, comment)
			}
			return err
		}
		p, err := s.maintained(ctx, tx, actor, project)
		if err != nil {
			return err
		}
		meta := *p.Meta
		if err := edit(&meta.Flags, p.checkLock()); err != nil {
			return err
		}
		now, err := s.store(ctx, tx, actor, p, &meta, Edit{Comment: comment})
		if err != nil || !p.Locked() || now.Locked() {
			return err
		}
		return s.events.Emit(ctx, tx, Unlocked{p.change(actor.Login, comment)})
	})
}
