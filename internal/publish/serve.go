package publish

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/index/rpmmd"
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

// Open returns a file of the current publication or of one in the history, or a package or hashed
// index that was superseded within the retention period. server is the address that URLPrefix follows.
func (s *Service) Open(ctx context.Context, actor account.User, l Location, server string) (*Content, error) {
	return s.OpenFor(ctx, actor, l, server, Client{})
}

// OpenFor is Open for a client that may be halfway through reading an earlier publication.
func (s *Service) OpenFor(ctx context.Context, actor account.User, l Location, server string, client Client) (*Content, error) {
	v, err := s.findSound(ctx, actor, l)
	if err != nil {
		return nil, err
	}
	v.at = s.pairs.choose(ctx, client, v)
	c, inline, err := s.lookUp(ctx, v, v.path)
	if c == nil && err == nil {
		var target string
		if target, err = v.linkTarget(ctx, s.db); target != "" && err == nil {
			if c, inline, err = s.lookUp(ctx, v, target); c != nil {
				c.Role = Moving
			}
		}
	}
	if c == nil || err != nil {
		return nil, cmp.Or(err, l.notFound())
	}
	switch c.Role {
	case addressed:
		inline = bytes.ReplaceAll(inline, []byte(baseMark), []byte(server+v.base))
		c.Role, c.SHA256 = Moving, blob.Sum(inline)
	case service:
		if inline, err = s.serviceIndex(ctx, v, server); err != nil {
			return nil, err
		}
		c.Role, c.SHA256 = Moving, blob.Sum(inline)
	}
	if len(inline) > 0 {
		c.ReadSeekCloser = memory{bytes.NewReader(inline)}
	} else if c.ReadSeekCloser, err = s.blobs.Open(ctx, c.SHA256); err != nil {
		return nil, fmt.Errorf("open %s: %w", l.Path, err)
	}
	return c, nil
}

// lookUp returns a path's Content, yet to be opened, or nil. inline is what the manifest holds of it.
func (s *Service) lookUp(ctx context.Context, v *view, path string) (_ *Content, inline []byte, err error) {
	c := Content{Private: v.protected}
	var added, removed, removedAt int64
	err = s.db.Row(ctx, `SELECT role, sha256, content, added_at, removed, COALESCE(removed_at, 0) FROM publish_files
		WHERE repository = $1 AND path = $2 AND added <= $3 ORDER BY added DESC LIMIT 1`, v.id, path, v.at).
		Scan(&c.Role, &c.SHA256, &inline, &added, &removed, &removedAt)
	lingers := !v.past && (c.Role == Package || c.Role == Hashed) && removed > v.oldest && removedAt > s.cutoff()
	if errors.Is(err, db.ErrNoRows) || err == nil && removed != 0 && removed <= v.at && !lingers {
		return nil, nil, nil
	}
	if err == nil && c.Role == Hashed && removed != 0 && removed <= v.at {
		var stale bool
		err = s.db.Row(ctx, `SELECT EXISTS (SELECT 1 FROM publish_history WHERE repository = $1 AND serial = $2 AND stale)`, v.id, removed-1).Scan(&stale)
		if stale {
			return nil, nil, nil
		}
	}
	c.Time = time.Unix(added, 0)
	return &c, inline, err
}

// serviceIndex lists a repository, and those on its path that are published for anyone by now.
func (s *Service) serviceIndex(ctx context.Context, v *view, server string) ([]byte, error) {
	all := []rpmmd.ServiceRepository{{Project: v.project, Repository: v.Repository, URL: server + v.base}}
	for _, ref := range v.options.Path {
		r, err := byRef(ctx, s.db, ref)
		if err != nil && !errors.Is(err, db.ErrNoRows) {
			return nil, err
		}
		if err == nil && r.served && !r.deleted && !r.protected && r.options.Settings().RPMMD {
			all = append(all, rpmmd.ServiceRepository{Project: r.project, Repository: r.Repository, URL: server + URLPath(r.project, r.Repository)})
		}
	}
	return rpmmd.Service(all), nil
}

type memory struct{ *bytes.Reader }

func (memory) Close() error { return nil }
