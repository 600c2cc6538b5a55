package publish

import (
	"context"
	"fmt"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
)

// Changed is emitted when a publication is asked for or has ended, and when a repository is withdrawn.
type Changed struct {
	Ref
	Project string `json:"project"`
	State   State  `json:"state"`
	// Withdrawn says that its offers are forgotten.
	Withdrawn bool `json:"withdrawn,omitempty"`
}

// Kind implements event.Event.
func (Changed) Kind() string { return "repo.publish_state" }

// Completed is emitted when a publication becomes current.
type Completed struct {
	Ref
	Project string `json:"project"`
	// Serial is OBS's buildid. Restored is the publication that it rolls back to, or 0.
	Serial   int64 `json:"serial"`
	Restored int64 `json:"restored,omitempty"`
}

// Kind implements event.Event.
func (Completed) Kind() string { return "repo.published" }

// Tracked is emitted when packages come or go: with a publication or, all of them, with a withdrawal.
type Tracked struct {
	Ref
	Project string `json:"project"`
	Serial  int64  `json:"serial"`
	// The lists may be as long as the repository, so only subscribers get them.
	Came []Binary `json:"-"`
	Went []Binary `json:"-"`
}

// Kind implements event.Event.
func (Tracked) Kind() string { return "repo.packtrack" }

// Binary is a published package file.
type Binary struct {
	Name, Version, Release, Arch string
	// Unit is the package, with its flavor, that has built it on BuildArch.
	Unit, BuildArch string
	// Path is below the repository.
	Path string
	Blob blob.ID
}

// Topic is notified when a repository's status or history has changed.
func Topic(ref Ref) string { return fmt.Sprintf("publish/%d/%s", ref.ProjectID, ref.Repository) }

// Watch returns a channel that is closed at the next such change.
func (s *Service) Watch(ref Ref) <-chan struct{} { return s.db.Watch(Topic(ref)) }

func (s *Service) announce(ctx context.Context, tx *db.Tx, r *repository, state State) error {
	tx.Notify(Topic(r.Ref))
	return s.events.Emit(ctx, tx, Changed{r.Ref, r.project, state, state == Unpublished})
}

// tracked returns what comes and goes with the next publication. After a withdrawal, all has gone already.
func (p *publication) tracked() Tracked {
	t := Tracked{Ref: p.Ref, Project: p.project, Serial: p.serial + 1}
	for _, c := range p.claims {
		switch was := c.before != nil && p.served; {
		case c.after != nil && !was:
			t.Came = append(t.Came, c.after.binary())
		case c.after == nil && was:
			t.Went = append(t.Went, c.before.binary())
		}
	}
	return t
}

func (s *Service) trackWithdrawal(ctx context.Context, tx *db.Tx, r *repository) error {
	t := Tracked{Ref: r.Ref, Project: r.project, Serial: r.serial}
	err := db.Each(ctx, tx, func(row db.Row) error {
		var it item
		if err := row.Scan(db.JSON(&it)); err != nil {
			return err
		}
		t.Went = append(t.Went, it.binary())
		return nil
	}, `SELECT details FROM publish_items WHERE repository = $1 AND kind <> '' ORDER BY name`, r.id)
	if err != nil || len(t.Went) == 0 {
		return err
	}
	return s.events.Emit(ctx, tx, t)
}
