package worker_test

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"io"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/format/deb"
	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/format/prjconf"
	"github.com/packhouse-build/packhouse/internal/format/rpm"
	"github.com/packhouse-build/packhouse/internal/recipe"
	"github.com/packhouse-build/packhouse/internal/recipe/dsc"
)

func TestDebianPackage(t *testing.T) {
	s := serve(t)
	sources := map[string]string{
		"plum.dsc":       "Format: 1.0\nSource: plum\nBinary: plum\nArchitecture: all\nVersion: 1.0\nMaintainer: Test <test@example.invalid>\n",
		"debian.control": "Source: plum\nMaintainer: Test <test@example.invalid>\n\nPackage: plum\nArchitecture: all\nDescription: a fruit\n",
		"debian.rules": "#!/usr/bin/make -f\nclean build build-arch build-indep binary-arch:\nbinary binary-indep:\n" +
			"\tmkdir -p debian/tmp/DEBIAN\n\tinstall -D README debian/tmp/usr/share/plum/README\n\tdpkg-gencontrol\n\tdpkg-deb -b debian/tmp ..\n",
		"plum-1.0.tar.gz": tarball(t, "plum-1.0/README", "ripe\n"),
	}
	j := newJob(t)
	j.Root = debianRoot(t, "dpkg-dev", "fakeroot")
	in := recipe.Input{File: "plum.dsc", Config: &prjconf.Config{Arch: j.Arch}, Open: func(name string) (io.ReadCloser, error) {
		return io.NopCloser(strings.NewReader(sources[name])), nil
	}}
	for _, name := range slices.Sorted(maps.Keys(sources)) {
		f := s.file(name, sources[name])
		j.Sources, in.Files = append(j.Sources, f), append(in.Files, recipe.File{Name: name, Size: f.Size, SHA256: f.SHA256})
	}
	script, err := dsc.Kind{}.Script(in, recipe.Build{Release: "1.1", Time: time.Unix(1700000000, 0)})
	if err != nil {
		t.Fatal(err)
	}
	j.Script = *script

	first := s.submit(j).succeeds(t)
	p, err := deb.Read(strings.NewReader(first.results["plum_1.0-1+1.1_all.deb"]))
	if err != nil {
		t.Fatalf("%v among %q", err, slices.Sorted(maps.Keys(first.results)))
	}
	if last := p.Files[len(p.Files)-1]; last.Path != "/usr/share/plum/README" || last.User != "root" {
		t.Errorf("the package ends in %+v", last)
	}
	contains(t, first.text(), "== Layer 2 of 2", "Setting up dpkg-dev", "== Building the packages\n", "== Succeeded\n")
	for line := range strings.Lines(first.text()) {
		if !regexp.MustCompile(`^\[ *\d+s\] `).MatchString(line) || strings.Contains(line, "pre-dependency") {
			t.Errorf("the log has the line %q", line)
		}
	}
	if u := first.report.Usage; u.DownloadFiles != len(first.fetched) || u.DownloadBytes < 1<<20 || u.RootMillis == 0 ||
		u.ScriptMillis == 0 || u.PeakMemoryBytes < 1<<20 || u.DiskBytes < 50<<20 {
		t.Errorf("usage %+v after %d downloads", u, len(first.fetched))
	}

	j.Script.Steps = []job.Step{rootStep(`test -z "$(dpkg --audit)"; test -L /bin; policy-rc.d || test $? = 101`)}
	again := s.submit(j).succeeds(t)
	if len(again.fetched) > 0 || strings.Count(again.text(), "taken from the cache") != 2 {
		t.Errorf("the second build fetched %d files:\n%s", len(again.fetched), again.text())
	}
}

const spec = `Name: plum
Version: 1.0
Release: 1
Summary: A fruit
License: Apache-2.0
BuildRequires: make
%description
A fruit.
%install
printf 'all:\n\tinstall -D /dev/null %{buildroot}/usr/share/plum/%%s\n' "$(id -un)" | make -f -
%files
/usr/share/plum/abuild
`

