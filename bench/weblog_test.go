//go:build bench

package bench

import (
	"bytes"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/format/job"
)

// BenchmarkWebLog takes the processor time of the pages of a failed build's log of 100 MB. The first
// view scans the log, and stands beside grep counting its errors. Later ones stand beside a log of 1 MB.
func BenchmarkWebLog(b *testing.B) {
	s := site.New(b)
	s.Distro()
	s.Project("alice", "home:alice", `<person userid="alice" role="maintainer"/>`+site.Repository)
	large := compilerLog(100e6)
	for name, log := range map[string][]byte{"small": compilerLog(1e6), "large": large} {
		for _, outcome := range []string{"succeeded", "failed"} {
			s.Commit("alice", "home:alice/"+name, name+".spec", site.Spec(name), "outcome", outcome)
			j := s.Take("w1")
			for chunk := range slices.Chunk(log, job.MaxLogChunk) {
				j.Log(string(chunk))
			}
			if outcome == "failed" {
				j.Log(logEnding).Fail("status 1")
			} else {
				j.Succeed(name)
			}
			s.Await("home:alice", name+"="+outcome)
		}
	}
	awaitIdle(b)

	heaviest := 0
	view := func(page, name, query string) float64 {
		r, w := httptest.NewRequest(http.MethodGet, "/package/"+page+"/home:alice/"+name+"/standard/x86_64"+query, nil), httptest.NewRecorder()
		r.Header.Set("Accept-Encoding", "gzip")
		before := ownProcessorTime(b)
		if s.Handler.ServeHTTP(w, r); w.Code != http.StatusOK {
			b.Fatalf("%s has status %d", r.URL, w.Code)
		}
		heaviest = max(heaviest, w.Body.Len())
		return (ownProcessorTime(b) - before).Seconds() * 1000
	}
	median := func(name string, lines int) float64 {
		var times []float64
		for i := range 21 {
			times = append(times, view("live_build_log", name, fmt.Sprint("?line=", 1+i*lines/21)))
		}
		slices.Sort(times)
		return times[len(times)/2]
	}
	lines := bytes.Count(large, []byte("\n"))
	small := median("small", lines/101)
	first, later := view("live_build_log", "large", ""), median("large", lines)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(first, "first-ms")
	b.ReportMetric(grepMillis(b, large), "grep-ms")
	b.ReportMetric(later, "later-ms")
	b.ReportMetric(small, "later-1MB-ms")
	b.ReportMetric(view("compare_builds", "large", ""), "compare-ms")
	b.ReportMetric(float64(heaviest)/1000, "page-kB")
	site.WantAll(b, s.Get("", "/package/live_build_log/home:alice/large/standard/x86_64"), fmt.Sprint("First error, line ", lines+1))
	if later > 3*small || heaviest > 150_000 {
		b.Errorf("a page takes %.1f ms beside %.1f ms, and the heaviest has %d bytes", later, small, heaviest)
	}
}

const logEnding = "[ 9999s] last.c:1:1: error: expected ';'\n[ 9999s] == Failed: status 1\n"

func compilerLog(size int) []byte {
	log := []byte("[    0s] == Building the packages\n[    0s] Executing(%build): /bin/sh -e\n")
	for n := 0; len(log) < size; n++ {
		log = fmt.Appendf(log, "[%5ds] gcc -O2 -g -Wall -Werror=format-security -Iinclude -c src/part%d/file%x.c -o file%[3]x.o\n", n/100, n/500, uint32(n)*2654435761)
		if n%5 == 0 {
			log = fmt.Appendf(log, "[%5ds] \x1b[1mfile%x.c:%d:5: \x1b[35mwarning:\x1b[0m unused variable 'x%[2]d'\n", n/100, n, n%900)
		}
	}
	return log
}

func ownProcessorTime(b *testing.B) time.Duration {
	var t unix.Timespec
	if err := unix.ClockGettime(unix.CLOCK_PROCESS_CPUTIME_ID, &t); err != nil {
		b.Fatal(err)
	}
	return time.Duration(t.Nano())
}

// awaitIdle lets the server move the logs into blobs, which would count as the pages' time.
func awaitIdle(b *testing.B) {
	for range 30 {
		before := ownProcessorTime(b)
		if time.Sleep(2 * time.Second); ownProcessorTime(b)-before < 100*time.Millisecond {
			return
		}
	}
	b.Fatal("the server does not come to rest")
}

func grepMillis(b *testing.B, log []byte) float64 {
	file := filepath.Join(b.TempDir(), "log")
	if err := os.WriteFile(file, append(log, logEnding...), 0o600); err != nil {
		b.Fatal(err)
	}
	grep := exec.CommandContext(b.Context(), "grep", "-cE", `rror: |ERROR|FAIL|: \*\*\* |undefined reference|not found`, file)
	if out, err := grep.Output(); err != nil || string(out) != "1\n" {
		b.Fatalf("grep says %q: %v", out, err)
	}
	return (grep.ProcessState.UserTime() + grep.ProcessState.SystemTime()).Seconds() * 1000
}
