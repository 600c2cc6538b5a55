package build

import (
	"context"

	"github.com/packhouse-build/packhouse/internal/plan"
)

// Recalled is a build that has ended, beside those before it.
type Recalled struct {
	*Build
	// Kind is that of the repository's recipes, such as "spec", if it still has one.
	Kind string
	// FailedBefore counts the unit's failures in a row up to this build, without it.
	FailedBefore int
	// SameSources says that the last of those was made from the same sources.
	SameSources bool
}

// Recall returns the build of an Ended event. It checks no permission.
func (s *Service) Recall(ctx context.Context, id int64) (r Recalled, err error) {
	if r.Build, err = buildByID(ctx, s.db, id); err != nil {
		return r, err
	}
	const earlier = `target = $1 AND unit = $2 AND id < $3`
	var last int64
	err = s.db.Row(ctx, `SELECT COUNT(*), COALESCE(MAX(id), 0) FROM builds WHERE `+earlier+` AND code IN ($4, $5) AND id > COALESCE(
		(SELECT id FROM builds WHERE `+earlier+` AND code IN ($6, $7) ORDER BY id DESC LIMIT 1), 0)`,
		r.target, r.Unit, id, plan.Failed, plan.Broken, plan.Succeeded, Unchanged).Scan(&r.FailedBefore, &last)
	if err != nil {
		return r, err
	}
	if last != 0 {
		before, err := buildByID(ctx, s.db, last)
		if err != nil {
			return r, err
		}
		r.SameSources = before.SrcMD5 == r.SrcMD5
	}
	t, err := targetByID(ctx, s.db, r.target)
	if err != nil {
		return r, err
	}
	st, err := s.setting(ctx, t)
	if err == nil && st.kind != nil {
		r.Kind = st.kind.Name()
	}
	return r, err
}