func TestRPMPackage(t *testing.T) {
	s := newServer(t)
	s.start(withSlots(2))
	j := newJob(t, job.Step{Title: "Building", Args: []string{"rpmbuild", "-bb", "plum.spec"}, Dir: sourceDir}, step("rpm -qf /usr/bin/make; test -L /bin"))
	j.Root, j.Sources = rpmRoot(t, "make"), []job.File{s.file("plum.spec", spec)}
	j.Script.Outputs = []string{job.Home + "/rpmbuild/RPMS/*/*.rpm"}

	// Both slots need both layers at the same time.
	tasks := []*task{s.submit(j), s.submit(j)}
	var fetched []string
	for _, k := range tasks {
		k.succeeds(t)
		fetched = append(fetched, k.fetched...)
		if len(k.results) != 1 {
			t.Fatalf("%d results:\n%s", len(k.results), k.text())
		}
		for _, content := range k.results {
			if p, err := rpm.Read(strings.NewReader(content)); err != nil || !slices.Equal(p.Paths(), []string{"/usr/share/plum/abuild"}) {
				t.Errorf("the result is not the package: %v", err)
			}
		}
	}
	slices.Sort(fetched)
	if n := len(fetched); len(slices.Compact(fetched)) != n || tasks[0].slot == tasks[1].slot {
		t.Errorf("%s and %s fetched some of %d files twice", tasks[0].slot, tasks[1].slot, n)
	}
	if both := tasks[0].text() + tasks[1].text(); strings.Count(both, "taken from the cache") != 2 {
		t.Errorf("a layer was not made exactly once:\n%s", both)
	}
	j.Root = rpmRoot(t)
	checkIsolation(t, s, j, sharedDir)
}

func tarball(t *testing.T, name, content string) string {
	t.Helper()
	var out bytes.Buffer
	zw := gzip.NewWriter(&out)
	tw := tar.NewWriter(zw)
	if err := tw.WriteHeader(&tar.Header{Name: name, Mode: 0o644, Size: int64(len(content))}); err != nil {
		t.Fatal(err)
	}
	_, _ = io.WriteString(tw, content)
	tw.Close()
	zw.Close()
	return out.String()
}

func TestScript(t *testing.T) {
	s := serve(t)
	inDir := step(`{ pwd; echo "$FRUIT $LANG"; stat -c %U:%a ../sources/a . ../conf/c; cat ../sources/* ../conf/c; } >../out/seen`)
	inDir.Dir, inDir.Env = job.Home+"/work", []string{"FRUIT=fig", "LANG=C"}
	j := newJob(t, inDir, rootStep("id -un >out/who"), step("echo to stderr >/dev/stderr; printf 'no newline'"))
	j.Sources = []job.File{s.file("a", "source\n"), s.file("b c", "replaced\n"), s.file("d", "source\n"), s.file("empty", "")}
	j.Script.Files = map[string][]byte{sourceDir + "/b c": []byte("file\n"), job.Home + "/conf/c": []byte("conf\n")}
	k := s.submit(j).succeeds(t)
	want := map[string]string{"who": "root\n", "seen": "/home/abuild/work\nfig C\nabuild:644\nabuild:755\nabuild:644\nsource\nfile\nsource\nconf\n"}
	if !maps.Equal(k.results, want) {
		t.Errorf("results %q, want %q", k.results, want)
	}
	contains(t, k.text(), "s] to stderr\n", "s] no newline\n")
}

func TestOnlyRegularFilesAreResults(t *testing.T) {
	s := serve(t)
	j := newJob(t, step(`cd out; echo yes >'a b%#?'; : >empty; chmod 0 empty; ln -s /etc/passwd link; mkfifo pipe; mkdir dir
		rmdir ../linked; ln -s /etc ../linked; ln -s /etc ../deep/one; mkdir ../deep/two; echo deep >../deep/two/passwd`))
	j.Script.Outputs = []string{outDir + "/*", outDir + "/a*", job.Home + "/linked/*", job.Home + "/deep/*/passwd"}
	want := map[string]string{"a b%#?": "yes\n", "empty": "", "passwd": "deep\n"}
	if k := s.submit(j).succeeds(t); !maps.Equal(k.results, want) {
		t.Errorf("results %q, want %q", k.results, want)
	}
}

