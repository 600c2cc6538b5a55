//go:build bench

package bench

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"context"
	"crypto/md5"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/distro"
	"github.com/packhouse-build/packhouse/internal/fixture/debian"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/sandbox"
	"github.com/packhouse-build/packhouse/internal/server"
	"github.com/packhouse-build/packhouse/internal/worker"
)

func TestMain(m *testing.M) {
	sandbox.Init()
	m.Run()
}

// BenchmarkCommit times a small debhelper package from its commit to the signed repository,
// in turns with bare dpkg-buildpackage in a prepared root, and with OBS at its best.
func BenchmarkCommit(b *testing.B) {
	mirror := debian.Proxy(b)
	d, err := distro.Parse("debian:12=" + mirror)
	if err != nil {
		b.Fatal(err)
	}
	s := newSubject(b, server.Options{Distros: []distro.Distro{d}})
	work, err := s.Embed(b.Context(), worker.Options{Slots: 2})
	s.check(err)
	ctx, stop := context.WithCancel(b.Context())
	stopped := make(chan error)
	go func() { stopped <- work(ctx) }()
	defer func() { stop(); s.check(<-stopped) }()
	s.setUp("", `<path project="Debian:12" repository="standard"/>`)
	floor := debian.NewOverlay(b, debian.Root(b, "build-essential", "debhelper", "fakeroot"))
	peer := startBuildingOBS(b)

	published := func(name, last, needs string) time.Duration {
		sources := trivialSource(b, name, needs)
		start := time.Now()
		s.commit(name, sources)
		if status := s.await(last, "building", "publishing"); status.Code != plan.Succeeded {
			b.Fatalf("%+v", status)
		}
		return time.Since(start)
	}
	// measure changes plum and waits for last, which takes that many builds.
	measure := func(b *testing.B, runs, builds int, last string) {
		var ours, bare, theirs []time.Duration
		for range runs {
			ours, bare = append(ours, published("plum", last, "")), append(bare, time.Duration(builds)*bareBuild(b, floor))
			theirs = append(theirs, peer.published(b, "plum", last, trivialSource(b, "plum", "")))
		}
		report(b, medianMillis(ours)/1000, map[string]float64{"bare": medianMillis(bare) / 1000, "obs": medianMillis(theirs) / 1000})
	}

	published("plum", "plum", "")
	peer.add(b, "plum", trivialSource(b, "plum", ""))
	b.Run("first-root", func(b *testing.B) {
		product, err := s.Builds.Product(b.Context(), account.System, build.Ref{Project: benchProject, Repository: "main", Arch: "x86_64", Unit: "plum"})
		s.check(err)
		b.ReportMetric(float64(len(product.Root)), "packages")
		b.ReportMetric(float64(strings.Count(peer.call(b, "GET /build/"+benchProject+"/main/x86_64/plum/_buildinfo", ""), "<bdep ")), "obs-packages")
		report(b, float64(product.Usage.RootMillis)/1000, map[string]float64{
			"mmdebstrap": bootstrap(b, mirror).Seconds(), "obs": peer.rootTime(b, "plum").Seconds(),
		})
	})
	peer.add(b, "image", map[string]string{"_preinstallimage": "Name: base\nBuildRequires: debhelper\n"})
	b.Run("warm", func(b *testing.B) { measure(b, 5, 1, "plum") })
	for _, link := range [][2]string{{"fig", "plum"}, {"pear", "fig"}} {
		name, needs := link[0], link[1]
		published(name, name, needs)
		peer.add(b, name, trivialSource(b, name, needs))
	}
	b.Run("chain-of-3", func(b *testing.B) { measure(b, 3, 3, "pear") })
}

// report prints our seconds beside each peer's.
func report(b *testing.B, seconds float64, peers map[string]float64) {
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(seconds, "packhouse-s")
	for peer, theirs := range peers {
		b.ReportMetric(theirs, peer+"-s")
		b.ReportMetric(seconds/theirs, "time/"+peer)
	}
}

