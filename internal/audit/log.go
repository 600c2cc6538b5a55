package audit

import (
	"cmp"
	"context"
	"strconv"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// A page has PageSize entries unless the reader asks for others, and MaxPageSize at most.
const (
	PageSize    = 50
	MaxPageSize = 500
)

// Entry is a recorded change.
type Entry struct {
	ID   int64     `json:"id"`
	Time time.Time `json:"time"`
	Origin
	Change
}

// Filter selects entries. What is empty selects all.
type Filter struct {
	By, Address, Request string
	// Action may also be just the noun.
	Action string
	// Subject, if a project, also selects its packages.
	Subject string
	// Since and Until are RFC 3339 times or days in UTC. Both are included.
	Since, Until string
	// Before is the Next of the previous page.
	Before int64
	Limit  int64
}

// Page is a part of the log, the latest entry first.
type Page struct {
	Entries []Entry `json:"entries"`
	// Next is 0 if no older entry fits.
	Next int64 `json:"next,omitempty"`
}

// Reader is an account.User, whose package writes to this one.
type Reader interface {
	RequireAdmin(action string) error
}

// Log reads what was recorded.
type Log struct{ db *db.DB }

// New returns the log in d.
func New(d *db.DB) *Log { return &Log{d} }

// Read returns a page to an administrator.
func (l *Log) Read(ctx context.Context, actor Reader, f Filter) (Page, error) {
	if err := actor.RequireAdmin("read the audit log"); err != nil {
		return Page{}, err
	}
	limit := cmp.Or(f.Limit, PageSize)
	if limit < 1 || limit > MaxPageSize {
		return Page{}, fault.Invalid("invalid_parameter", "the limit must be from 1 to %d, not %d", MaxPageSize, limit)
	}
	where, args, err := f.condition()
	if err != nil {
		return Page{}, err
	}
	page := Page{Entries: []Entry{}}
	err = db.Each(ctx, l.db, func(row db.Row) error {
		if int64(len(page.Entries)) == limit {
			page.Next = page.Entries[limit-1].ID
			return nil
		}
		var e Entry
		var seconds int64
		err := row.Scan(&e.ID, &seconds, &e.By, &e.Address, &e.Request, &e.Action, &e.Subject, db.JSON(&e.Before), db.JSON(&e.After))
		e.Time = time.Unix(seconds, 0).UTC()
		page.Entries = append(page.Entries, e)
		return err
	}, `SELECT id, time, login, address, request, action, subject, old_facts, new_facts FROM audit_log
		WHERE `+where+` ORDER BY id DESC LIMIT `+strconv.FormatInt(limit+1, 10), args...)
	return page, err
}

func (f Filter) condition() (where string, args []any, err error) {
	where = "TRUE"
	add := func(wanted bool, condition string, values ...any) {
		if !wanted {
			return
		}
		for _, value := range values {
			args = append(args, value)
			condition = strings.Replace(condition, "?", "$"+strconv.Itoa(len(args)), 1)
		}
		where += " AND " + condition
	}
	since, _, badSince := span("since", f.Since)
	_, until, badUntil := span("until", f.Until)
	add(f.By != "", "login = ?", f.By)
	add(f.Address != "", "address = ?", f.Address)
	add(f.Request != "", "request = ?", f.Request)
	// In ASCII, the slash follows the dot, and the zero the slash.
	add(f.Action != "", "(action = ? OR action > ? AND action < ?)", f.Action, f.Action+".", f.Action+"/")
	add(f.Subject != "", "(subject = ? OR subject > ? AND subject < ?)", f.Subject, f.Subject+"/", f.Subject+"0")
	add(f.Since != "", "time >= ?", since)
	add(f.Until != "", "time <= ?", until)
	add(f.Before != 0, "id < ?", f.Before)
	return where, args, cmp.Or(badSince, badUntil)
}

// span returns the first and the last second of a day or a time.
func span(name, text string) (first, last int64, err error) {
	if day, err := time.Parse(time.DateOnly, text); err == nil {
		return day.Unix(), day.AddDate(0, 0, 1).Unix() - 1, nil
	}
	at, err := time.Parse(time.RFC3339, text)
	if err != nil && text != "" {
		return 0, 0, fault.Invalid("invalid_parameter", "%s must be a day such as 2030-01-31 or a time such as 2030-01-31T12:00:00Z, not %.60q", name, text)
	}
	return at.Unix(), at.Unix(), nil
}
