package build_test

import (
	"bytes"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/server"
)

func (j *taken) wantLost() {
	w := j.w
	w.t.Helper()
	w.refused(w.Builds.AppendLog(w.ctx, j.lease, 0, []byte("late")), fault.KindConflict, "has ended")
	w.refused(w.Builds.PutResult(w.ctx, j.lease, "late.txt", strings.NewReader("late")), fault.KindConflict, "has ended")
	w.refused(w.Builds.Finish(w.ctx, j.lease, job.Report{Outcome: job.Succeeded}), fault.KindConflict, "has ended")
}

func TestLostJobsAreGivenOutAgainAndLateResultsRefused(t *testing.T) {
	eachWorld(t, func(w *world) {
		w.commit("plum")
		first := w.take("w:1", "plum")
		afterRestart := w.take("w:1", "plum")
		first.wantLost()
		afterSilence := w.take("w:2", "plum")
		afterRestart.wantLost()
		afterSilence.finish(job.Returned, "disk full")
		for range 7 {
			w.take("w:1", "plum").finish(job.Returned, "disk full")
		}
		if s := w.want("plum=failed").Statuses[0]; !strings.Contains(s.Details, "10 builds in a row") || !strings.Contains(s.Details, "disk full") {
			w.t.Errorf("the details are %q", s.Details)
		}
	}, func(o *server.Options) { o.LeaseTime = 4 * time.Second })
}

func TestUsersEndBuilds(t *testing.T) {
	eachWorld(t, func(w *world) {
		w.commit("plum")
		j := w.take("w:1", "plum")
		beat := make(chan error)
		go func() { beat <- w.Builds.Heartbeat(w.ctx, j.lease) }()
		w.commit("plum", "# newer")
		w.refused(<-beat, fault.KindConflict, "has ended")

		j = w.take("w:2", "plum")
		w.check(w.Builds.Restart(w.ctx, system, orchard, only("plum")))
		j.wantLost()
		j = w.take("w:2", "plum")
		w.check(w.Builds.Abort(w.ctx, system, orchard, build.Filter{}))
		w.check(w.Builds.Finish(w.ctx, j.lease, job.Report{Outcome: job.Succeeded}))
		w.want("plum=failed")
		if log := w.log(ref(orchard, "plum"), build.Which{}); !strings.Contains(log, "aborted by") {
			w.t.Errorf("the log is %q", log)
		}
	})
}

func TestOnlyMaintainersCommand(t *testing.T) {
	eachWorld(t, func(w *world) {
		w.commit("plum")
		stranger, err := w.Accounts.Put(w.ctx, system, "stranger", account.Change{Password: new("long enough secret")})
		w.check(err)
		for actor, kind := range map[account.User]fault.Kind{stranger: fault.KindForbidden, {}: fault.KindUnauthenticated} {
			for _, err := range []error{
				w.Builds.Rebuild(w.ctx, actor, orchard, build.Filter{}),
				w.Builds.Wipe(w.ctx, actor, orchard, only("plum")),
				w.Builds.Abort(w.ctx, actor, orchard, only("plum")),
				w.Builds.Restart(w.ctx, actor, orchard, build.Filter{}),
				w.Builds.Unpublish(w.ctx, actor, orchard, build.Filter{}),
				w.Builds.Upload(w.ctx, actor, ref(base, ""), "cc.rpm", bytes.NewReader(binary("cc", "9-9", "").Bytes(w.t))),
				w.Builds.RemoveUpload(w.ctx, actor, ref(base, ""), "cc"),
				w.Builds.SetPriorities(w.ctx, actor, nil),
			} {
				w.refused(err, kind, "")
			}
		}
		w.refused(w.Builds.Rebuild(w.ctx, system, orchard, only("nobody")), fault.KindNotFound, "nobody")
		w.refused(w.Builds.Rebuild(w.ctx, system, orchard, build.Filter{Archs: []string{"s390x"}}), fault.KindNotFound, "s390x")
	})
}

