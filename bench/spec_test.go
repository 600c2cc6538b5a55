//go:build bench

package bench

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

// specPeerSample bounds the specs that rpmspec reads, at a process each.
const specPeerSample = 500

// specDefines are the macros that both parsers get.
var specDefines = []string{
	"--define", "fedora 45", "--define", "dist .fc45", "--define", "autorelease(e:s:pb:n) 1", "--define", "autochangelog %{nil}",
}

// specAnswer is one line of "packhouse recipe --json".
type specAnswer struct {
	File, Name, Version, Error string
	BuildRequires              []string
	Exact                      bool
}

// BenchmarkSpec reads the .spec files in the directory PACKHOUSE_BENCH_SPECS, or else made-up
// ones, beside rpmspec. Rates are per second of processor time, but for the wall's. A wrong exact answer fails it.
func BenchmarkSpec(b *testing.B) {
	dir := os.Getenv("PACKHOUSE_BENCH_SPECS")
	if dir == "" {
		dir = generateSpecs(b, 5000)
	}
	files, err := filepath.Glob(filepath.Join(dir, "*.spec"))
	if err != nil || len(files) == 0 {
		b.Fatalf("no spec files in %s: %v", dir, err)
	}
	binary := filepath.Join(b.TempDir(), "packhouse")
	if out, err := exec.Command("go", "build", "-o", binary, "../cmd/packhouse").CombinedOutput(); err != nil {
		b.Fatalf("go build: %v\n%s", err, out)
	}
	var out []byte
	var ours, wall, peer time.Duration
	for b.Loop() {
		cmd := exec.Command(binary, slices.Concat([]string{"recipe", "--json"}, specDefines, files)...)
		start := time.Now()
		// One spec that cannot be read makes the status 1.
		if out, err = cmd.Output(); bytes.Count(out, []byte("\n")) != len(files) {
			b.Fatalf("packhouse recipe: %v", err)
		}
		ours, wall = cmd.ProcessState.UserTime()+cmd.ProcessState.SystemTime(), time.Since(start)
	}
	var asked, parsed, agreed, exact float64
	for line := range bytes.Lines(out) {
		var got specAnswer
		if err := json.Unmarshal(line, &got); err != nil {
			b.Fatal(err)
		}
		if got.Exact {
			exact++
		}
		if asked == specPeerSample {
			continue
		}
		want, took := askRPMSpec(b, got.File)
		if asked, peer = asked+1, peer+took; want == "" {
			continue
		}
		if parsed++; got.String() == want {
			agreed++
		} else if got.Exact {
			b.Errorf("%s is exactly %s, but rpmspec says %s", got.File, got, want)
		}
	}
	if parsed == 0 {
		b.Fatal("rpmspec read no spec: can the user nobody read them?")
	}
	rate, peerRate := float64(len(files))/ours.Seconds(), asked/peer.Seconds()
	b.ReportMetric(rate, "specs/s")
	b.ReportMetric(float64(len(files))/wall.Seconds(), "wall-specs/s")
	b.ReportMetric(peerRate, "rpmspec-specs/s")
	b.ReportMetric(rate/peerRate, "times-rpmspec")
	b.ReportMetric(100*agreed/parsed, "%agree")
	b.ReportMetric(100*exact/float64(len(files)), "%exact")
}

func (a specAnswer) String() string {
	requires := slices.Sorted(slices.Values(a.BuildRequires))
	return fmt.Sprintf("%s %s %q", a.Name, a.Version, slices.Compact(requires))
}

// askRPMSpec returns rpmspec's answer, or "". A spec runs shell and Lua, so that happens as
// nobody and without a network.
func askRPMSpec(b *testing.B, file string) (string, time.Duration) {
	query := []string{"-q", "--srpm", "--qf", `\n@%{NAME}\n@%{VERSION}\n[@%{REQUIRENEVRS}\n]`, file}
	cmd := exec.Command("rpmspec", slices.Concat(specDefines, query)...)
	cmd.Env = []string{"PATH=/usr/bin:/bin", "HOME=/nonexistent"}
	cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET, Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
	out, err := cmd.Output()
	if cmd.ProcessState == nil {
		b.Fatalf("rpmspec: %v", err)
	}
	took := cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
	var fields []string
	for line := range strings.Lines(string(out)) {
		if field, ok := strings.CutPrefix(strings.TrimSpace(line), "@"); ok && !strings.HasPrefix(field, "rpmlib(") {
			fields = append(fields, field)
		}
	}
	if err != nil || len(fields) < 2 {
		return "", took
	}
	return specAnswer{Name: fields[0], Version: fields[1], BuildRequires: fields[2:]}.String(), took
}

// generateSpecs writes specs of about 8 kB, the mean of Fedora's.
func generateSpecs(b *testing.B, n int) string {
	dir := b.TempDir()
	for _, name := range []string{dir, filepath.Dir(dir)} {
		if err := os.Chmod(name, 0o755); err != nil {
			b.Fatal(err)
		}
	}
	for i := range n {
		var s strings.Builder
		fmt.Fprintf(&s, "%%global stem plum%d\n%%bcond tests %d\n%%define fruit() %%{1}-devel%%{?_isa}\n", i, i%2)
		s.WriteString("Name: lib%{stem}\nVersion: 1.2\nRelease: 1%{?dist}\nSummary: Plums\nLicense: MIT\n")
		s.WriteString("URL: https://example.org/%{stem}\nSource0: %{url}/%{name}-%{version}.tar.gz\nPatch0: %{stem}-stones.patch\n")
		for j := range 4 + i%12 {
			fmt.Fprintf(&s, "BuildRequires: %%{fruit fig%d} >= 1.%[1]d\n", j)
		}
		s.WriteString("%if %{with tests} && 0%{?fedora} > 40\nBuildRequires: (pear or quince)\n%endif\n")
		s.WriteString("%ifarch %{ix86} x86_64\nBuildRequires: nasm\n%endif\n%description\n" + strings.Repeat("A library that takes the stones out of plums.\n", 5))
		for j := range i % 4 {
			fmt.Fprintf(&s, "%%package part%d\nSummary: %%{summary}\nRequires: %%{name}%%{?_isa} = %%{version}-%%{release}\n%%description part%[1]d\nA part.\n", j)
		}
		s.WriteString("%prep\n%setup -q\n%build\n%cmake -DSTONES=OFF \\\n  -DTESTS=%{with tests}\n%cmake_build\n%install\n")
		s.WriteString(strings.Repeat("install -Dm644 plum.h %{buildroot}%{_includedir}/%{stem}/plum.h\n", 10))
		s.WriteString("%files\n%license COPYING\n" + strings.Repeat("%{_libdir}/%{name}.so.*\n", 12) + "%changelog\n")
		s.WriteString(strings.Repeat("* Mon Jan 06 2025 Builder <builder@example.org> - 1.2-1\n- Rebuilt for a newer version of the compiler and its libraries\n\n", 48))
		if err := os.WriteFile(filepath.Join(dir, fmt.Sprintf("plum%d.spec", i)), []byte(s.String()), 0o644); err != nil {
			b.Fatal(err)
		}
	}
	return dir
}
