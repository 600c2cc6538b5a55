package publish

import (
	"cmp"
	"context"
	"errors"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
)

// view is a Location, as a path in the manifest of one publication.
type view struct {
	*repository
	location Location
	// at is the publication's serial. past says that the address has named it.
	at   int64
	past bool
	// stale says that the publication has to be reissued first.
	stale bool
	path  string
	// base is the path at which the caller has the top of path's side.
	base string
}

// find returns the view of a location that actor may download from.
func (s *Service) find(ctx context.Context, q db.Querier, actor account.User, l Location) (*view, error) {
	if all := l.Project + l.Repository + l.Path; db.Text(all) != all {
		return nil, l.notFound()
	}
	r, err := loadRepository(ctx, q, `project = $1 AND $2 IN (name, debug_name) AND served AND NOT deleted
		ORDER BY name <> $2, name LIMIT 1`, l.Project, l.Repository)
	switch {
	case errors.Is(err, db.ErrNoRows), l.Repository == "":
		return nil, cmp.Or(s.checkDownload(ctx, q, actor, l), l.notFound())
	case err == nil && r.protected:
		err = s.checkDownload(ctx, q, actor, l)
	}
	if err != nil {
		return nil, err
	}
	v := &view{repository: r, location: l, at: r.serial, path: l.Path, base: URLPath(l.Project, l.Repository)}
	if rest, ok := strings.CutPrefix(l.Path, historyDir+"/"); ok {
		var number string
		number, v.path, _ = strings.Cut(rest, "/")
		if v.at, _ = strconv.ParseInt(number, 10, 64); strconv.FormatInt(v.at, 10) != number {
			return nil, l.notFound()
		}
		p, err := s.publication(ctx, q, r, v.at)
		if err != nil {
			return nil, err
		}
		v.past, v.stale, v.base = true, p.stale && !p.Current, HistoryPath(l.Project, l.Repository, v.at)
	}
	if l.Repository != r.Repository {
		v.path = strings.TrimSuffix(string(debugSide)+v.path, "/")
	} else if strings.HasPrefix(v.path, string(debugSide)) {
		v.base += string(debugSide)
	}
	return v, nil
}
