package build_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/server"
)

func (w *world) slots() string {
	w.t.Helper()
	slots, err := w.Builds.Slots(w.ctx, system)
	w.check(err)
	var all []string
	for _, s := range slots {
		all = append(all, s.Name+"="+s.State())
	}
	return strings.Join(all, " ")
}

func (w *world) wantSlots(want string) {
	w.t.Helper()
	if got := w.slots(); got != want {
		w.t.Fatalf("the slots are %q, want %q", got, want)
	}
}

func TestTokensAndDrains(t *testing.T) {
	eachWorld(t, func(w *world) {
		token, err := w.Builds.CreateWorkerToken(w.ctx, system, "rack")
		w.check(err)
		_, err = w.Builds.CreateWorkerToken(w.ctx, system, "rack")
		w.refused(err, fault.KindConflict, "already")
		_, err = w.Builds.CreateWorkerToken(w.ctx, system, "a b")
		w.refused(err, fault.KindInvalid, "name")
		rack, err := w.Builds.CheckWorkerToken(w.ctx, token.Secret)
		w.check(err)

		w.commit("plum")
		got, err := w.Builds.ClaimWith(w.ctx, rack, job.Claim{Worker: "press:1", Machine: machine})
		w.check(err)
		j := &taken{got, w, build.Lease{Build: got.ID, Secret: got.Lease}}
		if tokens, err := w.Builds.WorkerTokens(w.ctx, system); err != nil || len(tokens) != 1 || tokens[0].Slots != 1 || tokens[0].Seen == 0 || tokens[0].Secret != "" {
			w.t.Errorf("the tokens are %+v, %v", tokens, err)
		}
		waiting := w.idle(job.Claim{Worker: "mill:1", Machine: machine})
		w.refused(w.Builds.Drain(w.ctx, system, "mil"), fault.KindNotFound, "no worker")
		w.check(w.Builds.Drain(w.ctx, system, "mill"))
		w.check(w.Builds.Drain(w.ctx, system, "press:1"))
		w.wantSlots("mill:1=drained press:1=draining")
		w.check(w.Builds.AppendLog(w.ctx, j.lease, 0, []byte("it goes on")))

		beat := make(chan error)
		go func() { beat <- w.Builds.Heartbeat(w.ctx, j.lease) }()
		w.check(w.Builds.RevokeWorkerToken(w.ctx, system, "rack"))
		w.refused(<-beat, fault.KindConflict, "has ended")
		j.wantLost()
		_, err = w.Builds.ClaimWith(w.ctx, rack, job.Claim{Worker: "press:2", Machine: machine})
		w.refused(err, fault.KindUnauthenticated, "revoked")
		for _, secret := range []string{token.Secret, ""} {
			_, err = w.Builds.CheckWorkerToken(w.ctx, secret)
			w.refused(err, fault.KindUnauthenticated, "revoked")
		}
		w.refused(w.Builds.RevokeWorkerToken(w.ctx, system, token.Secret), fault.KindNotFound, "no such")

		if j := <-waiting; j != nil {
			w.t.Fatalf("a drained slot got %s", j.Package)
		}
		w.wantDetails("plum", "are drained (1)")
		w.refused(w.Builds.Resume(w.ctx, system, "mill:1"), fault.KindConflict, "all of mill")
		w.check(w.Builds.Resume(w.ctx, system, "mill"))
		w.take("mill:1", "plum")
		w.wantSlots("mill:1=building")
	})
}

// caller speaks the protocol over HTTP.
type caller struct {
	*site.Site
	t                      *testing.T
	token, lease, versions string
}

func newCaller(t *testing.T, s *site.Site, name string) caller {
	var token build.WorkerToken
	s.Check(json.Unmarshal([]byte(s.Must(account.AdminLogin, "POST /packhouse/v1/worker-tokens/"+name, "")), &token))
	return caller{Site: s, t: t, token: token.Secret}
}

// want makes the call "METHOD path", and checks the status and a part of the answer.
func (c caller) want(status int, part, line string, body any) string {
	c.t.Helper()
	text, ok := body.(string)
	if !ok {
		data, err := json.Marshal(body)
		c.Check(err)
		text = string(data)
	}
	r := c.Request("", strings.Replace(line, " ", " "+job.Prefix, 1), text)
	r.Header = http.Header{"Authorization": {"Bearer " + c.token}, job.LeaseHeader: {c.lease}, job.VersionHeader: {c.versions}}
	a := c.Send(r)
	if a.Status != status || !strings.Contains(a.Body, part) {
		c.t.Errorf("%s: %d %.300s, want %d with %q", line, a.Status, a.Body, status, part)
	}
	return a.Body
}

// take claims a job, and returns the start of its paths.
func (c *caller) take(slot, unit string) string {
	c.t.Helper()
	var j job.Job
	c.Check(json.Unmarshal([]byte(c.want(200, `"package":"`+unit, "POST claim", job.Claim{Worker: slot, Run: "r", Machine: machine})), &j))
	c.lease = j.Lease
	return fmt.Sprint(" jobs/", j.ID, "/")
}

