// Package e2e runs the packhouse binary against real clients.
package e2e

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// patience bounds every wait. It is generous, as other packages' tests share the machine.
const patience = 20 * time.Minute

// binaries is where the tests keep what they compile, and compiled says what is there.
var (
	binaries  string
	compiling sync.Mutex
	compiled  = map[bool]string{}
)

func TestMain(m *testing.M) {
	var err error
	if binaries, err = os.MkdirTemp("", "packhouse"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(binaries)
	m.Run()
}

func compile(t *testing.T) string { return compileWith(t, false) }

// compileWith may add the race detector.
func compileWith(t *testing.T, race bool) string {
	compiling.Lock()
	defer compiling.Unlock()
	if compiled[race] == "" {
		binary := filepath.Join(binaries, fmt.Sprint(len(compiled)), "packhouse")
		cmd := exec.Command("go", "build", "-ldflags=-w", "-o", binary)
		if cmd.Env = append(os.Environ(), "CGO_ENABLED=0"); race {
			cmd.Args = append(cmd.Args, "-race")
			cmd.Env = append(cmd.Env, "CGO_ENABLED=1")
		}
		cmd.Args = append(cmd.Args, "../../cmd/packhouse")
		if output, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, output)
		}
		compiled[race] = binary
	}
	return compiled[race]
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// freeAddress is for a server that must be known before it starts.
func freeAddress(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer listener.Close()
	return listener.Addr().String()
}

// process is a running command whose output can be waited for.
type process struct {
	cmd *exec.Cmd

	mu      sync.Mutex
	output  bytes.Buffer
	changed chan struct{}
	ended   chan struct{}
	err     error
}

func start(t *testing.T, cmd *exec.Cmd) *process {
	t.Helper()
	p := &process{cmd: cmd, changed: make(chan struct{}), ended: make(chan struct{})}
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = p, p, 10*time.Second
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		p.err = cmd.Wait()
		close(p.ended)
	}()
	t.Cleanup(func() {
		_ = p.stop(syscall.SIGTERM)
		if t.Failed() {
			t.Logf("%s printed:\n%s", cmd.Args, p.text())
		}
	})
	return p
}

func (p *process) Write(data []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	close(p.changed)
	p.changed = make(chan struct{})
	return p.output.Write(data)
}

func (p *process) text() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.output.String()
}

// await returns the last group of the pattern, once the output matches it.
func (p *process) await(t *testing.T, pattern string) string {
	t.Helper()
	timeout := time.After(patience)
	for over := false; ; {
		p.mu.Lock()
		changed := p.changed
		p.mu.Unlock()
		if match := regexp.MustCompile(pattern).FindStringSubmatch(p.text()); match != nil {
			return match[len(match)-1]
		} else if over {
			t.Fatalf("%s never printed %q:\n%s", p.cmd.Args, pattern, p.text())
		}
		select {
		case <-changed:
		case <-p.ended:
			over = true
		case <-timeout:
			over = true
		}
	}
}

func (p *process) stop(signal syscall.Signal) error {
	_ = p.cmd.Process.Signal(signal)
	<-p.ended
	return p.err
}

// service is "packhouse serve". It keeps its address and data when it is started again.
type service struct {
	*process
	owner                       *testing.T
	binary, data, url, password string
	flags                       []string
	// listen is its own address, if url is a balancer's.
	listen string
}

func (s *service) serve(t *testing.T) {
	t.Helper()
	listen := cmp.Or(s.listen, strings.TrimPrefix(s.url, "http://"), "127.0.0.1:0")
	cmd := exec.Command(s.binary, append([]string{"serve", "--data", s.data, "--listen", listen}, s.flags...)...)
	cmd.Dir = "/"
	s.process = start(s.owner, cmd)
	if s.url = s.await(t, `Packhouse is at (\S+) `); s.password == "" {
		s.password = s.await(t, `The password of Admin is (\S+) `)
	}
}

