package publish

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/repotype"
)

// State is where a repository stands. The values are OBS's.
type State string

// The states. While it is Publishing or Broken, the last publication is still served.
const (
	Unpublished State = "unpublished"
	Publishing  State = "publishing"
	Published   State = "published"
	Broken      State = "broken"
)

// MaxOmissions bounds the list in a Status.
const MaxOmissions = 100

// Omission is a file that was offered and left out.
type Omission struct {
	Name, Arch, Package, Reason string
}

// Status describes a repository.
type Status struct {
	State State
	// Problem says why it is Broken.
	Problem string
	// Serial counts the publications, and Time is that of the last. Both are zero while none is served.
	Serial int64
	Time   time.Time
	// LeftOut is sorted by name. It does not list what the filter keeps back.
	LeftOut []Omission
	// Refused lists the types, options and flags that have no effect.
	Refused []repotype.Refusal
	// Held is the rollback that is in force, if one is.
	Held Rollback
}

// Status returns the status of a repository, which need not exist.
func (s *Service) Status(ctx context.Context, q db.Querier, ref Ref) (Status, error) {
	r, err := byRef(ctx, q, ref)
	if errors.Is(err, db.ErrNoRows) {
		return Status{State: Unpublished}, nil
	}
	if err != nil || r.deleted || !r.wanted {
		return Status{State: Unpublished}, err
	}
	status := Status{State: Published, Refused: r.options.Settings().Refused, Held: Rollback{r.held, r.heldBy, r.heldComment}}
	switch {
	case r.done < r.asked:
		status.State = Publishing
	case r.problem != "":
		status.State, status.Problem = Broken, r.problem
	}
	if r.served {
		status.Serial, status.Time = r.serial, time.Unix(r.published, 0)
	}
	status.LeftOut, err = db.All(ctx, q, func(o *Omission) []any { return []any{&o.Name, &o.Arch, &o.Package, &o.Reason} },
		`SELECT name, arch, package, reason FROM publish_omissions WHERE repository = $1
		ORDER BY name, arch, package LIMIT $2`, r.id, MaxOmissions)
	return status, err
}

// StatusFor is Status for a user, who must be able to download from the project.
func (s *Service) StatusFor(ctx context.Context, actor account.User, project, repository string) (status Status, err error) {
	err = s.db.View(ctx, func(q db.Querier) error {
		r, err := s.readable(ctx, q, actor, project, repository)
		if err == nil {
			status, err = s.Status(ctx, q, r.Ref)
		}
		return err
	})
	return status, err
}

// Details says in one line what a packager should know, or is empty.
func (s Status) Details() string {
	const shown = 3
	var parts []string
	if s.Problem != "" {
		parts = append(parts, s.Problem)
	}
	if s.Held.Serial != 0 {
		parts = append(parts, fmt.Sprintf("%s has rolled it back to publication %d, and new builds wait until it is resumed", s.Held.User, s.Held.Serial))
	}
	for _, r := range s.Refused[:min(shown, len(s.Refused))] {
		parts = append(parts, r.Error())
	}
	for _, o := range s.LeftOut[:min(shown, len(s.LeftOut))] {
		parts = append(parts, o.String())
	}
	if len(s.LeftOut) > shown || len(s.Refused) > shown {
		parts = append(parts, "and more")
	}
	return strings.Join(parts, "; ")
}

func (o Omission) String() string {
	return fmt.Sprintf("%s of %s on %s is left out: %s", o.Name, o.Package, o.Arch, o.Reason)
}