func TestFailures(t *testing.T) {
	s := serve(t)
	whole := tarball(t, "README", strings.Repeat("plum ", 1000))
	unpacks := step("echo 'fix.patch does not apply'; exit 1")
	unpacks.Unpacks = true
	answers := func(script string) job.Step {
		asking := step(script)
		asking.Answer = job.Home + "/answer"
		return asking
	}
	for _, c := range []struct {
		name    string
		step    job.Step
		change  func(*job.Job)
		outcome job.Outcome
		cause   string
	}{
		{"status", step("exit 3"), nil, job.Failed, `"Testing" ended with exit status 3`},
		{"signal", step("kill -ABRT $$"), nil, job.Failed, "signal SIGABRT"},
		{"no such command", job.Step{Args: []string{"ghost"}}, nil, job.Failed, `"ghost" ended with exit status 127`},
		{"unpacking", unpacks, nil, job.Broken, "fix.patch does not apply"},
		{"sound archive", step("false"), func(j *job.Job) { j.Sources = []job.File{s.file("plum.tar.gz", whole)} }, job.Failed, "exit status 1"},
		{"corrupt archive", step("tar -xf sources/plum.tar.gz"), func(j *job.Job) { j.Sources = []job.File{s.file("plum.tar.gz", whole[:60])} },
			job.Broken, "plum.tar.gz is corrupt"},
		{"no answer", answers("true"), nil, job.Failed, "left no answer"},
		{"linked answer", answers("ln -s /etc/passwd answer"), nil, job.Failed, "not a regular file"},
		{"huge answer", answers("truncate -s 2M answer"), nil, job.Failed, "limit of 1.0 MiB"},
		{"one name twice", step("mkdir out/{a,b}; touch out/{a,b}/x"), func(j *job.Job) { j.Script.Outputs = []string{outDir + "/*/*"} },
			job.Failed, "have the same name"},
		{"name not in UTF-8", step(`touch out/$'\xff'`), nil, job.Failed, "not UTF-8"},
		{"path in a source's name", step("true"), func(j *job.Job) { j.Sources = []job.File{s.file("../x", "")} }, job.Failed, `"../x" is not a file name`},
		{"corrupt package", step("true"), func(j *job.Job) {
			j.Root.Layers = append(j.Root.Layers, job.Layer{Packages: []job.Package{{File: s.file("fig.deb", "no package")}}})
		}, job.Failed, "cannot install the root: fig.deb"},
		{"nothing preinstalled", step("true"), func(j *job.Job) {
			j.Root.Layers = []job.Layer{{Packages: []job.Package{{File: s.file("fig.deb", "no package")}}}}
		}, job.Failed, "Preinstall"},
	} {
		t.Run(c.name, func(t *testing.T) {
			j := newJob(t, c.step)
			if c.change != nil {
				c.change(&j)
			}
			k := s.submit(j).expect(t, c.outcome, c.cause)
			contains(t, k.text(), k.report.Cause)
			if len(k.results) > 0 {
				t.Errorf("results %q", k.results)
			}
		})
	}
	k := s.submit(newJob(t, step("false"), step("echo reached"))).expect(t, job.Failed, "")
	if strings.Contains(k.text(), "reached") {
		t.Error("a step ran after a failure")
	}
}

func TestAnswer(t *testing.T) {
	s := serve(t)
	asking := step("echo fig | tee ask/answer")
	asking.Answer = job.Home + "/ask/answer"
	j := newJob(t, asking, step("touch out/done"))
	refused := s.submit(j, func(k *task) { k.refuses = true })
	accepted := s.submit(j).succeeds(t)
	if refused.wait(t).answer != "fig\n" || len(refused.results) > 0 || refused.report.Outcome != "" {
		t.Errorf("after the refusal of %q: %q, %+v", refused.answer, refused.results, refused.report)
	}
	contains(t, refused.text(), "s] fig\n")
	if accepted.answer != "fig\n" || len(accepted.results) != 1 {
		t.Errorf("after the answer %q: %q", accepted.answer, accepted.results)
	}
}

// checkKeptDirectory needs a worker that has not built the packages plum and fig with a Cache.
func checkKeptDirectory(t *testing.T, s *server) {
	t.Helper()
	j := newJob(t, step("echo x >>.cache/tool/count; cp .cache/tool/count out; touch .cache/other"))
	j.Script.Cache = job.Home + "/.cache/tool"
	for _, c := range [][2]string{{"plum", "x\n"}, {"fig", "x\n"}, {"plum", "x\nx\n"}} {
		j.Package = c[0]
		if got := s.submit(j).succeeds(t).results["count"]; got != c[1] {
			t.Errorf("%s counted %q, want %q", c[0], got, c[1])
		}
	}
}

func TestKeptDirectory(t *testing.T) {
	for _, kept := range shelf(sharedDir, "kept") {
		if err := os.RemoveAll(kept); err != nil {
			t.Fatal(err)
		}
	}
	checkKeptDirectory(t, serve(t))
	if found, _ := filepath.Glob(filepath.Join(sharedDir, "builds/kept/*/content/count")); len(found) != 2 {
		t.Errorf("the worker keeps %q", found)
	}
}
