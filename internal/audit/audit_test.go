package audit

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
)

type reader struct{ refusal error }

func (r reader) RequireAdmin(string) error { return r.refusal }

func TestLog(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, d *db.DB) {
		undone := errors.New("undone")
		for i, c := range []Change{
			{"alice", "project.change", "a", []string{"kept", "old"}, []string{"new", "kept"}},
			{"bob", "package.change", "a/b", nil, []string{"nul \x00"}},
			{"alice", "project.config", "a:b", []string{"twice"}, []string{"twice", "twice"}},
			{"alice", "project.change", "a", []string{"same"}, []string{"same"}},
			{"", "project.change", "a", nil, []string{"never"}},
		} {
			ctx := WithOrigin(t.Context(), Origin{fmt.Sprint("192.0.2.", i), fmt.Sprint("r", i)})
			err := d.Update(ctx, func(tx *db.Tx) error {
				if err := Record(ctx, tx, c); err != nil || c.By != "" {
					return err
				}
				return undone
			})
			if err != nil && !errors.Is(err, undone) {
				t.Fatal(err)
			}
		}
		day := func(days int) string { return time.Now().UTC().AddDate(0, 0, days).Format(time.DateOnly) }
		for f, want := range map[Filter]string{
			{}:                               "r2 r1 r0",
			{Limit: 2}:                       "r2 r1 before 2",
			{Limit: 1, Before: 2}:            "r0",
			{By: "alice", Action: "project"}: "r2 r0",
			{Action: "project.config"}:       "r2",
			{Action: "pro"}:                  "",
			{Subject: "a"}:                   "r1 r0",
			{Address: "192.0.2.1"}:           "r1",
			{Request: "r2"}:                  "r2",
			{Since: day(-1), Until: day(0)}:  "r2 r1 r0",
			{Since: day(2)}:                  "",
			{Until: "2020-01-01T00:00:00Z"}:  "",
			{Since: "yesterday"}:             "refused",
			{Limit: MaxPageSize + 1}:         "refused",
		} {
			page, err := New(d).Read(t.Context(), reader{}, f)
			var got []string
			for _, e := range page.Entries {
				got = append(got, e.Request)
				if facts := fmt.Sprint(e.Before, e.After); facts != []string{"[old] [new]", "[] [nul \x00]", "[] [twice]"}[e.ID-1] {
					t.Errorf("entry %d has %s", e.ID, facts)
				}
			}
			if page.Next != 0 {
				got = append(got, fmt.Sprint("before ", page.Next))
			} else if err != nil {
				got = append(got, "refused")
			}
			if strings.Join(got, " ") != want {
				t.Errorf("%+v: got %v, %v, want %s", f, got, err, want)
			}
		}
		if _, err := New(d).Read(t.Context(), reader{undone}, Filter{}); !errors.Is(err, undone) {
			t.Errorf("a stranger gets %v", err)
		}
	})
}
