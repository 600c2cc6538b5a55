package issue

import (
	"context"
	"strconv"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/xpath"
)

// MaxSearchTime bounds one search.
const MaxSearchTime = 30 * time.Second

// searchable has the paths of a search. Only a tracker knows the state and the owner of an issue,
// so no issue has any.
var searchable = &xpath.Table{
	From: "issue_mentions m JOIN issue_trackers t ON t.id = m.tracker",
	Paths: map[string]xpath.Path{
		"@name":        {Column: "m.name", Type: xpath.Name},
		"@tracker":     {Column: "t.name", Type: xpath.Name},
		"@label":       {Column: "REPLACE(t.label, '" + placeholder + "', m.name)"},
		"@state":       {Column: "CAST(NULL AS TEXT)"},
		"owner/@login": {Column: "CAST(NULL AS TEXT)"},
		"owner/@email": {Column: "CAST(NULL AS TEXT)"},
	},
}

// Search returns a page of the issues that match a predicate and are mentioned in sources that
// actor may read, sorted by tracker and name, and how many there are in all.
func (s *Service) Search(ctx context.Context, actor account.User, predicate string, offset int64, limit int) (page []Issue, matches int64, err error) {
	limited, cancel := context.WithTimeout(ctx, MaxSearchTime)
	defer cancel()
	if page, matches, err = s.search(limited, actor, predicate, offset, limit); err != nil && limited.Err() != nil && ctx.Err() == nil {
		err = fault.Invalid("search_timeout", "the search takes longer than %s: narrow it", MaxSearchTime)
	}
	return page, matches, err
}

func (s *Service) search(ctx context.Context, actor account.User, predicate string, offset int64, limit int) (page []Issue, matches int64, err error) {
	readable, args := project.Readable(actor, "p", nil)
	where, args, err := searchable.Where(predicate, args)
	if err != nil {
		return nil, 0, err
	}
	from := searchable.From + ` JOIN packages k ON k.id = m.package JOIN projects p ON p.id = k.project WHERE ` + readable + ` AND ` + where
	open, err := s.openTo(ctx, actor, `k.id IN (SELECT m.package FROM `+from+`)`, args...)
	if err != nil {
		return nil, 0, err
	}
	trackers, err := trackersByID(ctx, s.db)
	if err != nil {
		return nil, 0, err
	}
	query := `SELECT DISTINCT m.tracker, t.name AS tracker_name, m.name FROM ` + from + ` AND NOT k.deleted AND NOT p.deleted AND m.change <> 'deleted' AND ` + open
	if err := s.db.Row(ctx, `SELECT COUNT(*) FROM (`+query+`) found`, args...).Scan(&matches); err != nil {
		return nil, 0, err
	}
	err = db.Each(ctx, s.db, func(row db.Row) error {
		var k key
		err := row.Scan(&k.tracker, new(string), &k.name)
		if t := trackers[k.tracker]; t != nil {
			page = append(page, Issue{t, k.name})
		}
		return err
	}, query+` ORDER BY 2, 3 LIMIT `+strconv.Itoa(min(limit, MaxListed))+` OFFSET `+strconv.FormatInt(offset, 10), args...)
	return page, matches, err
}