// try makes a request as Admin.
func (s *service) try(method, path, body string) (string, error) {
	request, err := http.NewRequest(method, s.url+path, strings.NewReader(body))
	if err != nil {
		return "", err
	}
	request.SetBasicAuth("Admin", s.password)
	response, err := (&http.Client{Timeout: patience}).Do(request)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s %s: %s\n%s", method, path, response.Status, text)
	}
	return string(text), err
}

func (s *service) do(t *testing.T, method, path, body string) string {
	t.Helper()
	text, err := s.try(method, path, body)
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func (s *service) get(t *testing.T, path string) string {
	t.Helper()
	return s.do(t, http.MethodGet, path, "")
}

func projectMeta(name, base, baseRepository string) string {
	return fmt.Sprintf(`<project name=%q><title/><description/><repository name="main">
<path project=%q repository=%q/><arch>x86_64</arch></repository></project>`, name, base, baseRepository)
}

// project sets up one with the repository "main".
func (s *service) project(t *testing.T, name, base string) {
	t.Helper()
	s.do(t, http.MethodPut, "/source/"+name+"/_meta", projectMeta(name, base, "standard"))
}

type files map[string]string

func (s *service) commit(t *testing.T, project, name string, sources files) {
	t.Helper()
	path := "/source/" + project + "/" + name
	s.do(t, http.MethodPut, path+"/_meta", fmt.Sprintf(`<package name=%q><title/><description/></package>`, name))
	for file, content := range sources {
		s.do(t, http.MethodPut, path+"/"+url.PathEscape(file)+"?rev=upload", content)
	}
	s.do(t, http.MethodPost, path+"?cmd=commit", "")
}

type status struct {
	Package string `xml:"package,attr"`
	Code    string `xml:"code,attr"`
	Details string `xml:"details"`
}

type result struct {
	Code     string   `xml:"code,attr"`
	Dirty    bool     `xml:"dirty,attr"`
	Statuses []status `xml:"status"`
}

// watch returns the result of a project's first repository once all are as wanted.
func (s *service) watch(t *testing.T, project string, wanted func(result) bool) result {
	t.Helper()
	var list struct {
		State   string   `xml:"state,attr"`
		Results []result `xml:"result"`
	}
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); {
		text := s.get(t, "/build/"+project+"/_result?oldstate="+list.State)
		list.Results = nil
		if err := xml.Unmarshal([]byte(text), &list); err != nil {
			t.Fatal(err)
		}
		if !slices.ContainsFunc(list.Results, func(r result) bool { return r.Dirty || !wanted(r) }) {
			return list.Results[0]
		}
	}
	t.Fatalf("%s stays at %+v", project, list)
	return result{}
}

// settle waits until a project has nothing left to do, and checks its packages, each given
// as "NAME CODE" and perhaps a part of the details. Any other must have succeeded.
func (s *service) settle(t *testing.T, project string, want ...string) {
	t.Helper()
	r := s.watch(t, project, func(r result) bool { return r.Code != "building" && r.Code != "publishing" })
	for _, status := range r.Statuses {
		expected := []string{status.Package, "succeeded", ""}
		if i := slices.IndexFunc(want, func(w string) bool { return strings.HasPrefix(w, status.Package+" ") }); i >= 0 {
			copy(expected, strings.SplitN(want[i], " ", 3))
		}
		if status.Code != expected[1] || !strings.Contains(status.Details, expected[2]) {
			log, _ := s.try(http.MethodGet, "/build/"+project+"/main/x86_64/"+status.Package+"/_log?start=-4000", "")
			t.Fatalf("%+v, want %q\n%s", status, expected[1:], log)
		}
	}
	if r.Code == "broken" || len(r.Statuses) == 0 {
		t.Fatalf("%s is %+v", project, r)
	}
}

func (s *service) log(t *testing.T, project, name string) string {
	t.Helper()
	return s.get(t, "/build/"+project+"/main/x86_64/"+name+"/_log")
}

func (s *service) repository(project string) string {
	return "/repositories/" + strings.ReplaceAll(project, ":", ":/") + "/main/"
}

func wantAll(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in:\n%s", part, text)
		}
	}
}
