//go:build bench

package bench

import (
	"bufio"
	"bytes"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

// BenchmarkClusterIdle measures the real program with its built-in workers and no distribution, once
// it has made its administrator, checked that password and shown a page. PACKHOUSE_BENCH_BINARY
// names one that is built already.
func BenchmarkClusterIdle(b *testing.B) {
	binary := os.Getenv("PACKHOUSE_BENCH_BINARY")
	if binary == "" {
		binary = filepath.Join(b.TempDir(), "packhouse")
		if out, err := exec.Command("go", "build", "-o", binary, "../cmd/packhouse").CombinedOutput(); err != nil {
			b.Fatalf("go build: %v\n%s", err, out)
		}
	}
	cmd := exec.Command(binary, "serve", "--data", b.TempDir(), "--listen", "127.0.0.1:0")
	cmd.Env, cmd.Stderr = append(os.Environ(), "PACKHOUSE_ADMIN_PASSWORD="+farmPassword), b.Output()
	out, err := cmd.StdoutPipe()
	check(b, err)
	check(b, cmd.Start())
	defer func() {
		check(b, cmd.Process.Signal(syscall.SIGTERM))
		check(b, cmd.Wait())
	}()
	welcome, err := bufio.NewReader(out).ReadString('\n')
	check(b, err)
	for _, path := range []string{"/source", "/"} {
		r, err := http.NewRequestWithContext(b.Context(), http.MethodGet, regexp.MustCompile(`http://\S+`).FindString(welcome)+path, nil)
		check(b, err)
		r.SetBasicAuth("Admin", farmPassword)
		response, err := http.DefaultClient.Do(r)
		check(b, err)
		if check(b, response.Body.Close()); response.StatusCode != http.StatusOK {
			b.Fatalf("%s: %s", path, response.Status)
		}
	}

	proc := func(name string) []byte {
		text, err := os.ReadFile(fmt.Sprintf("/proc/%d/%s", cmd.Process.Pid, name))
		check(b, err)
		return text
	}
	number := func(text string) float64 {
		n, err := strconv.ParseFloat(text, 64)
		check(b, err)
		return n
	}
	// The times of all threads, in user and in kernel mode, are in hundredths of a second.
	ticks := func() float64 {
		stat := proc("stat")
		fields := strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:]))
		return number(fields[11]) + number(fields[12])
	}
	const settling, watching = 12 * time.Second, 30 * time.Second
	time.Sleep(settling)
	before := ticks()
	time.Sleep(watching)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric((ticks()-before)/watching.Seconds(), "%core")
	for field, unit := range map[string]string{"VmRSS": "resident-MiB", "RssAnon": "of-which-own-MiB"} {
		b.ReportMetric(number(string(regexp.MustCompile(field + `:\s*(\d+)`).FindSubmatch(proc("status"))[1]))/1024, unit)
	}
}
