package worker_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/arch"
	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/worker"
)

func withSlots(n int) func(*worker.Options) { return func(o *worker.Options) { o.Slots = n } }

func TestClaim(t *testing.T) {
	s := newServer(t)
	stop := s.start(func(o *worker.Options) { o.Name, o.Labels = "big box", []string{"fast"} })
	j := newJob(t, step("true"))
	s.submit(j).succeeds(t)
	s.submit(j).succeeds(t)
	stop()
	s.mu.Lock()
	defer s.mu.Unlock()
	c := s.claims[1]
	if !regexp.MustCompile(`^big-box-\w{6}:1$`).MatchString(c.Worker) || !slices.Contains(c.Layers, j.Root.Keys()[0]) {
		t.Errorf("%s has the layers %q", c.Worker, c.Layers)
	}
	if m := c.Machine; m.Arch != arch.Host() || m.Sandbox == "" || !slices.Equal(m.Labels, []string{"fast"}) || m.KernelVersion == "" ||
		m.Processors == 0 || len(m.CPUFlags) == 0 || m.MemoryBytes == 0 || m.DiskBytes == 0 {
		t.Errorf("machine %+v", m)
	}
}

func TestRefusedOptions(t *testing.T) {
	s := serve(t)
	for want, o := range map[string]worker.Options{
		"another worker is using": {Server: s.URL, Token: token, Dir: sharedDir},
		"is not like https://":    {Server: "build.example.invalid", Token: token, Dir: t.TempDir()},
		"worker token":            {Server: s.URL, Token: "a\nb", Dir: t.TempDir()},
		"slots, not -1":           {Server: s.URL, Token: token, Dir: t.TempDir(), Slots: -1},
		"needs a directory":       {Server: s.URL, Token: token},
	} {
		if _, err := worker.New(t.Context(), o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestWrongServerOrToken(t *testing.T) {
	other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<html>") }))
	defer other.Close()
	for want, address := range map[string]string{"no such worker token (HTTP 401)": newServer(t).URL, "not a Packhouse server": other.URL} {
		w, err := worker.New(t.Context(), worker.Options{Server: address, Token: "wrong", Dir: t.TempDir(), Slots: 2})
		if err != nil {
			t.Fatal(err)
		}
		if err := w.Run(t.Context()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// Of every kind of call, the first finds the server away, the second is cut off in the middle,
// and the third is carried out but its answer is lost.
func TestEveryCallIsRepeated(t *testing.T) {
	s := newServer(t)
	var mu sync.Mutex
	seen := map[string]int{}
	j := newJob(t, step("seq 3; echo fig >answer"), step("seq 4 6; cp sources/a out"))
	j.Script.Steps[0].Answer, j.Sources = job.Home+"/answer", []job.File{s.file("a", "content "+longSleep())}
	s.setIntercept(func(call string, w http.ResponseWriter, r *http.Request) bool {
		mu.Lock()
		seen[call]++
		n := seen[call]
		mu.Unlock()
		switch {
		case n == 1:
			http.Error(w, "<html>", http.StatusBadGateway)
			return true
		case n == 2 && call == "blobs":
			w.Header().Set("Content-Length", "100")
			fmt.Fprint(w, "con")
			w.(http.Flusher).Flush()
			panic(http.ErrAbortHandler)
		case n == 2:
			panic(http.ErrAbortHandler)
		case n == 3 && call != "claim":
			s.Config.Handler.ServeHTTP(httptest.NewRecorder(), r)
			panic(http.ErrAbortHandler)
		}
		return false
	})
	s.start()
	k := s.submit(j).succeeds(t)
	numbers := regexp.MustCompile(`(?m)\] (\d)$`).FindAllString(k.text(), -1)
	if got := strings.Join(numbers, ""); got != "] 1] 2] 3] 4] 5] 6" || !strings.HasPrefix(k.results["a"], "content") || k.answer != "fig\n" {
		t.Errorf("log %q, results %q, answer %q", got, k.results, k.answer)
	}
	s.submit(newJob(t, step("true"))).succeeds(t)
}

func TestHeartbeatsGoOn(t *testing.T) {
	s := serve(t)
	var beats atomic.Int32
	s.setIntercept(func(call string, _ http.ResponseWriter, _ *http.Request) bool {
		if call == "heartbeat" {
			beats.Add(1)
		}
		return false
	})
	k := s.submit(newJob(t, step("sleep 600")), func(k *task) { k.LeaseSeconds = 1 })
	eventually(t, "three heartbeats have come", func() bool { return beats.Load() >= 3 })
	if k.hasEnded() {
		t.Errorf("the job ended: %+v", k.report)
	}
}

func TestLostLeaseStopsTheJob(t *testing.T) {
	s, sleep := serve(t), longSleep()
	k := s.submit(newJob(t, step("echo asleep; sleep "+sleep))).await(t, "s] asleep")
	k.revoke()
	s.submit(newJob(t, step("true"))).succeeds(t)
	if running(sleep) || k.report.Outcome != "" {
		t.Errorf("the job went on: %+v", k.report)
	}
}

func TestShutdownReturnsTheJob(t *testing.T) {
	s, sleep := newServer(t), longSleep()
	stop := s.start()
	k := s.submit(newJob(t, step("echo asleep; sleep "+sleep))).await(t, "s] asleep")
	stop()
	contains(t, k.expect(t, job.Returned, "the worker is stopping").text(), "== Given back")
	if !k.report.Passing {
		t.Error("the stop counts against the package")
	}
	if left := shelf(sharedDir, "scratch"); running(sleep) || len(left) > 0 {
		t.Errorf("a process or %q is left", left)
	}
}

func TestDrainFinishesTheJob(t *testing.T) {
	s := newServer(t)
	w, err := worker.New(t.Context(), worker.Options{Server: s.URL, Token: token, Dir: sharedDir, Slots: 2})
	if err != nil {
		t.Fatal(err)
	}
	var left atomic.Int32
	s.setIntercept(func(call string, _ http.ResponseWriter, _ *http.Request) bool {
		switch call {
		case "heartbeat":
			w.Drain()
		case "leave":
			left.Add(1)
		}
		return call == "leave"
	})
	k := s.submit(newJob(t, step("echo ripe")))
	if err := w.Run(t.Context()); err != nil || left.Load() != 2 {
		t.Errorf("got %v after %d slots had left", err, left.Load())
	}
	contains(t, k.succeeds(t).text(), "ripe")
}

func TestFalseDownloadReturnsTheJob(t *testing.T) {
	s := serve(t)
	j := newJob(t, step("cp sources/a out"))
	content := longSleep()
	j.Sources = []job.File{s.file("a", content)}
	s.setIntercept(func(call string, w http.ResponseWriter, r *http.Request) bool {
		lies := call == "blobs" && strings.HasSuffix(r.URL.Path, j.Sources[0].SHA256)
		if lies {
			_, _ = io.WriteString(w, strings.Repeat("x", len(content)))
		}
		return lies
	})
	s.submit(j).expect(t, job.Returned, "cannot download a: its SHA-256 is")
	s.setIntercept(nil)
	if got := s.submit(j).succeeds(t).results["a"]; got != content {
		t.Errorf("the next try got %q", got)
	}
}

func TestRefusedResultFailsTheJob(t *testing.T) {
	s := serve(t)
	s.setIntercept(func(call string, w http.ResponseWriter, _ *http.Request) bool {
		if call == "results" {
			refuse(w, http.StatusBadRequest, "no package")
		}
		return call == "results"
	})
	k := s.submit(newJob(t, step("touch out/plum.deb"))).expect(t, job.Failed, `cannot send "plum.deb": no package`)
	contains(t, k.text(), k.report.Cause)
}

// A build that went well is no success without its log. One that failed stays failed.
func TestRefusedLogReturnsTheJob(t *testing.T) {
	s := serve(t)
	s.setIntercept(func(call string, w http.ResponseWriter, _ *http.Request) bool {
		if call == "log" {
			refuse(w, http.StatusBadRequest, "no room")
		}
		return call == "log"
	})
	s.submit(newJob(t, step("echo ripe"))).expect(t, job.Returned, "cannot send the log: no room")
	s.submit(newJob(t, step("exit 3"))).expect(t, job.Failed, "status 3")
	s.setIntercept(nil)
	contains(t, s.submit(newJob(t, step("echo ripe"))).succeeds(t).text(), "ripe")
}
