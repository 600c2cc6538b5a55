package publish

import (
	"context"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// Entry is a line of a listing. A directory has only a name.
type Entry struct {
	Name string
	Dir  bool
	Size int64
	Time time.Time
}

// List returns a directory of a publication, or one above the repositories.
func (s *Service) List(ctx context.Context, actor account.User, l Location) (entries []Entry, err error) {
	if l.Repository == "" {
		entries, err = s.listAbove(ctx, actor, l.Project)
		if err == nil && len(entries) == 0 && l.Project != "" {
			err = l.notFound()
		}
		return entries, err
	}
	if strings.HasPrefix(l.Path, historyDir+"/") {
		if _, err := s.findSound(ctx, actor, l); err != nil {
			return nil, err
		}
	}
	err = s.db.View(ctx, func(q db.Querier) error {
		v, err := s.find(ctx, q, actor, l)
		if err != nil {
			return err
		}
		if l.Path == historyDir {
			all, err := s.publications(ctx, q, v.repository, math.MaxInt64, 0, MaxListed)
			for _, p := range all {
				entries = append(entries, Entry{Name: strconv.FormatInt(p.Serial, 10), Dir: true})
			}
			return err
		}
		if entries, err = v.list(ctx, q); err != nil {
			return err
		}
		if len(entries) == 0 && v.path != "" && l.Path != "" {
			return l.notFound()
		}
		links, err := v.links(ctx, q)
		entries = withLinks(entries, links)
		return err
	})
	return entries, err
}

// afterAll sorts after each character of a path.
const afterAll = "\x7f"

// list steps over the content of subdirectories, which may be large.
func (v *view) list(ctx context.Context, q db.Querier) ([]Entry, error) {
	const page = 200
	type row struct {
		path        string
		size, added int64
	}
	var entries []Entry
	prefix := strings.TrimPrefix(v.path+"/", "/")
	for after := prefix; ; {
		rows, err := db.All(ctx, q, func(r *row) []any { return []any{&r.path, &r.size, &r.added} },
			`SELECT path, size, added_at FROM publish_files WHERE repository = $1 AND path > $2 AND path < $3 AND `+inPublication("$4")+`
			ORDER BY path LIMIT $5`, v.id, after, prefix+afterAll, v.at, page)
		for _, r := range rows {
			name, _, dir := strings.Cut(r.path[len(prefix):], "/")
			if !dir {
				entries, after = append(entries, Entry{name, false, r.size, time.Unix(r.added, 0)}), r.path
			} else if end := prefix + name + "/" + afterAll; after != end {
				entries, after = append(entries, Entry{Name: name, Dir: true}), end
			}
		}
		if err != nil || len(rows) < page {
			return entries, err
		}
	}
}

// listAbove lists the repositories of a project or, if its name is empty or ends in a colon,
// the next parts of the names that start so.
func (s *Service) listAbove(ctx context.Context, actor account.User, project string) ([]Entry, error) {
	var names []string
	var err error
	if project != "" && !strings.HasSuffix(project, ":") {
		if err := s.checkDownload(ctx, s.db, actor, Location{Project: project}); err != nil {
			return nil, err
		}
		names, err = db.Column[string](ctx, s.db,
			`SELECT name FROM publish_repositories WHERE project = $1 AND served AND NOT deleted UNION
			SELECT debug_name FROM publish_repositories WHERE project = $1 AND served AND NOT deleted AND debug_name <> '' ORDER BY name`, db.Text(project))
	} else {
		var projects []string
		projects, err = s.Projects(ctx, actor)
		for _, name := range projects {
			if rest, ok := strings.CutPrefix(name, project); ok {
				names = append(names, strings.SplitAfter(rest, ":")[0])
			}
		}
		if len(names) == 0 && project != "" && err == nil {
			err = actor.RequireLogin() // there may be more to see with one
		}
	}
	var entries []Entry
	for _, name := range slices.Compact(names) {
		entries = append(entries, Entry{Name: name, Dir: true})
	}
	return entries, err
}

// Projects returns the sorted names of the projects that have a published repository which
// actor may download from.
func (s *Service) Projects(ctx context.Context, actor account.User) (names []string, err error) {
	all, err := db.All(ctx, s.db, func(r *repository) []any { return []any{&r.project, &r.protected} },
		`SELECT DISTINCT project, protected FROM publish_repositories WHERE served AND NOT deleted ORDER BY project`)
	for _, r := range all {
		var refusal error
		if r.protected {
			refusal = s.checkDownload(ctx, s.db, actor, Location{Project: r.project})
		}
		if refusal == nil {
			names = append(names, r.project)
		} else if fault.KindOf(refusal) == 0 {
			return nil, refusal
		}
	}
	return names, err
}
