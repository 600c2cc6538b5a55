//go:build bench

package bench

import (
	"encoding/base64"
	"fmt"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/server"
)

const (
	apiPackages     = 10
	apiConnections  = 8
	apiRounds       = 3
	apiRoundSeconds = 2
)

// commitScript makes each of wrk's requests a revision with new content.
const commitScript = `local n = 0
function request()
  n = n + 1
  wrk.headers["Content-Type"] = "application/octet-stream"
  return wrk.format("PUT", wrk.path .. "/p" .. n % 8 .. "/file", nil, os.time() .. " " .. n)
end
`

// BenchmarkAPI has wrk call Packhouse, as a user with a password, and the backend of OBS in turns.
func BenchmarkAPI(b *testing.B) {
	ours, peer := listen(b, newSubject(b, server.Options{})), startOBS(b, nil).endpoint
	for _, e := range []endpoint{ours, peer} {
		fillForAPI(b, e)
	}
	for _, read := range []struct {
		name, path, part string
		count            int
	}{
		{"expanded-link", "/source/load/link?expand=1", "<entry ", 2},
		{"meta", "/source/" + benchProject + "/plum5/_meta", `<package name="plum5"`, 1},
		{"result", "/build/" + benchProject + "/_result", `code="unresolvable"`, apiPackages},
	} {
		b.Run(read.name, func(b *testing.B) {
			for _, e := range []endpoint{ours, peer} {
				if answer := e.call(b, "GET "+read.path, ""); strings.Count(answer, read.part) != read.count {
					b.Fatalf("want %q %d times in:\n%s", read.part, read.count, answer)
				}
			}
			compareRates(b, ours, peer, read.path)
		})
	}
	b.Run("commit", func(b *testing.B) {
		script := filepath.Join(b.TempDir(), "commit.lua")
		check(b, os.WriteFile(script, []byte(commitScript), 0o644))
		answered, revisions := compareRates(b, ours, peer, "/source/load", "--script", script), 0
		for i := range apiConnections {
			revisions += strings.Count(ours.call(b, fmt.Sprintf("GET /source/load/p%d/_history", i), ""), "<revision ")
		}
		if revisions < answered {
			b.Errorf("%d commits made %d revisions", answered, revisions)
		}
	})
}

// listen serves the subject on loopback, to an ordinary user who maintains its projects.
func listen(b *testing.B, s *subject) endpoint {
	const login, password = "alice", "a password to measure"
	_, err := s.Accounts.Register(b.Context(), account.System, login, account.Change{Password: new(password)})
	s.check(err)
	for _, name := range []string{benchProject, "load"} {
		s.putProject(name, `<person userid="`+login+`" role="maintainer"/>`)
	}
	listening := httptest.NewServer(s.Handler)
	b.Cleanup(listening.Close)
	return endpoint{
		url:    listening.URL,
		header: []string{"--header", "Authorization: Basic " + base64.StdEncoding.EncodeToString([]byte(login+":"+password))},
	}
}

// fillForAPI makes benchProject, whose packages have a state but cannot build, and "load", which has no repository.
func fillForAPI(b *testing.B, e endpoint) {
	const maintainer = `<person userid="alice" role="maintainer"/>`
	e.addProject(b, benchProject, maintainer+`<repository name="main"><arch>x86_64</arch></repository>`)
	e.call(b, "PUT /source/"+benchProject+"/_config", "Type: dsc\nRepotype: debian\n")
	for i := range apiPackages {
		name := "plum" + strconv.Itoa(i)
		e.addPackage(b, benchProject, name)
		e.commit(b, name, trivialSource(b, name, ""))
	}
	e.addProject(b, "load", maintainer)
	for i := range apiConnections {
		e.addPackage(b, "load", "p"+strconv.Itoa(i))
	}
	e.addPackage(b, "load", "link")
	// Not to the server's first package: SQLite compiles a statement anew for the ID 1.
	e.call(b, "PUT /source/load/link/_link", `<link project="`+benchProject+`" package="plum5"/>`)
	e.settle(b)
}

// compareRates reports both servers' rates, and returns how many requests ours has answered.
func compareRates(b *testing.B, ours, peer endpoint, path string, args ...string) int {
	var our, their int
	var cpu time.Duration
	for range apiRounds {
		before := processorTime(b)
		our += answers(b, ours, path, args)
		cpu += processorTime(b) - before
		their += answers(b, peer, path, args)
	}
	if our == 0 || their == 0 {
		b.Fatalf("Packhouse answered %d requests, and OBS %d: is the machine busy?", our, their)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(our)/(apiRounds*apiRoundSeconds), "packhouse/s")
	b.ReportMetric(float64(their)/(apiRounds*apiRoundSeconds), "obs/s")
	b.ReportMetric(float64(our)/float64(their), "times-obs")
	b.ReportMetric(float64(cpu.Microseconds())/float64(our), "cpu-µs/request")
	return our
}

// answers returns how many requests a server answers in one round.
func answers(b *testing.B, e endpoint, path string, args []string) int {
	args = append([]string{"-t1", "-c", strconv.Itoa(apiConnections), "-d", strconv.Itoa(apiRoundSeconds), "--timeout", "1m"}, args...)
	said := output(b, e.command("wrk", path, args...))
	before, _, counted := strings.Cut(said, " requests in ")
	requests, err := strconv.Atoi(before[strings.LastIndexByte(before, ' ')+1:])
	if !counted || err != nil || strings.Contains(said, "Non-2xx") || strings.Contains(said, "Socket errors") {
		b.Fatal(said)
	}
	// This waits behind the requests that wrk has left, so that they do not slow the other server's round.
	e.call(b, "GET /source/load/_meta", "")
	return requests
}

// processorTime is that of this process, and so of the subject.
func processorTime(b *testing.B) time.Duration {
	var used syscall.Rusage
	check(b, syscall.Getrusage(syscall.RUSAGE_SELF, &used))
	return time.Duration(used.Utime.Nano() + used.Stime.Nano())
}
