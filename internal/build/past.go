package build

import (
	"context"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// Past returns some of a unit's builds that have ended, the latest first. They do not say where
// they were copied from, as that may be hidden.
func (s *Service) Past(ctx context.Context, actor account.User, ref Ref, offset, limit int) ([]Build, error) {
	t, u, err := s.readUnit(ctx, actor, ref)
	if err != nil {
		return nil, err
	}
	withheld := s.need(ctx, actor, ref, needSources)
	if err := fault.UnlessRefused(withheld); err != nil {
		return nil, err
	}
	builds, err := findBuilds(ctx, s.db, `target = $1 AND unit = $2 AND ended <> 0 ORDER BY id DESC LIMIT $3 OFFSET $4`, t.ID, u.name, limit, offset)
	for i := range builds {
		if builds[i].AdoptedFrom = ""; withheld != nil {
			builds[i].Failure = "" // it quotes the log
		}
	}
	return builds, err
}

// LastGood returns the log of the unit's last success before this build, or nil if there was none.
func (l *Log) LastGood(ctx context.Context) (*Log, error) {
	builds, err := findBuilds(ctx, l.service.db, `target = $1 AND unit = $2 AND id < $3 AND code IN ('succeeded', 'unchanged')
		ORDER BY id DESC LIMIT 1`, l.target, l.Unit, l.ID)
	if err != nil || len(builds) == 0 {
		return nil, err
	}
	return &Log{&builds[0], l.service}, nil
}

// RootChanges returns how this build's root differs from that of another, also in the packages
// whose change triggers no rebuild.
func (l *Log) RootChanges(ctx context.Context, before *Log) ([]Change, error) {
	var roots [2][]Installed
	for i, id := range []int64{before.ID, l.ID} {
		in, err := inputsOf(ctx, l.service.db, id)
		if err != nil {
			return nil, err
		}
		for k := range in.Root {
			in.Root[k].Quiet = false
		}
		roots[i] = in.Root
	}
	return compareRoots(roots[0], roots[1]), nil
}
