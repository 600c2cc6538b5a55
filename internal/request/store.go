package request

import (
	"context"
	"database/sql/driver"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
)

// seconds is a time in a column of Unix seconds, where 0 is no time.
type seconds struct{ *time.Time }

func (s seconds) Scan(column any) error {
	n, ok := column.(int64)
	if !ok {
		return fmt.Errorf("read a time from a column of type %T", column)
	}
	if n != 0 {
		*s.Time = time.Unix(n, 0).UTC()
	}
	return nil
}

func (s seconds) Value() (driver.Value, error) {
	if s.IsZero() {
		return int64(0), nil
	}
	return s.Unix(), nil
}

var never time.Time

func now() time.Time { return time.Now().UTC().Truncate(time.Second) }

const requestColumns = `creator, created, title, description, priority, state, who, changed, comment,
	superseded_by, approver, accept_at, accept_as, actions`

func (r *Request) columns() []any {
	return []any{&r.Creator, seconds{&r.Created}, &r.Title, &r.Description, &r.Priority, &r.State, &r.Who, seconds{&r.When}, &r.Comment,
		&r.SupersededBy, &r.Approver, seconds{&r.AcceptAt}, &r.AcceptAs, &r.ActionCount}
}

const actionColumns = `type, source_project, source_package, source_repository, source_rev, target_project, target_package,
	target_repository, person, group_name, role, source_update, update_link, accepted, release_project`

func (a *Action) columns() []any {
	return []any{&a.Type, &a.Source.Project, &a.Source.Package, &a.Source.Repository, &a.Rev, &a.Target.Project, &a.Target.Package,
		&a.Target.Repository, &a.Person, &a.Group, &a.Role, &a.SourceUpdate, &a.UpdateLink, db.JSON(&a.Accepted), &a.ReleaseProject}
}

const reviewColumns = `by_user, by_group, by_project, by_package, created, state, who, changed, comment, assigned_from`

func (v *Review) columns() []any {
	return []any{&v.By.User, &v.By.Group, &v.By.Project, &v.By.Package, seconds{&v.Created}, &v.State, &v.Who, seconds{&v.When}, &v.Comment, &v.AssignedFrom}
}

const entryColumns = `review, who, time, description, comment`

func (e *Entry) columns() []any {
	return []any{&e.Review, &e.Who, seconds{&e.When}, &e.Description, &e.Comment}
}

// batch is how many requests one query reads, and how many actions one statement changes.
const batch = db.BatchSize

// Detail says how much of a request's history to read.
type Detail int

// The amounts of history.
const (
	NoHistory Detail = iota
	// OwnHistory leaves out that of the reviews.
	OwnHistory
	FullHistory
)

// load returns the requests with those ids, at most a batch, the newest first. It reads at most
// maxActions actions of each.
func load(ctx context.Context, q db.Querier, ids []int64, maxActions int, detail Detail) ([]*Request, error) {
	list, args := db.In(nil, ids)
	var found []*Request
	byID := map[int64]*Request{}
	err := db.Each(ctx, q, func(row db.Row) error {
		r := new(Request)
		err := row.Scan(append(r.columns(), &r.ID)...)
		found, byID[r.ID] = append(found, r), r
		return err
	}, `SELECT `+requestColumns+`, id FROM requests WHERE id IN `+list+` ORDER BY id DESC`, args...)
	if err != nil || len(found) == 0 {
		return nil, err
	}
	err = loadParts(ctx, q, (*Action).columns, func(id int64, a Action) { byID[id].Actions = append(byID[id].Actions, a) },
		fmt.Sprintf(`SELECT %s, request FROM request_actions WHERE request IN %s AND position < %d ORDER BY request, position`, actionColumns, list, maxActions), args)
	if err != nil {
		return nil, err
	}
	err = loadParts(ctx, q, func(v *Review) []any { return append(v.columns(), &v.ID) }, func(id int64, v Review) { byID[id].Reviews = append(byID[id].Reviews, v) },
		`SELECT `+reviewColumns+`, id, request FROM request_reviews WHERE request IN `+list+` ORDER BY request, id`, args)
	if err != nil || detail == NoHistory {
		return found, err
	}
	if detail == OwnHistory {
		list += ` AND review = 0`
	}
	return found, loadParts(ctx, q, (*Entry).columns, func(id int64, e Entry) { byID[id].History = append(byID[id].History, e) },
		`SELECT `+entryColumns+`, request FROM request_history WHERE request IN `+list+` ORDER BY request, id`, args)
}

