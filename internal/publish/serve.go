package publish

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// URLPrefix is the path below which a server has its repositories.
const URLPrefix = "/repositories"

// URLPath returns the path of a repository, such as "/repositories/home:/alice/Debian_12/".
func URLPath(project, repository string) string {
	return URLPrefix + "/" + directoryOf(project) + repository + "/"
}

func directoryOf(project string) string { return strings.ReplaceAll(project, ":", ":/") + "/" }

// Location is a file or directory of a repository. Path has no slash at either end.
type Location struct {
	Project, Repository, Path string
}

// Locate takes apart a clean path below URLPrefix. Above a repository, it leaves Repository empty.
func Locate(path string) (l Location) {
	l.Project, path, _ = strings.Cut(path, "/")
	for strings.HasSuffix(l.Project, ":") && path != "" {
		var part string
		part, path, _ = strings.Cut(path, "/")
		l.Project += part
	}
	l.Repository, l.Path, _ = strings.Cut(path, "/")
	return l
}

func (l Location) notFound() error {
	path := strings.TrimRight(l.Project+"/"+l.Repository+"/"+l.Path, "/")
	return fault.NotFound("not_found", "nothing is published at %.300q", path)
}

// Content is a published file, which the caller closes.
type Content struct {
	io.ReadSeekCloser
	Role Role
	// Private says that it took a login.
	Private bool
	// SHA256 is that of the content. Time is when it was published.
	SHA256 blob.ID
	Time   time.Time
}

// Entry is a line of a listing. A directory has only a name.
type Entry struct {
	Name string
	Dir  bool
	Size int64
	Time time.Time
}

func (s *Service) findServed(ctx context.Context, q db.Querier, actor account.User, l Location) (*repository, error) {
	if all := l.Project + l.Repository + l.Path; db.Text(all) != all {
		return nil, l.notFound()
	}
	r, err := loadRepository(ctx, q, `project = $1 AND name = $2 AND served AND NOT deleted`, l.Project, l.Repository)
	switch {
	case errors.Is(err, db.ErrNoRows):
		return nil, cmp.Or(s.checkDownload(ctx, q, actor, l), l.notFound())
	case err == nil && r.protected:
		err = s.checkDownload(ctx, q, actor, l)
	}
	return r, err
}

// Open returns a file of the current publication, or a package or hashed index that was
// superseded within the retention period. server is the address that URLPrefix follows.
func (s *Service) Open(ctx context.Context, actor account.User, l Location, server string) (*Content, error) {
	r, err := s.findServed(ctx, s.db, actor, l)
	if err != nil {
		return nil, err
	}
	c := Content{Private: r.protected}
	var inline []byte
	var added, removed, removedAt int64
	err = s.db.Row(ctx, `SELECT role, sha256, content, added_at, removed, COALESCE(removed_at, 0) FROM publish_files
		WHERE repository = $1 AND path = $2 ORDER BY added DESC LIMIT 1`, r.id, l.Path).
		Scan(&c.Role, &c.SHA256, &inline, &added, &removed, &removedAt)
	retained := (c.Role == Package || c.Role == Hashed) && removed > r.oldest && time.Since(time.Unix(removedAt, 0)) < s.retention
	if errors.Is(err, db.ErrNoRows) || err == nil && removed != 0 && !retained {
		return nil, l.notFound()
	}
	if err != nil {
		return nil, err
	}
	if c.Time = time.Unix(added, 0); c.Role == addressed {
		inline = bytes.ReplaceAll(inline, []byte(baseMark), []byte(server+URLPath(l.Project, l.Repository)))
		c.Role, c.SHA256 = Moving, blob.Sum(inline)
	}
	if len(inline) > 0 {
		c.ReadSeekCloser = memory{bytes.NewReader(inline)}
	} else if c.ReadSeekCloser, err = s.blobs.Open(ctx, c.SHA256); err != nil {
		return nil, fmt.Errorf("open %s: %w", l.Path, err)
	}
	return &c, nil
}

type memory struct{ *bytes.Reader }

func (memory) Close() error { return nil }

// List returns a directory of the current publication, or one above the repositories.
func (s *Service) List(ctx context.Context, actor account.User, l Location) (entries []Entry, err error) {
	if l.Repository == "" {
		entries, err = s.listAbove(ctx, actor, l.Project)
	} else {
		err = s.db.View(ctx, func(q db.Querier) error {
			r, err := s.findServed(ctx, q, actor, l)
			if err == nil {
				entries, err = listManifest(ctx, q, r.id, strings.TrimPrefix(l.Path+"/", "/"))
			}
			return err
		})
	}
	if err == nil && len(entries) == 0 && (l.Path != "" || l.Repository == "" && l.Project != "") {
		err = l.notFound()
	}
	return entries, err
}

// listManifest steps over the content of subdirectories, which may be large.
func listManifest(ctx context.Context, q db.Querier, repository int64, prefix string) ([]Entry, error) {
	const page, afterAll = 200, "\x7f"
	type row struct {
		path        string
		size, added int64
	}
	var entries []Entry
	for after := prefix; ; {
		rows, err := db.All(ctx, q, func(r *row) []any { return []any{&r.path, &r.size, &r.added} },
			`SELECT path, size, added_at FROM publish_files WHERE repository = $1 AND path > $2 AND path < $3 AND removed = 0
			ORDER BY path LIMIT $4`, repository, after, prefix+afterAll, page)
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
			`SELECT name FROM publish_repositories WHERE project = $1 AND served AND NOT deleted ORDER BY name`, db.Text(project))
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
