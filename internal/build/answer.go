package build

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/recipe"
)

// Answer takes what a root's own tools say that an inexact recipe needs. The job goes on if
// its root is the one for that answer. Otherwise it ends, and the next plan goes by the answer.
func (s *Service) Answer(ctx context.Context, l Lease, text []byte) (job.Verdict, error) {
	in, err := s.intake(ctx, l)
	if err == nil {
		err = in.uploads.take(ctx)
	}
	if err != nil {
		return job.Verdict{}, err
	}
	defer in.uploads.done()
	b, err := l.running(ctx, s.db)
	if err != nil {
		return job.Verdict{}, err
	}
	h, err := s.hear(ctx, b, text)
	if err != nil {
		return job.Verdict{}, err
	}
	return job.Verdict{Proceed: h.code == plan.Building}, s.writeFor(ctx, l, 0, func(ctx context.Context, tx *db.Tx) error {
		b, err := l.running(ctx, tx)
		if err != nil {
			return unwritten(err)
		}
		u, err := unitByName(ctx, tx, b.target, b.Unit)
		if err != nil {
			return err
		}
		if h.answer != "" {
			u.answer = h.answer
		}
		switch {
		case h.code == plan.Building:
			b.Stamp.Content, b.Stamp.Origin = h.stamp.Content, h.stamp.Origin
			return errors.Join(u.save(ctx, tx, b.target), tx.Exec(ctx, `UPDATE builds SET facts = $1 WHERE id = $2`, db.JSON(&b.Facts), b.ID))
		case h.code == Dropped && !h.settled:
			if u.tries++; u.tries >= maxTries {
				return s.stop(ctx, tx, u, plan.Failed, fmt.Sprintf("what the recipe needs did not settle in %d rounds", maxTries))
			}
		case h.code == Dropped:
			u.tries = 1
		}
		return s.stop(ctx, tx, u, h.code, h.why)
	})
}

// hearing is what follows from an answer.
type hearing struct {
	// code is the build's from now on, and why says why it ends.
	code plan.Code
	why  string
	// settled says that the recipe answered as it did before.
	settled bool
	answer  string
	stamp   plan.Stamp
}

func (s *Service) hear(ctx context.Context, b *Build, text []byte) (*hearing, error) {
	t, err := targetByID(ctx, s.db, b.target)
	if err != nil {
		return nil, err
	}
	u, err := unitByName(ctx, s.db, t.ID, b.Unit)
	if err != nil {
		return nil, err
	}
	r, err := s.resolve(ctx, t, u, &basis{})
	if errors.Is(err, errStale) || err == nil && r.recipe.recipe.Source != b.Stamp.Source {
		return &hearing{code: Dropped, why: "the sources or the repository changed", settled: true}, nil
	} else if err != nil {
		return nil, err
	}
	asker, ok := r.kind.(recipe.Asker)
	if !ok {
		return nil, fault.Invalid("no_question", "job %d was not asked anything", b.ID)
	}
	in := r.recipe.input(ctx, s.blobs, r.setting)
	info, err := asker.Answered(in.Input, text)
	if in.trouble != nil {
		return nil, in.trouble
	} else if err != nil {
		return &hearing{code: plan.Failed, why: err.Error()}, nil //nolint:nilerr // the recipe's fault, and the build's outcome
	}
	info.Inexact = r.recipe.info().Inexact
	given, err := inputsOf(ctx, s.db, b.ID)
	if err != nil {
		return nil, err
	}
	return r.judge(b, given, info)
}

// judge compares the root that a build has with the one that info calls for.
func (r *resolved) judge(b *Build, given *inputs, info *recipe.Info) (*hearing, error) {
	stored := answer{For: r.recipe.answerFor(r.setting), Info: info}
	if r.key(r.recipe, r.Key) == b.Key {
		stored.In = r.Key
	}
	text, err := json.Marshal(stored)
	if err != nil {
		return nil, err
	}
	h := &hearing{code: Dropped, answer: string(text), settled: reflect.DeepEqual(info, r.recipe.info())}
	rec := r.recipe.answered(&stored)
	wanted := r.stock.Inputs(rec)
	sameName := func(a, b Installed) bool { return a.Name == b.Name && a.Identity == b.Identity }
	switch {
	case info.Excluded != "":
		h.why = info.Excluded
	case wanted.Problem != nil:
		h.why = "the recipe needs what cannot be had: " + wanted.Problem.Error()
	case !slices.EqualFunc(r.stock.installed(rec, wanted.Root), given.Root, sameName):
		h.why = "the recipe needs another root, and starts again in that"
	case info.Version != b.Version:
		h.why = "the version is " + info.Version + ", so the build starts again with a release of that version"
	default:
		h.code, h.stamp = plan.Building, r.stock.Stamp(rec, wanted.Root)
	}
	return h, nil
}
