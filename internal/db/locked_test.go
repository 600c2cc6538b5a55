package db_test

import (
	"testing"

	"github.com/packhouse-build/packhouse/internal/db"
)

func TestOtherServersSeeALock(t *testing.T) {
	a, b := twoServers(t)
	want := func(name string, want bool) {
		t.Helper()
		for _, d := range []*db.DB{a, b} {
			if locked, err := d.Locked(t.Context(), d, name); locked != want || err != nil {
				t.Errorf("%s is locked: %t, %v", name, locked, err)
			}
		}
	}
	// The keys of these have either sign.
	for _, name := range []string{"plum", "fig", "lime", "a"} {
		_, unlock, err := a.Lock(t.Context(), name)
		if err != nil {
			t.Fatal(err)
		}
		want(name, true)
		want("pear", false)
		unlock()
		want(name, false)
	}
}
