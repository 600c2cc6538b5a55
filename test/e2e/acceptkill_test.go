//go:build full

package e2e

import (
	"fmt"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
)

const (
	doomedRequests = 40
	doomedStaging  = "/staging/farm/staging_projects/farm:Staging:A"
)

// TestKillWhileAccepting finds a staging project accepted as a whole, or as it was.
func TestKillWhileAccepting(t *testing.T) {
	binary := compile(t)
	t.Setenv("PACKHOUSE_MASTER_KEY", strings.Repeat("5a", 32))
	serve := func(t *testing.T, password string, flags ...string) *service {
		s := &service{owner: t, binary: binary, data: filepath.Join(t.TempDir(), "data"), password: password, flags: append(flags, "--workers", "0")}
		s.serve(t)
		return s
	}

	// Each kill comes later than the one before, until one comes too late.
	t.Run("sqlite", func(t *testing.T) {
		s := serve(t, "")
		s.stageMany(t)
		kills := 0
		for delay, accepted := time.Millisecond, false; !accepted; delay *= 2 {
			if answered := s.beginAccepting(t); len(answered) == 0 {
				time.Sleep(delay)
			}
			_ = s.stop(syscall.SIGKILL)
			s.serve(t)
			if accepted = s.wholeOrUndone(t); !accepted {
				kills++
			}
		}
		if t.Logf("%d acceptances were undone", kills); kills == 0 {
			t.Error("no kill has come in time")
		}
	})

	// A row that the test holds stops the transaction near its end, where another server can see it.
	t.Run("two servers", func(t *testing.T) {
		location := dbtest.Postgres(t)
		shared := []string{"--database", location, "--blobs", "file://" + t.TempDir()}
		first := serve(t, "", shared...)
		second, d := serve(t, first.password, shared...), dbtest.Open(t, location)
		first.stageMany(t)
		err := d.Update(t.Context(), func(tx *db.Tx) error {
			if err := tx.Exec(t.Context(), `SELECT id FROM requests WHERE id = $1 FOR NO KEY UPDATE`, doomedRequests); err != nil {
				return err
			}
			first.beginAccepting(t)
			untilAccept(t, "it waits for the row", func() (waits bool) {
				const waiting = `SELECT EXISTS (SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'transactionid' AND query LIKE 'UPDATE requests%')`
				return d.Row(t.Context(), waiting).Scan(&waits) == nil && waits
			})
			wantAll(t, second.get(t, doomedStaging+"?status=1"), `state="accepting"`)
			_, refusal := second.try("DELETE", doomedStaging+"/staged_requests", `<requests><request id="1"/></requests>`)
			wantAll(t, fmt.Sprint(refusal), "is being accepted")
			_ = first.stop(syscall.SIGKILL)
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
		untilAccept(t, "the lock has gone", func() bool { return !strings.Contains(second.get(t, doomedStaging+"?status=1"), "accepting") })
		if second.wholeOrUndone(t) {
			t.Fatal("it has been accepted")
		}
		if second.do(t, "POST", doomedStaging+"/accept", ""); !second.wholeOrUndone(t) {
			t.Error("the other server has not accepted it")
		}
	})
}

func untilAccept(t *testing.T, what string, done func() bool) {
	t.Helper()
	for start := time.Now(); !done(); time.Sleep(time.Millisecond) {
		if time.Since(start) > 2*time.Minute {
			t.Fatalf("waited in vain until %s", what)
		}
	}
}

func (s *service) stageMany(t *testing.T) {
	s.do(t, "PUT", "/group/managers", "<group><title>managers</title></group>")
	for _, name := range []string{"farm", "nursery"} {
		s.do(t, "PUT", "/source/"+name+"/_meta", `<project name="`+name+`"/>`)
	}
	s.do(t, "POST", "/staging/farm/workflow", `<workflow managers="managers"/>`)
	var named strings.Builder
	for i := range doomedRequests {
		name := fmt.Sprint("plum", i)
		s.commit(t, "nursery", name, files{"notes": name})
		s.do(t, "POST", "/request?cmd=create", `<request><action type="submit"><source project="nursery" package="`+name+`"/><target project="farm"/></action></request>`)
		fmt.Fprintf(&named, `<request id="%d"/>`, i+1)
	}
	s.do(t, "POST", doomedStaging+"/staged_requests", "<requests>"+named.String()+"</requests>")
}

// beginAccepting returns once the acceptance is seen to be under way, or has been answered.
func (s *service) beginAccepting(t *testing.T) <-chan error {
	answered, same := make(chan error, 1), *s
	go func() {
		_, err := same.try("POST", doomedStaging+"/accept", "")
		answered <- err
	}()
	untilAccept(t, "it is being accepted", func() bool {
		return len(answered) > 0 || strings.Contains(s.get(t, doomedStaging+"?status=1"), `state="accepting"`)
	})
	return answered
}

func (s *service) wholeOrUndone(t *testing.T) (accepted bool) {
	t.Helper()
	count := func(path, part string) int { return strings.Count(s.get(t, path), part) }
	done, state := count("/source/farm", "<entry "), `state="acceptable"`
	if accepted = done > 0; accepted {
		done, state = doomedRequests, `state="empty"`
	}
	got := []int{
		count("/source/farm", "<entry "), count("/request?view=collection&project=farm&states=accepted", "<request "),
		count(doomedStaging+"?history=1", "Accepted request"),
		doomedRequests - count("/source/farm:Staging:A", "<entry "), doomedRequests - count(doomedStaging+"/staged_requests", "<request "),
	}
	for _, n := range got {
		if n != done {
			t.Fatalf("of %d requests, the packages, states, history and staging project have accepted %v", doomedRequests, got)
		}
	}
	wantAll(t, s.get(t, doomedStaging+"?status=1"), state)
	return accepted
}
