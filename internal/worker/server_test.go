package worker_test

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/format/job"
)

const (
	token = "secret-token"
	// patience bounds each wait of a test. It has to cover a first root on a busy machine.
	patience = 5 * time.Minute
)

// server is the other side of the protocol, as package job describes it.
type server struct {
	*httptest.Server
	t     *testing.T
	queue chan *task

	mu     sync.Mutex
	tasks  []*task
	blobs  map[string][]byte
	claims []job.Claim
	// intercept, if set, sees each request first, and reports whether it has answered.
	intercept func(call string, w http.ResponseWriter, r *http.Request) bool
}

// task is a job and what the server has heard of it. Its fields may be read once it has ended.
type task struct {
	job.Job
	server  *server
	refuses bool // the verdict on an answer

	slot    string
	log     []byte
	answer  string
	fetched []string
	results map[string]string
	report  job.Report
	// ended is closed when the lease ends, and logged is signalled when the log grows.
	ended  chan struct{}
	logged chan struct{}
}

func newServer(t *testing.T) *server {
	s := &server{t: t, queue: make(chan *task, 16), blobs: map[string][]byte{}}
	mux := http.NewServeMux()
	mux.HandleFunc("POST "+job.Prefix+"claim", s.claim)
	for pattern, handle := range map[string]func(*task, []byte, http.ResponseWriter, *http.Request){
		"GET blobs/{name}": s.blob, "POST heartbeat": s.heartbeat, "POST log": s.appendLog,
		"POST answer": s.answer, "PUT results/{name}": s.result, "POST finish": s.finish,
	} {
		method, call, _ := strings.Cut(pattern, " ")
		mux.HandleFunc(method+" "+job.Prefix+"jobs/{id}/"+call, s.leased(handle))
	}
	s.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.mu.Lock()
		intercept := s.intercept
		s.mu.Unlock()
		parts := strings.Split(strings.TrimPrefix(r.URL.Path, job.Prefix), "/")
		if r.Header.Get("Authorization") != "Bearer "+token {
			refuse(w, http.StatusUnauthorized, "no such worker token")
		} else if intercept == nil || !intercept(parts[min(2, len(parts)-1)], w, r) {
			mux.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(s.Close)
	return s
}

func refuse(w http.ResponseWriter, status int, message string) {
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(job.Refusal{Code: "refused", Message: message})
}

func (s *server) setIntercept(f func(call string, w http.ResponseWriter, r *http.Request) bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.intercept = f
}

func (s *server) claim(w http.ResponseWriter, r *http.Request) {
	var c job.Claim
	if body, err := io.ReadAll(r.Body); err != nil || json.Unmarshal(body, &c) != nil {
		refuse(w, http.StatusBadRequest, "bad claim")
		return
	}
	s.mu.Lock()
	s.claims = append(s.claims, c)
	s.mu.Unlock()
	select {
	case k := <-s.queue:
		s.mu.Lock()
		defer s.mu.Unlock()
		k.slot = c.Worker
		_ = json.NewEncoder(w).Encode(k.Job)
	case <-r.Context().Done():
	case <-time.After(30 * time.Second):
		w.WriteHeader(http.StatusNoContent)
	}
}

// leased calls handle with the lock held, if the lease is good.
func (s *server) leased(handle func(*task, []byte, http.ResponseWriter, *http.Request)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		id, _ := strconv.Atoi(r.PathValue("id"))
		body, err := io.ReadAll(r.Body)
		s.mu.Lock()
		defer s.mu.Unlock()
		switch k := s.tasks[id]; {
		case err != nil:
			refuse(w, http.StatusBadRequest, err.Error())
		case r.Header.Get(job.LeaseHeader) != k.Lease, k.hasEnded() && (path.Base(r.URL.Path) != "finish" || k.report.Outcome == ""):
			refuse(w, http.StatusConflict, "the lease is lost")
		default:
			handle(k, body, w, r)
		}
	}
}

func (s *server) blob(k *task, _ []byte, w http.ResponseWriter, r *http.Request) {
	name := r.PathValue("name")
	k.fetched = append(k.fetched, name)
	data, ok := s.blobs[name]
	if !ok {
		var err error
		if data, err = os.ReadFile(packagePath(name)); err != nil {
			refuse(w, http.StatusNotFound, "no such input")
			return
		}
	}
	s.mu.Unlock()
	defer s.mu.Lock()
	_, _ = w.Write(data)
}

