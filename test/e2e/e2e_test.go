package e2e

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"html"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/packhouse-build/packhouse/internal/fixture/debian"
	"github.com/packhouse-build/packhouse/internal/fixture/osc"
	"github.com/packhouse-build/packhouse/internal/fixture/rpmdistro"
)

// The base projects.
const (
	debian12 = "Debian:12"
	rpmBase  = "Fixture"
)

// scene is one server for all tests, since its first roots take most of the time.
type scene struct {
	*service
	mirror string
	// instance is its name in DISTURLs.
	instance string
	rpms     *rpmdistro.Distro
}

// slowTests has some only with the build tag "full".
var slowTests []func(*scene, *testing.T)

func TestPackhouse(t *testing.T) {
	t.Parallel()
	s := newScene(t)
	s.open(t)
	s.testAll(t)
	// It has a server of its own, which in TestCluster would join the cluster.
	t.Run("secure", func(t *testing.T) { testSecureServer(t, s.binary) })
}

func newScene(t *testing.T) *scene {
	s := &scene{instance: "packhouse", mirror: debian.Proxy(t), rpms: rpmdistro.Serve(t)}
	s.service = &service{owner: t, binary: compile(t), data: filepath.Join(t.TempDir(), "data")}
	s.flags = []string{"--distro", "debian:12=" + s.mirror, "--allow-outbound", "127.0.0.1/32"}
	return s
}

func (s *scene) open(t *testing.T) {
	s.flags = append(s.flags, "--demo", "--workers", "2")
	// The ordinary user's worker and local build still make their roots from nothing.
	if err := errors.Join(os.Mkdir(s.data, 0o700), os.Symlink(debian.KeptLayers(t, "e2e", "../.."), filepath.Join(s.data, "worker"))); err != nil {
		t.Fatal(err)
	}
	s.serve(t)
	s.addRPMBase(t)
}

func (s *scene) addRPMBase(t *testing.T) {
	s.do(t, http.MethodPut, "/source/"+rpmBase+"/_meta", fmt.Sprintf(`<project name=%q><title/><description/><repository name="standard">
<download arch="x86_64" url=%q repotype="rpmmd"><pubkey>%s</pubkey></download><arch>x86_64</arch></repository></project>`,
		rpmBase, s.rpms.URL, html.EscapeString(s.rpms.PublicKey)))
	s.do(t, http.MethodPut, "/source/"+rpmBase+"/_config", s.rpms.Config)
	// One key for the projects below it.
	s.do(t, http.MethodPut, "/source/test/_meta", `<project name="test"><title/><description/></project>`)
}

func (s *scene) testAll(t *testing.T) {
	t.Run("demo", s.testDemo)
	t.Run("debuginfo", s.testDebugInfo)
	t.Run("guide", func(t *testing.T) { osc.Each(t, s.testGuide) })
	t.Run("collab", func(t *testing.T) { osc.Each(t, s.testCollaboration) })
	t.Run("browser", s.testBrowser)
	t.Run("rebuilds", s.testRebuilds)
	t.Run("inexact", s.testInexactSpecs)
	t.Run("hostile", s.testHostileRecipe)
	t.Run("bad", s.testBadSources)
	t.Run("staging", s.testStaging)
	t.Run("maintenance", s.testMaintenance)
	t.Run("worker", s.testOrdinaryWorker)
	for _, test := range slowTests {
		test(s, t)
	}
	t.Run("kill", s.testKill)
}

// tarball returns a .tar.gz with the files below top.
func tarball(t *testing.T, top string, content files) string {
	tree := fstest.MapFS{}
	for name, text := range content {
		tree[top+"/"+name] = &fstest.MapFile{Data: []byte(text), Mode: 0o644}
	}
	tree[top] = &fstest.MapFile{Mode: fs.ModeDir | 0o755}
	var packed bytes.Buffer
	compressed := gzip.NewWriter(&packed)
	archive := tar.NewWriter(compressed)
	if err := errors.Join(archive.AddFS(tree), archive.Close(), compressed.Close()); err != nil {
		t.Fatal(err)
	}
	return packed.String()
}

// spec returns a package that installs one file, with more lines in its preamble and a script
// that runs in %install.
func spec(name, preamble, script string) files {
	return files{name + ".spec": fmt.Sprintf(`Name: %s
Version: 1.0
Release: 0
Summary: A fruit
License: MIT
BuildArch: noarch
%s

%%description
A fruit.

%%install
mkdir -p %%{buildroot}/usr/share/%%{name}
cd %%{buildroot}/usr/share/%%{name}
touch content
%s

%%files
/usr/share/%%{name}
`, name, preamble, script)}
}

// aptSystem returns a clean Debian that knows one of the server's repositories.
func (s *scene) aptSystem(t *testing.T, repository string) *debian.Overlay {
	system := debian.NewOverlay(t, debian.Root(t, "apt"))
	system.WriteFile("/etc/apt/keyrings/packhouse.asc", []byte(s.get(t, repository+"Release.key")))
	system.WriteFile("/etc/apt/sources.list.d/packhouse.list", []byte("deb [signed-by=/etc/apt/keyrings/packhouse.asc] "+s.url+repository+" ./\n"))
	return system
}

func aptInstall(system *debian.Overlay, packages ...string) {
	system.Run("apt-get", "update", "--error-on=any")
	system.Run(append([]string{"apt-get", "install", "-y", "--no-install-recommends"}, packages...)...)
}

func (s *scene) testDemo(t *testing.T) {
	s.await(t, `To change it|did not finish`)
	wantAll(t, s.text(), "apiurl = "+s.url, "pass = "+s.password, "downloaded ", "greet for RPM: succeeded")
	system := s.aptSystem(t, strings.TrimPrefix(s.await(t, `echo 'deb \[\S+\] (\S+) \./'`), s.url))
	aptInstall(system, "greet")
	wantAll(t, system.Run("greet", "apt"), "Hello, apt, from Packhouse.")
	root := s.rpms.Install(t, rpmdistro.Zypper, s.await(t, `zypper addrepo (\S+)`), "greet")
	wantAll(t, root.Run("/usr/bin/greet", "zypper"), "Hello, zypper, from Packhouse.")
}

// testDebugInfo builds the demo again, in the roots that it has made.
func (s *scene) testDebugInfo(t *testing.T) {
	s.await(t, `To change it|did not finish`)
	published := func() string {
		s.settle(t, "demo")
		return s.get(t, "/repositories/demo/Debian_12/Packages") + s.get(t, "/repositories/demo/RPM/x86_64/")
	}
	if listing := published(); strings.Contains(listing, "dbgsym") || strings.Contains(listing, "debuginfo") {
		t.Errorf("without the flag:\n%s", listing)
	}
	s.do(t, http.MethodPost, "/source/demo?cmd=set_flag&flag=debuginfo&status=enable", "")
	s.do(t, http.MethodPost, "/build/demo?cmd=rebuild", "")
	wantAll(t, published(), "Package: greet-dbgsym\n", "greet-debuginfo-1.0-1.2.x86_64.rpm")
}
