//go:build bench

package bench

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/fixture/debian"
	"github.com/packhouse-build/packhouse/internal/format/arch"
)

// resolvedSource is one line of "packhouse resolve --json".
type resolvedSource struct {
	Source, Version, Error string
	Packages               []string
}

// resolveCost is what one run of a command took.
type resolveCost struct {
	wall, cpu time.Duration
	peakMiB   float64
}

// BenchmarkResolve makes the roots of all sources of Debian 12 main, from the text of the indexes.
// OBS's expander is the peer for time and memory, and dose-builddebcheck says which have a root.
func BenchmarkResolve(b *testing.B) {
	packages, sources := debian.Index(b, debian.Suite, "Packages"), debian.Index(b, debian.Suite, "Sources")
	dir := b.TempDir()
	binary, config := filepath.Join(dir, "packhouse"), filepath.Join(dir, "config")
	if out, err := exec.Command("go", "build", "-o", binary, "../cmd/packhouse").CombinedOutput(); err != nil {
		b.Fatalf("go build: %v\n%s", err, out)
	}
	if err := os.WriteFile(config, []byte(resolvePeerConfig(b, packages)), 0o644); err != nil {
		b.Fatal(err)
	}

	ourFile, peerFile := filepath.Join(dir, "ours"), filepath.Join(dir, "peer")
	var ours, peer resolveCost
	for b.Loop() {
		ours = measureResolve(b, ourFile, binary, "resolve", "--json", "--packages", packages, "--sources", sources)
		peer = measureResolve(b, peerFile, "perl", "testdata/bssolv.pl", packages, sources, config)
	}
	satisfiable := doseSatisfiable(b, packages, sources)
	resolved := checkResolved(b, ourFile, newRootChecker(b, packages, sources), satisfiable)
	peerResolved := 0
	eachResolveLine(b, peerFile, func(line []byte) {
		if _, rest, _ := bytes.Cut(line, []byte(" ")); bytes.HasPrefix(rest, []byte("ok ")) {
			peerResolved++
		}
	})

	b.ReportMetric(0, "ns/op")
	b.ReportMetric(100*float64(resolved)/float64(len(satisfiable)), "%-of-dose")
	b.ReportMetric(100*float64(peerResolved)/float64(len(satisfiable)), "bssolv-%-of-dose")
	b.ReportMetric(ours.wall.Seconds(), "s")
	b.ReportMetric(peer.wall.Seconds(), "bssolv-s")
	b.ReportMetric(ours.wall.Seconds()/peer.wall.Seconds(), "time/bssolv")
	b.ReportMetric(ours.cpu.Seconds()/peer.cpu.Seconds(), "cpu/bssolv")
	b.ReportMetric(ours.peakMiB, "MiB")
	b.ReportMetric(peer.peakMiB, "bssolv-MiB")
}

// resolvePeerConfig asks OBS for the same base set as "packhouse resolve" has, and settles the
// choices within that set.
func resolvePeerConfig(b *testing.B, packages string) string {
	config := "Prefer: mawk -lsb-base -libelogind0 -libfontconfig1-dev\nPrefer: build-essential:make\nRequired: build-essential"
	var name string
	eachResolveLine(b, packages, func(line []byte) {
		if rest, ok := bytes.CutPrefix(line, []byte("Package: ")); ok {
			name = string(rest)
		} else if string(line) == "Essential: yes" {
			config += " " + name
		}
	})
	return config + "\n"
}

// measureResolve runs a command with its output in a file. GNU time starts it, because the
// kernel counts the memory of the process that forks into a child's peak.
func measureResolve(b *testing.B, output string, args ...string) resolveCost {
	file, err := os.Create(output)
	if err != nil {
		b.Fatal(err)
	}
	defer file.Close()
	var stderr bytes.Buffer
	cmd := exec.Command("/usr/bin/time", append([]string{"-f", "%M"}, args...)...)
	cmd.Stdout, cmd.Stderr = file, &stderr
	start := time.Now()
	if err := cmd.Run(); err != nil {
		b.Fatalf("%s: %v\n%s", args[0], err, &stderr)
	}
	cost := resolveCost{wall: time.Since(start), cpu: cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()}
	lines := strings.Split(strings.TrimSpace(stderr.String()), "\n")
	kib, err := strconv.ParseFloat(lines[len(lines)-1], 64)
	if err != nil {
		b.Fatal(err)
	}
	cost.peakMiB = kib / 1024
	return cost
}

// checkResolved verifies every root, and counts those of the satisfiable sources.
func checkResolved(b *testing.B, output string, checker *rootChecker, satisfiable map[string]bool) (resolved int) {
	answered := 0
	eachResolveLine(b, output, func(line []byte) {
		var s resolvedSource
		if err := json.Unmarshal(line, &s); err != nil {
			b.Fatal(err)
		}
		answered++
		key := s.Source + "=" + s.Version
		if s.Error != "" {
			if satisfiable[key] {
				b.Logf("%s: %s", key, s.Error)
			}
			return
		}
		if err := checker.check(key, s.Packages); err != nil {
			b.Errorf("the root of %s: %v", key, err)
		} else if satisfiable[key] {
			resolved++
		}
	})
	if answered != len(checker.sources) {
		b.Errorf("got %d answers for %d sources", answered, len(checker.sources))
	}
	return resolved
}

// doseSatisfiable returns the "name=version" of each source that dose-builddebcheck finds a
// root for. That takes minutes, so its report is kept for as long as the indexes stay the same.
func doseSatisfiable(b *testing.B, packages, sources string) map[string]bool {
	sum := sha256.Sum256(append(readResolveFile(b, packages), readResolveFile(b, sources)...))
	dir := debian.Cached(b, fmt.Sprintf("dose-%x", sum[:8]), func(dir string) error {
		native := "--deb-native-arch=" + arch.Debian(arch.Host())
		report, err := exec.Command("nice", "dose-builddebcheck", native, "--successes", "--failures", packages, sources).Output()
		// Status 1 says that some source has no root.
		if exit, ok := errors.AsType[*exec.ExitError](err); err != nil && (!ok || exit.ExitCode() != 1) {
			return err
		}
		return os.WriteFile(filepath.Join(dir, "report"), report, 0o644)
	})
	entry := regexp.MustCompile(`package: (\S+)\n +version: (\S+)\n.*\n.*\n +status: ok`)
	satisfiable := map[string]bool{}
	for _, m := range entry.FindAllStringSubmatch(string(readResolveFile(b, filepath.Join(dir, "report"))), -1) {
		satisfiable[m[1]+"="+m[2]] = true
	}
	if len(satisfiable) == 0 {
		b.Fatal("dose-builddebcheck's report names no satisfiable source")
	}
	return satisfiable
}

func readResolveFile(b *testing.B, path string) []byte {
	data, err := os.ReadFile(path)
	if err != nil {
		b.Fatal(err)
	}
	return data
}

func eachResolveLine(b *testing.B, path string, visit func(line []byte)) {
	file, err := os.Open(path)
	if err != nil {
		b.Fatal(err)
	}
	defer file.Close()
	lines := bufio.NewScanner(file)
	lines.Buffer(nil, 16<<20)
	for lines.Scan() {
		visit(lines.Bytes())
	}
	if err := lines.Err(); err != nil {
		b.Fatal(err)
	}
}