func (s *server) heartbeat(k *task, _ []byte, w http.ResponseWriter, r *http.Request) {
	s.mu.Unlock()
	defer s.mu.Lock()
	select {
	case <-k.ended:
		refuse(w, http.StatusConflict, "the lease is lost")
	case <-r.Context().Done():
	case <-time.After(time.Duration(k.LeaseSeconds) * time.Second / 3):
	}
}

func (s *server) appendLog(k *task, body []byte, w http.ResponseWriter, r *http.Request) {
	offset, err := strconv.Atoi(r.URL.Query().Get("offset"))
	if err != nil || offset > len(k.log) || len(body) > job.MaxLogChunk {
		s.t.Errorf("%d bytes at %d do not fit a log of %d", len(body), offset, len(k.log))
		refuse(w, http.StatusBadRequest, "bad chunk")
		return
	}
	k.log = append(k.log, body[min(len(k.log)-offset, len(body)):]...)
	select {
	case k.logged <- struct{}{}:
	default:
	}
}

func (s *server) answer(k *task, body []byte, w http.ResponseWriter, _ *http.Request) {
	if k.answer = string(body); k.refuses {
		close(k.ended)
	}
	_ = json.NewEncoder(w).Encode(job.Verdict{Proceed: !k.refuses})
}

func (s *server) result(k *task, body []byte, _ http.ResponseWriter, r *http.Request) {
	k.results[r.PathValue("name")] = string(body)
}

func (s *server) finish(k *task, body []byte, _ http.ResponseWriter, _ *http.Request) {
	if !k.hasEnded() {
		if err := json.Unmarshal(body, &k.report); err != nil {
			s.t.Error(err)
		}
		close(k.ended)
	}
}

// file makes content an input.
func (s *server) file(name, content string) job.File {
	s.mu.Lock()
	defer s.mu.Unlock()
	sum := string(blob.Sum([]byte(content)))
	s.blobs[sum] = []byte(content)
	return job.File{Name: name, SHA256: sum, Size: int64(len(content))}
}

func (s *server) submit(j job.Job, changes ...func(*task)) *task {
	s.mu.Lock()
	defer s.mu.Unlock()
	j.ID, j.Lease, j.LeaseSeconds = int64(len(s.tasks)), "lease-"+strconv.Itoa(len(s.tasks)), 600
	k := &task{Job: j, server: s, results: map[string]string{}, ended: make(chan struct{}), logged: make(chan struct{}, 1)}
	for _, change := range changes {
		change(k)
	}
	s.tasks = append(s.tasks, k)
	s.queue <- k
	return k
}

func (k *task) hasEnded() bool {
	select {
	case <-k.ended:
		return true
	default:
		return false
	}
}

// revoke takes the lease away.
func (k *task) revoke() {
	k.server.mu.Lock()
	defer k.server.mu.Unlock()
	close(k.ended)
}

func (k *task) text() string {
	k.server.mu.Lock()
	defer k.server.mu.Unlock()
	return string(k.log)
}

func (k *task) wait(t *testing.T) *task {
	t.Helper()
	select {
	case <-k.ended:
	case <-time.After(patience):
		t.Fatalf("the job did not end:\n%s", k.text())
	}
	return k
}

// await waits until the log of a running job has some text.
func (k *task) await(t *testing.T, text string) *task {
	t.Helper()
	for !strings.Contains(k.text(), text) {
		select {
		case <-k.logged:
		case <-k.ended:
			t.Fatalf("the job ended before %q:\n%s", text, k.text())
		case <-time.After(patience):
			t.Fatalf("the log has no %q:\n%s", text, k.text())
		}
	}
	return k
}

// expect waits for the job, and checks its outcome and a part of its cause.
func (k *task) expect(t *testing.T, outcome job.Outcome, cause string) *task {
	t.Helper()
	if r := k.wait(t).report; r.Outcome != outcome || !strings.Contains(r.Cause, cause) {
		log := k.text()
		t.Fatalf("%s (%s), want %s (%s):\n%s", r.Outcome, r.Cause, outcome, cause, log[max(0, len(log)-6000):])
	}
	return k
}

func (k *task) succeeds(t *testing.T) *task {
	t.Helper()
	return k.expect(t, job.Succeeded, "")
}
