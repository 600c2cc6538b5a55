package mirror

import (
	"regexp"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
)

func TestDatesOfIndexes(t *testing.T) {
	now, day := time.Now(), 24*time.Hour
	steps := []struct {
		name    string
		date    time.Time
		refused bool
	}{
		{"first", now.Add(-3 * day), false},
		{"same-date", now.Add(-3 * day), false},
		{"older", now.Add(-4 * day), true},
		{"future", now.Add(365 * day), false},
		{"older-after-future", now.Add(-4 * day), true},
		{"honest-after-future", now.Add(-2 * day), false},
		{"undated", time.Time{}, false},
		{"older-after-undated", now.Add(-3 * day), true},
		{"newer", now.Add(-day), false},
	}
	dbtest.Each(t, func(t *testing.T, d *db.DB) {
		w, archive := newWorld(t, d), newArchive(t)
		ref, inUse := w.configure("Base", archive.debian()), ""
		for _, step := range steps {
			if archive.publishDebian(step.date, "", step.name); step.date.IsZero() {
				archive.edit(inRelease, archive.clearsign(regexp.MustCompile(`Date: .*\n`).ReplaceAll(archive.release, nil)))
			}
			wanted := problem("out of date: .*older than")
			if !step.refused {
				inUse, wanted = step.name, problem("^$")
			}
			status := w.refresh(ref)
			if got := w.packages(status)[0].Name; got != inUse || !wanted(status) {
				t.Errorf("%s: the index %q is in use, with the problem %q", step.name, got, status.Problem)
			}
		}
	})
}