func TestAHostileWorkerHarmsNothingElse(t *testing.T) {
	t.Parallel()
	s := site.Open(t, server.Options{Limits: job.Limits{ResultFiles: 2, ResultBytes: 10_000, LogBytes: 10}})
	w := &world{Server: s.Server, t: t, ctx: t.Context()}
	w.plant()
	good, bad := newCaller(t, s, "good"), newCaller(t, s, "bad")
	w.commit("plum")
	theirs := good.take("good:1", "plum")
	w.commit("fig")
	own := bad.take("bad:1", "fig")

	// Another's job, by its own lease, by its slot's name, and by its sources' hash.
	plum := "blobs/" + string(blob.Sum([]byte(spec("plum"))))
	for _, call := range []string{"POST heartbeat", "POST log?offset=0", "POST answer", "PUT results/a", "POST finish", "GET " + plum} {
		bad.want(409, "another worker", strings.Replace(call, " ", theirs, 1), job.Report{Outcome: job.Failed})
	}
	for _, call := range []string{"POST claim", "POST leave"} {
		bad.want(409, job.CodeSlotTaken, call, job.Claim{Worker: "good:1", Machine: machine})
	}
	bad.want(404, "no such input", "GET"+own+plum, "")
	bad.want(404, "no such input", "GET"+own+"blobs/..%2Fmaster.key", "")
	r := s.Request("", "GET /source/"+orchard+"/plum/plum.spec", "")
	if r.Header.Set("Authorization", "Bearer "+bad.token); s.Send(r).Status != http.StatusUnauthorized {
		t.Error("a worker's token opens the API")
	}

	for _, name := range []string{"..%2Fplum.rpm", "%2Fetc%2Fpasswd", "_log", ".a", "a%0Ab", strings.Repeat("a", 201)} {
		bad.want(400, "name of a result", "PUT"+own+"results/"+name, "")
	}
	bad.want(413, "10000 bytes", "PUT"+own+"results/fig.rpm", strings.Repeat("x", 10_001))
	bad.want(400, "damaged", "PUT"+own+"results/fig.rpm", "x")
	for i := range 12 {
		bad.want(200, "", "PUT"+own+"results/a", fmt.Sprint(i))
	}
	bad.want(413, "4 times", "PUT"+own+"results/a", "and more")
	bad.want(413, "larger than", "POST"+own+"log?offset=0", strings.Repeat("x", job.MaxLogChunk+1))
	bad.want(200, "", "POST"+own+"log?offset=0", strings.Repeat("x", job.MaxLogChunk))
	bad.want(413, "10 bytes", fmt.Sprint("POST", own, "log?offset=", job.MaxLogChunk), strings.Repeat("x", 11))
	bad.want(400, "nothing can be added", "POST"+own+"log?offset=9223372036854775807", "x")

	huge := machine
	huge.Labels = []string{strings.Repeat("x", 9000)}
	bad.want(400, "name", "POST claim", job.Claim{Worker: "<b>:1", Machine: machine})
	bad.want(413, "machine", "POST claim", job.Claim{Worker: "bad:2", Machine: huge})
	bad.want(413, "layers", "POST claim", job.Claim{Worker: "bad:2", Machine: machine, Layers: make([]string, 257)})
	w.exec(`WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < $1)
		INSERT INTO build_workers (name, machine, seen, token) SELECT 'many:' || i, '{}', $2, 'bad' FROM n`, build.MaxSlots, time.Now().Unix())
	bad.want(413, job.CodeTooManySlots, "POST claim", job.Claim{Worker: "bad:2", Machine: machine})
	w.exec(`UPDATE build_workers SET seen = 1 WHERE name LIKE 'many:%'`)
	bad.want(200, "", "POST leave", job.Claim{Worker: "bad:2", Machine: machine})
	w.wantSlots("bad:1=building bad:2=down good:1=building")

	for versions, part := range map[string]string{"7-8": "upgrade the server", "0-0": "upgrade the worker", "new": "must be like"} {
		other := good
		other.versions = versions
		other.want(400, part, "POST"+theirs+"heartbeat", "")
	}

	good.versions = "1-8"
	good.want(200, "", "PUT"+theirs+"results/plum-1-1.1.noarch.rpm", string(binary("plum", "1-1.1", "ripe").Bytes(t)))
	good.want(200, "", "POST"+theirs+"finish", job.Report{Outcome: job.Succeeded})
	if a := s.Try(account.AdminLogin, "DELETE /packhouse/v1/worker-tokens/bad", ""); a.Status != http.StatusNoContent {
		t.Fatal(a)
	}
	bad.want(401, "revoked", "POST"+own+"finish", job.Report{Outcome: job.Succeeded})
	w.build("fig", "ripe")
	w.wantPublished(orchard, "fig-1-1.1 plum-1-1.1")
}