// trivialSource returns a package that compiles nothing, and differs from call to call. It
// copies in what it needs, so that a change goes down the whole chain.
func trivialSource(b *testing.B, name, needs string) map[string]string {
	const who = "Bench <bench@packhouse.invalid>"
	depends, rules := "debhelper-compat (= 13)", "#!/usr/bin/make -f\n%:\n\tdh $@\n"
	if needs != "" {
		depends += ", " + needs
		rules += "execute_after_dh_install:\n\tcat /usr/share/" + needs + "/stamp >> debian/" + name + "/usr/share/" + name + "/stamp\n"
	}
	tree := fstest.MapFS{}
	for path, text := range map[string]string{
		"stamp":                fmt.Sprintln(time.Now().UnixNano()),
		"debian/install":       "stamp usr/share/" + name + "\n",
		"debian/source/format": "3.0 (native)\n",
		"debian/rules":         rules,
		"debian/changelog":     name + " (1.0) unstable; urgency=low\n\n  * Measure.\n\n -- " + who + "  Mon, 01 Jan 2024 00:00:00 +0000\n",
		"debian/control": "Source: " + name + "\nSection: misc\nPriority: optional\nMaintainer: " + who + "\nBuild-Depends: " + depends +
			"\n\nPackage: " + name + "\nArchitecture: all\nDescription: a fruit\n",
	} {
		file := &fstest.MapFile{Data: []byte(text), Mode: 0o644, ModTime: time.Now().Add(-time.Hour)}
		if tree[name+"-1.0/"+path] = file; path == "debian/rules" {
			file.Mode = 0o755
		}
	}
	var packed bytes.Buffer
	compressed := gzip.NewWriter(&packed)
	archive := tar.NewWriter(compressed)
	if err := errors.Join(archive.AddFS(tree), archive.Close(), compressed.Close()); err != nil {
		b.Fatal(err)
	}
	tarball := name + "_1.0.tar.gz"
	return map[string]string{tarball: packed.String(), name + "_1.0.dsc": fmt.Sprintf(
		"Format: 3.0 (native)\nSource: %s\nBinary: %[1]s\nArchitecture: all\nVersion: 1.0\nMaintainer: %s\nBuild-Depends: %s\nFiles:\n %x %d %s\n",
		name, who, depends, md5.Sum(packed.Bytes()), packed.Len(), tarball)}
}

// bareBuild times dpkg-buildpackage alone, as an ordinary user, on sources that are unpacked.
func bareBuild(b *testing.B, root *debian.Overlay) time.Duration {
	root.WriteFile("/plum.tar.gz", []byte(trivialSource(b, "plum", "")["plum_1.0.tar.gz"]))
	output := root.Run("setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups", "bash", "-ec",
		`cd "$(mktemp -d)"; tar xf /plum.tar.gz; chmod -R u+w .; cd plum-1.0
		start=$(date +%s%N); dpkg-buildpackage -us -uc -b >../log 2>&1 || cat ../log; echo $(($(date +%s%N) - start))`)
	var took time.Duration
	if _, err := fmt.Sscan(output, &took); err != nil {
		b.Fatal(output)
	}
	return took
}

// bootstrap times the making of a like root by Debian's fastest tool. The first run only fills the proxy.
func bootstrap(b *testing.B, mirror string) (took time.Duration) {
	for _, mode := range []string{"--variant=extract", "--variant=essential"} {
		start := time.Now()
		output, err := exec.Command("mmdebstrap", "--quiet", mode, "--include=build-essential,debhelper,fakeroot", debian.Suite,
			filepath.Join(b.TempDir(), "root"), "deb "+mirror+" "+debian.Suite+" main").CombinedOutput()
		if took = time.Since(start); err != nil {
			b.Fatalf("%v: %s", err, output)
		}
	}
	return took
}
