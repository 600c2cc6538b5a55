package issue

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/source"
)

// IndexTask stores the issues of the packages whose ids, with spaces between them, are its subject,
// or of all for the empty one.
const IndexTask = "issues"

func (s *Service) followCommits() {
	s.db.Handle(db.Task{Kind: IndexTask, Workers: 2, Run: s.runIndex})
	commits := &db.Batch[commit]{Write: askForIndex}
	event.Subscribe(s.events, func(ctx context.Context, tx *db.Tx, e source.Committed) error {
		files, err := s.sources.Files(ctx, tx, e.PackageID, e.SrcMD5)
		if err != nil {
			return err
		}
		return commits.Add(ctx, tx, commit{e.PackageID, slices.ContainsFunc(files, func(f source.File) bool {
			return isChangelog(f.Name) || isPatch(f.Name) || f.Name == obsxml.PatchinfoFile
		})})
	})
	event.Subscribe(s.events, func(ctx context.Context, tx *db.Tx, e project.PackageCreated) error {
		if !e.Reused {
			return nil
		}
		return tx.Exec(ctx, `DELETE FROM issue_mentions WHERE package = $1`, e.PackageID)
	})
}

// commit is one to a package, with or without files that can mention issues.
type commit struct {
	pkg      int64
	mentions bool
}

// askForIndex spares the task those packages in which nothing can have changed.
func askForIndex(ctx context.Context, tx *db.Tx, commits []commit) error {
	var due, silent []int64
	for _, c := range commits {
		if c.mentions {
			due = append(due, c.pkg)
		} else {
			silent = append(silent, c.pkg)
		}
	}
	if len(silent) > 0 {
		list, args := db.In(nil, silent)
		indexed, err := db.Column[int64](ctx, tx, `SELECT DISTINCT package FROM issue_mentions WHERE package IN `+list, args...)
		if err != nil {
			return err
		}
		due = append(due, indexed...)
	}
	if len(due) == 0 {
		return nil
	}
	return tx.Enqueue(ctx, IndexTask, strings.Trim(fmt.Sprint(due), "[]"))
}

func (s *Service) runIndex(ctx context.Context, subject string) error {
	if subject != "" {
		var failures error // One package must not hold back the others.
		for text := range strings.FieldsSeq(subject) {
			id, err := strconv.ParseInt(text, 10, 64)
			if err == nil {
				err = s.index(ctx, id)
			}
			failures = errors.Join(failures, err)
		}
		return failures
	}
	ids, err := db.Column[int64](ctx, s.db, `SELECT id FROM packages ORDER BY id`)
	for i := 0; err == nil && i < len(ids); i++ {
		err = s.index(ctx, ids[i])
	}
	return err
}

// key is a row of issue_mentions within a package.
type key struct {
	tracker int64
	name    string
}

// index takes deleted packages too, as they may come back.
func (s *Service) index(ctx context.Context, id int64) error {
	ref := source.Ref{Rev: source.Latest, Deleted: true}
	err := s.db.Row(ctx, `SELECT p.name, k.name FROM packages k JOIN projects p ON p.id = k.project WHERE k.id = $1`, id).Scan(&ref.Project, &ref.Package)
	if err != nil {
		return err
	}
	own, err := s.sources.Diff(ctx, account.System, ref, source.DiffOptions{Old: source.Ref{Rev: "0", Deleted: true}, Style: source.DiffNames})
	if fault.KindOf(err) != 0 {
		return nil
	} else if err != nil {
		return err
	}
	want, err := s.mentionsOf(ctx, own)
	if err != nil {
		return err
	}
	if have, err := stored(ctx, s.db, id); err != nil || maps.Equal(have, want) {
		return err
	}
	err = s.db.Update(ctx, func(tx *db.Tx) error {
		now, err := s.sources.Resolve(ctx, tx, account.System, ref)
		if err == nil && now.SrcMD5 != own.New.SrcMD5 {
			return errOvertaken
		}
		return errors.Join(err, store(ctx, tx, id, want))
	})
	if errors.Is(err, errOvertaken) {
		return s.index(ctx, id)
	}
	return err
}

var errOvertaken = errors.New("a commit came in between")

// mentionsOf returns the issues of a package's own files, which own compares with nothing.
func (s *Service) mentionsOf(ctx context.Context, own *source.Diff) (map[key]Change, error) {
	mentions := map[key]Change{}
	found, _, err := s.InDiff(ctx, own)
	for _, m := range found {
		mentions[key{m.Tracker.id, m.Name}] = Kept
	}
	if err == nil {
		err = s.addNamed(ctx, own.New.Files, mentions)
	}
	if err != nil || own.New.Link == nil {
		return mentions, err
	}
	ref := own.NewRef
	ref.LinkRev = source.Base
	d, err := s.sources.LinkDiff(ctx, account.System, ref, source.DiffOptions{Style: source.DiffNames})
	if fault.KindOf(err) != 0 {
		return mentions, nil // a broken link changes nothing that can be told
	} else if err != nil {
		return nil, err
	}
	found, _, err = s.InDiff(ctx, d)
	for _, m := range found {
		// Only a deleted issue may come from the target alone, so that one check hides all those.
		if k := (key{m.Tracker.id, m.Name}); mentions[k] != "" && m.Change == Deleted {
			mentions[k] = Changed
		} else if mentions[k] != "" || m.Change == Deleted {
			mentions[k] = m.Change
		}
	}
	return mentions, err
}

func stored(ctx context.Context, q db.Querier, id int64) (map[key]Change, error) {
	mentions := map[key]Change{}
	err := db.Each(ctx, q, func(row db.Row) error {
		var k key
		var change Change
		err := row.Scan(&k.tracker, &k.name, &change)
		mentions[k] = change
		return err
	}, `SELECT tracker, name, change FROM issue_mentions WHERE package = $1`, id)
	return mentions, err
}

// store writes only what differs. It leaves out the issues of a tracker that has just been deleted.
func store(ctx context.Context, tx *db.Tx, id int64, want map[key]Change) error {
	have, err := stored(ctx, tx, id)
	for k := range have {
		if err == nil && want[k] == "" {
			err = tx.Exec(ctx, `DELETE FROM issue_mentions WHERE package = $1 AND tracker = $2 AND name = $3`, id, k.tracker, k.name)
		}
	}
	if err != nil {
		return err
	}
	trackers, err := trackersByID(ctx, tx)
	for k, change := range want {
		if err == nil && have[k] != change && trackers[k.tracker] != nil {
			err = tx.Exec(ctx, `INSERT INTO issue_mentions (package, tracker, name, change) VALUES ($1, $2, $3, $4)
				ON CONFLICT (package, tracker, name) DO UPDATE SET change = excluded.change`, id, k.tracker, k.name, string(change))
		}
	}
	return err
}
