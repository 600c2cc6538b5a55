package spec_test

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/recipe"
	"github.com/packhouse-build/packhouse/internal/recipe/spec"
)

// run carries out a script with the host's rpm, as nobody and without a network.
type run struct {
	t      *testing.T
	in     recipe.Input
	script *job.Script
	// dir stands for /home.
	dir string
}

func must[T any](v T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
}

func start(t *testing.T, in recipe.Input, b recipe.Build) *run {
	t.Helper()
	r := &run{t, in, must(spec.Kind{}.Script(in, b))(t), t.TempDir()}
	for _, f := range in.Files {
		r.write(r.script.SourceDir+"/"+f.Name, must(io.ReadAll(must(in.Open(f.Name))(t)))(t))
	}
	for name, data := range r.script.Files {
		r.write(name, data)
	}
	must(exec.Command("chown", "-R", "nobody:nogroup", r.dir).Output())(t)
	return r
}

func (r *run) path(name string) string { return r.dir + strings.TrimPrefix(name, "/home") }

func (r *run) write(name string, data []byte) {
	must(0, os.MkdirAll(filepath.Dir(r.path(name)), 0o755))(r.t)
	must(0, os.WriteFile(r.path(name), data, 0o644))(r.t)
}

func (r *run) step(i int) {
	r.t.Helper()
	step := r.script.Steps[i]
	const enter = `mount --bind "$1" /home; cd "${2:-/}"; shift 2; exec setpriv --reuid=nobody --regid=nogroup --clear-groups "$@"`
	cmd := exec.Command("unshare", slices.Concat([]string{"--mount", "--net", "sh", "-ec", enter, "sh", r.dir, step.Dir}, step.Args)...)
	cmd.Env = append([]string{"PATH=/usr/bin:/bin", "LC_ALL=C.UTF-8"}, step.Env...)
	if out, err := cmd.CombinedOutput(); err != nil {
		r.t.Fatalf("%s: %v\n%s", step.Title, err, out)
	}
}

func (r *run) ask() *recipe.Info {
	r.t.Helper()
	r.step(0)
	return must(spec.Kind{}.Answered(r.in, must(os.ReadFile(r.path(r.script.Steps[0].Answer)))(r.t)))(r.t)
}

// build runs the last step, and returns the results' paths and their names.
func (r *run) build() (paths []string, names string) {
	r.t.Helper()
	r.step(len(r.script.Steps) - 1)
	for _, pattern := range r.script.Outputs {
		for _, path := range must(filepath.Glob(r.path(pattern)))(r.t) {
			paths, names = append(paths, path), names+" "+filepath.Base(path)
		}
	}
	return paths, strings.TrimSpace(names)
}

func query(t *testing.T, path, format string) string {
	t.Helper()
	return string(must(exec.Command("rpm", "-qp", "--qf", format, path).Output())(t))
}

var committed = time.Date(2025, 3, 4, 9, 30, 0, 0, time.UTC)

const program = head + `Source: jam.c
Patch0: sweet.patch
BuildRequires: gcc
URL: https://example.org/%{?fruit}/@BUILD_FLAVOR@
%description
%prep
%setup -cT
cp %{SOURCE0} .
%patch -P0 -p1
%build
gcc %{optflags} -o jam jam.c
%install
install -D jam %{buildroot}%{_bindir}/jam
%check
false
%files
%{_bindir}/jam
%changelog
%autochangelog
`

func programInput(t *testing.T) recipe.Input {
	in := input(t, debianRoot+"BuildFlags: nochecks\nOptflags: * -O1 -DJAR\nMacros:\n%fruit plum\n", "\uFEFF"+strings.ReplaceAll(program, "\n", "\r\n"),
		"jam.c", "int main(void) { return sour; }\n",
		"sweet.patch", "--- a/jam.c\n+++ b/jam.c\n@@ -1 +1 @@\n-int main(void) { return sour; }\n+int main(void) { return JAR; }\n",
		"jam.changes", strings.Repeat("-", 67)+"\nTue Mar  4 09:30:00 UTC 2025 - jam@example.org\n\n- Keep %(false) as text \\\n%files\n")
	in.Flavor = "fig"
	return in
}

func TestBuild(t *testing.T) {
	b := recipe.Build{Release: "3.1", DistURL: "obs://a/$(false)/%{name}/'", Time: committed}
	paths, names := start(t, programInput(t), b).build()
	if names != "jam-1-3.1.x86_64.rpm jam-1-3.1.src.rpm" {
		t.Fatalf("the results are %s", names)
	}
	got := query(t, paths[0], "%{DISTURL}|%{URL}|%{OPTFLAGS}|%{BUILDHOST}|%{BUILDTIME}|%{FILEMTIMES}|%{CHANGELOGTEXT}")
	want := fmt.Sprintf("%s|https://example.org/plum/fig|-O1 -DJAR|packhouse|%d|%[2]d|- Keep %%(false) as text \\ \n- %%files", b.DistURL, committed.Unix())
	if got != want {
		t.Errorf("got  %q\nwant %q", got, want)
	}
	again, _ := start(t, programInput(t), b).build()
	if !bytes.Equal(must(os.ReadFile(paths[0]))(t), must(os.ReadFile(again[0]))(t)) {
		t.Error("a second build gives other bytes")
	}
}

func TestDebugInfo(t *testing.T) {
	_, names := start(t, programInput(t), recipe.Build{Release: "3.1", Time: committed, DebugInfo: true}).build()
	if !strings.Contains(names, "jam-debuginfo-1-3.1.x86_64.rpm") {
		t.Errorf("the results are %s", names)
	}
}

func TestAsk(t *testing.T) {
	r := start(t, input(t, debianRoot, `Name: jam
Version: %(expr 1 + 1)
Release: %autorelease
Summary: Jam%{echo:noise}
License: MIT
BuildRequires: %{lua:print("plum".."-devel")} >= 1
BuildConflicts: %(echo pear)
%if %(expr 2 - 1)
#!BuildIgnore: %(echo salt)
%else
#!BuildRequires: ghost
%endif
%description
%package -n %(echo jelly)
Summary: Jelly
%description -n jelly
%generate_buildrequires
echo 'fig < 2'
%files
`), recipe.Build{Release: "3.1", Time: committed})
	want := "&{jam 2 %autorelease [jam jelly] [fig (<< 2) plum-devel (>= 1)] [pear] [salt] []   []}"
	if got := fmt.Sprint(r.ask()); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	if _, names := r.build(); names != "jam-2-3.1.x86_64.rpm jam-2-3.1.src.rpm" {
		t.Errorf("the results are %s", names)
	}
}

func TestAskWhileTheGeneratorIsMissing(t *testing.T) {
	text := head + "BuildRequires: recipe-reader\n%description\n%generate_buildrequires\nread-the-recipe\n"
	if got := start(t, input(t, rpmRoot, text), recipe.Build{}).ask(); !slices.Equal(got.Requires, []string{"recipe-reader"}) {
		t.Errorf("got %+v", got)
	}
}

func TestAskAboutArchitectures(t *testing.T) {
	in := input(t, rpmRoot, head+"ExclusiveArch: %(expr s390x)\n%description\n")
	if guess := must(spec.Kind{}.Parse(in))(t); guess.Excluded != "" {
		t.Errorf("a guess excludes the build: %s", guess.Excluded)
	}
	if got := start(t, in, recipe.Build{}).ask(); got.Excluded != "ExclusiveArch does not name x86_64" {
		t.Errorf("got %+v", got)
	}
}