func TestWorkersAreNotTrusted(t *testing.T) {
	eachWorld(t, func(w *world) {
		w.commit("plum")
		w.commit("secret", "BuildRequires: nobody")
		j := w.take("w:1", "plum")
		own, err := w.Builds.Input(w.ctx, j.lease, blob.ID(j.Sources[0].SHA256))
		w.check(err)
		if text, _ := io.ReadAll(own); string(text) != spec("plum") {
			w.t.Errorf("the job's source is %q", text)
		}
		w.check(own.Close())
		_, err = w.Builds.Input(w.ctx, j.lease, blob.Sum([]byte(spec("secret", "BuildRequires: nobody"))))
		w.refused(err, fault.KindNotFound, "no such input")
		w.refused(w.Builds.Finish(w.ctx, build.Lease{Build: j.ID}, job.Report{Outcome: job.Failed}), fault.KindConflict, "another worker")
		w.refused(w.Builds.Finish(w.ctx, j.lease, job.Report{Outcome: "splendid"}), fault.KindInvalid, "splendid")

		put := func(name, content string) error {
			return w.Builds.PutResult(w.ctx, j.lease, name, strings.NewReader(content))
		}
		for _, name := range []string{"../plum.rpm", "a/b", ".hidden", "_log", "", "new\nline"} {
			w.refused(put(name, ""), fault.KindInvalid, "name of a result")
		}
		w.refused(put("plum.rpm", "not a package"), fault.KindInvalid, "plum.rpm is damaged")
		w.refused(put("big", strings.Repeat("x", 101)), fault.KindTooLarge, "100 bytes")
		w.check(put("a", "1"))
		w.check(put("a", "again"))
		w.check(put("b", "2"))
		w.refused(put("c", "3"), fault.KindTooLarge, "2 files")
		w.refused(w.Builds.AppendLog(w.ctx, j.lease, 5, []byte("gap")), fault.KindInvalid, "nothing can be added")
		w.refused(w.Builds.AppendLog(w.ctx, j.lease, 0, make([]byte, job.MaxLogChunk+11)), fault.KindTooLarge, "10 bytes")

		upload := func(name string, data []byte) error {
			return w.Builds.Upload(w.ctx, system, ref(base, ""), name, bytes.NewReader(data))
		}
		foreign := binary("cc", "2-1", "")
		foreign.Arch = "s390x"
		w.refused(upload("cc.rpm", foreign.Bytes(w.t)), fault.KindInvalid, "does not install on x86_64")
		w.refused(upload("cc.rpm", foreign.Bytes(w.t)[:300]), fault.KindInvalid, "damaged")
		w.refused(upload("cc.deb", nil), fault.KindInvalid, ".rpm files")
	}, func(o *server.Options) { o.Limits = job.Limits{ResultFiles: 2, ResultBytes: 100, LogBytes: 10} })
}

func TestLogsAreFollowedAndKept(t *testing.T) {
	eachWorld(t, func(w *world) {
		w.commit("plum")
		plum := ref(orchard, "plum")
		w.planned(orchard)
		_, err := w.Builds.Log(w.ctx, system, plum, build.Which{})
		w.refused(err, fault.KindNotFound, "it is scheduled")

		first := w.take("w:1", "plum")
		log, err := w.Builds.Log(w.ctx, system, plum, build.Which{})
		w.check(err)
		grown := make(chan error)
		go func() { grown <- log.Wait(w.ctx, 0) }()
		w.check(w.Builds.AppendLog(w.ctx, first.lease, 0, []byte("one ")))
		w.check(<-grown)
		// A repeated call overlaps with what is there.
		w.check(w.Builds.AppendLog(w.ctx, first.lease, 0, []byte("one two ")))
		w.check(w.Builds.AppendLog(w.ctx, first.lease, 8, []byte("\x00\xff")))
		var part strings.Builder
		if w.check(log.Copy(w.ctx, &part, 2, 9)); part.String() != "e two \x00" {
			w.t.Errorf("a part is %q", part.String())
		}
		first.yield("ripe")
		w.check(log.Wait(w.ctx, 10))

		for _, text := range []string{"failed", "running"} {
			w.commit("plum", "# "+text)
			w.planned(orchard)
			j := w.take("w:1", "plum")
			if w.check(w.Builds.AppendLog(w.ctx, j.lease, 0, []byte(text))); text == "failed" {
				j.finish(job.Failed, "")
			}
		}
		for which, want := range map[build.Which]string{
			{}: "running", {Last: true}: "failed", {Succeeded: true}: "one two \x00\xff", {ID: first.ID}: "one two \x00\xff",
		} {
			if got := w.log(plum, which); got != want {
				w.t.Errorf("the log %+v is %q", which, got)
			}
		}
	})
}