// loadParts reads rows whose last column is the id of their request.
func loadParts[T any](ctx context.Context, q db.Querier, columns func(*T) []any, add func(int64, T), query string, args []any) error {
	return db.Each(ctx, q, func(row db.Row) error {
		var id int64
		var part T
		err := row.Scan(append(columns(&part), &id)...)
		if err == nil {
			add(id, part)
		}
		return err
	}, query, args...)
}

// loadOne returns a request, whoever may see it.
func loadOne(ctx context.Context, q db.Querier, id int64, maxActions int, detail Detail) (*Request, error) {
	found, err := load(ctx, q, []int64{id}, maxActions, detail)
	if err != nil {
		return nil, err
	}
	if len(found) == 0 {
		return nil, unknownRequest(id)
	}
	return found[0], nil
}

// insert stores a new request with its actions, and gives it its id.
func (r *Request) insert(ctx context.Context, tx *db.Tx) error {
	values, args := db.In(nil, r.columns())
	if err := tx.Row(ctx, `INSERT INTO requests (`+requestColumns+`) VALUES `+values+` RETURNING id`, args...).Scan(&r.ID); err != nil {
		return err
	}
	const rows = 20 // With more, SQLite would compile the statement anew each time.
	for start := 0; start < len(r.Actions); start += rows {
		statement, separator, args := `INSERT INTO request_actions (`+actionColumns+`, request, position, open) VALUES `, "", []any(nil)
		for i := start; i < min(start+rows, len(r.Actions)); i++ {
			values, args = db.In(args, append(r.Actions[i].columns(), r.ID, i, true))
			statement, separator = statement+separator+values, ", "
		}
		if err := tx.Exec(ctx, statement, args...); err != nil {
			return err
		}
	}
	return nil
}

// save stores what can change in a request's own row.
func (r *Request) save(ctx context.Context, tx *db.Tx) error {
	return tx.Exec(ctx, `UPDATE requests SET priority = $2, state = $3, who = $4, changed = $5, comment = $6, superseded_by = $7,
		approver = $8, accept_at = $9, accept_as = $10 WHERE id = $1`,
		r.ID, r.Priority, r.State, r.Who, seconds{&r.When}, r.Comment, r.SupersededBy, r.Approver, seconds{&r.AcceptAt}, r.AcceptAs)
}

// saveActions stores what can change in the actions at some positions, which are in order.
func (r *Request) saveActions(ctx context.Context, tx *db.Tx, positions []int) error {
	for some := range slices.Chunk(positions, batch) {
		list, args := db.In([]any{r.ID}, some)
		var revs, infos strings.Builder
		for n, i := range some {
			args = append(args, r.Actions[i].Rev, db.JSON(&r.Actions[i].Accepted))
			fmt.Fprintf(&revs, " WHEN $%d THEN $%d", n+2, len(args)-1)
			fmt.Fprintf(&infos, " WHEN $%d THEN $%d", n+2, len(args))
		}
		// Without the range, PostgreSQL may go through all actions of the request each time.
		err := tx.Exec(ctx, fmt.Sprintf(`UPDATE request_actions SET source_rev = CASE position%s END, accepted = CASE position%s END
			WHERE request = $1 AND position BETWEEN $2 AND $%d AND position IN %s`, &revs, &infos, len(some)+1, list), args...)
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *Request) insertReview(ctx context.Context, tx *db.Tx, v *Review) error {
	values, args := db.In(nil, append(v.columns(), r.ID))
	return tx.Row(ctx, `INSERT INTO request_reviews (`+reviewColumns+`, request) VALUES `+values+` RETURNING id`, args...).Scan(&v.ID)
}

func (v *Review) save(ctx context.Context, tx *db.Tx) error {
	return tx.Exec(ctx, `UPDATE request_reviews SET state = $2, who = $3, changed = $4, comment = $5, assigned_from = $6 WHERE id = $1`,
		v.ID, v.State, v.Who, seconds{&v.When}, v.Comment, v.AssignedFrom)
}

// record adds to the history.
func (r *Request) record(ctx context.Context, tx *db.Tx, e Entry) error {
	e.When = now()
	values, args := db.In(nil, append(e.columns(), r.ID))
	return tx.Exec(ctx, `INSERT INTO request_history (`+entryColumns+`, request) VALUES `+values, args...)
}
