//go:build bench

package bench

import (
	"crypto/md5"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/fixture/debian"
)

// The lists of OBS's project config. They make a root as small as Packhouse's.
const (
	obsPreinstall = "base-files base-passwd bash coreutils dash debconf debianutils diffutils dpkg findutils gawk grep gzip " +
		"init-system-helpers libc-bin libsystemd0 perl sed user-setup util-linux xz-utils"
	obsRequired = "build-essential bsdutils fakeroot hostname login ncurses-base ncurses-bin perl-base sysvinit-utils tar"
)

// startBuildingOBS returns an OBS whose benchProject builds on Debian.
func startBuildingOBS(b *testing.B) *obs {
	o := startOBS(b, debian.Debs(b, strings.Fields("debhelper "+obsPreinstall+" "+obsRequired)...))
	o.addProject(b, "Debian:12", `<publish><disable/></publish><repository name="standard"><arch>x86_64</arch></repository>`)
	o.call(b, "PUT /source/Debian:12/_config", "Repotype: debian\nExpandFlags: preinstallexpand\nPrefer: gawk -lsb-base\n"+
		"Preinstall: "+obsPreinstall+"\nRequired: "+obsRequired+"\n"+
		"Runscripts: base-passwd user-setup base-files gawk\nOrder: user-setup:base-files\n")
	o.addProject(b, benchProject, `<repository name="main"><path project="Debian:12" repository="standard"/><arch>x86_64</arch></repository>`)
	return o
}

// add makes a package, and waits until it is built.
func (o *obs) add(b *testing.B, name string, files map[string]string) {
	o.addPackage(b, benchProject, name)
	o.commit(b, name, files)
	if results := o.settle(b); !strings.Contains(results, `package="`+name+`" code="succeeded"`) {
		b.Fatalf("%s\n%s", results, o.logs())
	}
}

// logged returns the log of a package's last build.
func (o *obs) logged(b *testing.B, name string) string {
	return o.call(b, "GET /build/"+benchProject+"/main/x86_64/"+name+"/_log?nostream=1", "")
}

// rootTime returns how long the last build of a package took to get to its sources.
func (o *obs) rootTime(b *testing.B, name string) time.Duration {
	log := o.logged(b, name)
	stamp := regexp.MustCompile(`\[ *(\d+s)\] dpkg-source: `).FindStringSubmatch(log)
	if stamp == nil {
		b.Fatalf("dpkg-source did not run:\n%s", log)
	}
	took, err := time.ParseDuration(stamp[1])
	check(b, err)
	return took
}

// published commits a package, and times how long it takes until the package last is published anew.
func (o *obs) published(b *testing.B, name, last string, files map[string]string) time.Duration {
	before, start := o.stanza(last), time.Now()
	o.commit(b, name, files)
	for now := before; now == before || now == ""; now = o.stanza(last) {
		if time.Sleep(20 * time.Millisecond); time.Since(start) > patience {
			b.Fatalf("OBS has not published %s:\n%s", last, o.logs())
		}
	}
	took := time.Since(start)
	o.settle(b)
	if log := o.logged(b, last); !strings.Contains(log, "unpacking preinstall image") {
		b.Fatalf("OBS used no preinstall image:\n%s", log)
	}
	return took
}

// stanza returns a package's entry in the published index, once Release covers that index.
func (o *obs) stanza(name string) string {
	dir := filepath.Join(o.dir, "data/repos", benchProject, "main")
	index, _ := os.ReadFile(filepath.Join(dir, "Packages"))
	release, _ := os.ReadFile(filepath.Join(dir, "Release"))
	for stanza := range strings.SplitSeq(string(index), "\n\n") {
		if strings.HasPrefix(stanza, "Package: "+name+"\n") && strings.Contains(string(release), fmt.Sprintf("%x", md5.Sum(index))) {
			return stanza
		}
	}
	return ""
}
