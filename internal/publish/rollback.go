package publish

import (
	"context"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// Rollback says to which publication a repository was rolled back. Its zero value means none.
type Rollback struct {
	Serial        int64
	User, Comment string
}

// RollBack publishes the packages of an earlier publication again, and holds the repository there
// until Resume. The result is a new publication, signed now: apt ignores a Release that is older
// than the one that it has, and the key may have changed.
func (s *Service) RollBack(ctx context.Context, actor account.User, project, name string, serial int64, comment string) error {
	return s.change(ctx, actor, project, name, comment, func(tx *db.Tx, r *repository) error {
		if _, err := s.publication(ctx, tx, r, serial); err != nil {
			return err
		}
		came, went, err := differingNames(ctx, tx, r.id, serial, r.serial)
		if err != nil {
			return err
		}
		if err := reconsider(ctx, tx, r.id, slices.Concat(came, went, documentNames)...); err != nil {
			return err
		}
		return s.hold(ctx, tx, r, Rollback{serial, actor.Login, comment})
	})
}

// Resume ends a rollback, and publishes what the builds have offered by now.
func (s *Service) Resume(ctx context.Context, actor account.User, project, name string) error {
	return s.change(ctx, actor, project, name, "", func(tx *db.Tx, r *repository) error {
		if r.held == 0 {
			return fault.Conflict("not_rolled_back", "%s/%s is not rolled back", project, name)
		}
		return s.hold(ctx, tx, r, Rollback{})
	})
}

func (s *Service) hold(ctx context.Context, tx *db.Tx, r *repository, at Rollback) error {
	err := tx.Exec(ctx, `UPDATE publish_repositories SET held = $1, held_by = $2, held_comment = $3 WHERE id = $4`,
		at.Serial, at.User, at.Comment, r.id)
	if err != nil {
		return err
	}
	return s.startOver(ctx, tx, r.id)
}

// restore settles a name while the repository is rolled back.
func (p *publication) restore(ctx context.Context, c *claim) error {
	if c.holder == nil {
		return nil
	}
	var had bool
	list, args := db.In([]any{p.id, p.held}, c.holder.places(c.holder.file()))
	err := p.db.Row(ctx, `SELECT EXISTS (SELECT 1 FROM publish_files WHERE repository = $1 AND path IN `+list+` AND `+inPublication("$2")+`)`, args...).Scan(&had)
	if err != nil || !had {
		return err
	}
	return p.admit(ctx, c, c.holder.offer)
}

// Await returns a repository's status once no publication is due, or as it is when ctx ends.
func (s *Service) Await(ctx context.Context, actor account.User, project, name string) (Status, error) {
	read := context.WithoutCancel(ctx)
	r, err := s.readable(read, s.db, actor, project, name)
	if err != nil {
		return Status{}, err
	}
	for {
		changed := s.db.Watch(Topic(r.Ref))
		status, err := s.Status(read, s.db, r.Ref)
		if err != nil || status.State != Publishing || ctx.Err() != nil {
			return status, err
		}
		select {
		case <-changed:
		case <-ctx.Done():
		}
	}
}
