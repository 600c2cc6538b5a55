package build

import (
	"context"
	"errors"
	"slices"
	"strconv"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/plan"
)

// MaxHistory is how many builds one list has at most.
const MaxHistory = 10_000

// History returns the latest builds of a target that have ended, the oldest first. Empty
// units or codes select all, and a limit of 0 means MaxHistory.
func (s *Service) History(ctx context.Context, actor account.User, ref Ref, units, codes []string, limit int) ([]Build, error) {
	t, err := s.readTarget(ctx, actor, ref)
	if err != nil {
		return nil, err
	}
	if limit <= 0 || limit > MaxHistory {
		limit = MaxHistory
	}
	condition, args := `target = $1 AND ended <> 0`, []any{t.ID}
	for column, values := range map[string][]string{"unit": units, "code": codes} {
		if len(values) > batchSize {
			return nil, fault.TooLarge("too_many_names", "at most %d names can be asked for at once", batchSize)
		} else if len(values) == 0 {
			continue
		}
		values = slices.Clone(values)
		for i := range values {
			values[i] = db.Text(values[i])
		}
		var list string
		list, args = db.In(args, values)
		condition += ` AND ` + column + ` IN ` + list
	}
	builds, err := findBuilds(ctx, s.db, condition+` ORDER BY id DESC LIMIT `+strconv.Itoa(limit), args...)
	slices.Reverse(builds)
	return builds, err
}

// Reason is why a unit was built, or is to be.
type Reason struct {
	Cause plan.Cause `json:"cause"`
	Time  int64      `json:"time"`
	// OldSource is the srcmd5 before a source change.
	OldSource string `json:"old_source,omitempty"`
	// Changes are the packages of the root that caused it.
	Changes []Change `json:"changes,omitempty"`
}

// Change is a difference between two roots. Old or New is nil if the package was added or removed.
type Change struct {
	Old *Installed `json:"old,omitempty"`
	New *Installed `json:"new,omitempty"`
}

// Reason says why a unit's latest build was started. It is empty if there was none.
func (s *Service) Reason(ctx context.Context, actor account.User, ref Ref) (*Reason, error) {
	_, u, err := s.readUnit(ctx, actor, ref, needSources)
	if err != nil {
		return nil, err
	}
	if max(u.running, u.last) == 0 {
		return &Reason{}, nil
	}
	_, reason, err := s.buildAndReason(ctx, max(u.running, u.last))
	return reason, err
}

func (s *Service) buildAndReason(ctx context.Context, id int64) (*Build, *Reason, error) {
	b, err := buildByID(ctx, s.db, id)
	if err != nil {
		return nil, nil, err
	}
	in, err := inputsOf(ctx, s.db, id)
	if err != nil {
		return nil, nil, err
	}
	reason, err := s.reason(ctx, &b.Facts, in.Root)
	return b, reason, err
}

func (s *Service) reason(ctx context.Context, f *Facts, root []Installed) (*Reason, error) {
	reason := &Reason{Cause: f.Cause, Time: f.Ready}
	if f.Previous == 0 {
		return reason, nil
	}
	var err error
	switch f.Cause {
	case plan.SourceChange:
		var previous *Build
		if previous, err = buildByID(ctx, s.db, f.Previous); err == nil {
			reason.OldSource = previous.SrcMD5
		}
	case plan.MetaChange:
		var previous *inputs
		if previous, err = inputsOf(ctx, s.db, f.Previous); err == nil {
			reason.Changes = compareRoots(previous.Root, root)
		}
	}
	if errors.Is(err, db.ErrNoRows) {
		err = nil // the earlier build is past its retention
	}
	return reason, err
}

// compareRoots returns the differences that trigger a rebuild. Both roots are sorted by name.
func compareRoots(before, after []Installed) (changes []Change) {
	quiet := func(p Installed) bool { return p.Quiet }
	before, after = slices.DeleteFunc(slices.Clone(before), quiet), slices.DeleteFunc(slices.Clone(after), quiet)
	for len(before) > 0 || len(after) > 0 {
		var c Change
		if len(before) > 0 && (len(after) == 0 || before[0].Name <= after[0].Name) {
			c.Old, before = &before[0], before[1:]
		}
		if len(after) > 0 && (c.Old == nil || c.Old.Name == after[0].Name) {
			c.New, after = &after[0], after[1:]
		}
		if c.Old == nil || c.New == nil || c.Old.Identity != c.New.Identity {
			changes = append(changes, c)
		}
	}
	return changes
}
