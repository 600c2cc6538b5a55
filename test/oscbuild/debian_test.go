//go:build full

package oscbuild

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/distro"
	"github.com/packhouse-build/packhouse/internal/fixture/debian"
	"github.com/packhouse-build/packhouse/internal/fixture/osc"
)

const maintainer = "Test <test@example.invalid>"

// jamSources do without debhelper, which would make the root a third larger.
func jamSources(t *testing.T) map[string]string {
	return map[string]string{
		"jam-1.0.tar.gz":   output(t, "tar", "-C", t.TempDir(), "--transform", "s/^./jam-1.0/", "-cz", "."),
		"jam.dsc":          "Format: 1.0\nSource: jam\nBinary: jam\nArchitecture: all\nVersion: 1.0-1\nBuild-Depends: fig (>= 1:2)\n",
		"debian.changelog": "jam (1.0-1) unstable; urgency=low\n\n  * Boil.\n\n -- " + maintainer + "  Thu, 01 Jan 2026 00:00:00 +0000\n",
		"debian.control": "Source: jam\nSection: misc\nPriority: optional\nMaintainer: " + maintainer + "\nBuild-Depends: fig (>= 1:2)\n\n" +
			"Package: jam\nArchitecture: all\nDescription: jam\n",
		"debian.rules": `#!/usr/bin/make -f
clean build build-arch build-indep:
binary:
	mkdir -p debian/tmp/DEBIAN
	printf '%s\n' 's/^/jam of /' 'w debian/tmp/jam' | ed -s /usr/share/fig
	dpkg-gencontrol
	dpkg-deb -Znone --build debian/tmp ..
`,
	}
}

// figControl asks for ed in a way that osc has to translate.
const figControl = "Package: fig\nVersion: 1:2.0-3\nArchitecture: all\nMaintainer: " + maintainer +
	"\nDepends: nobody (>= 1) | ed (>> 1.2), libc6\nDescription: a fig\n"

func TestDebian(t *testing.T) {
	t.Parallel()
	preset, err := distro.Parse("debian:12=" + debian.Proxy(t))
	check(t, err)
	s := newScene(t, preset)
	s.buildOn(t, preset.Project())
	s.commit(t, "jam", jamSources(t))
	wantAll(t, s.outcome(t, "jam"), `code="unresolvable"`)
	s.keepRoot(t, "Source: fig\nVersion: 1\n")

	osc.Each(t, func(t *testing.T, v osc.Version) {
		c, _ := s.checkout(t, v)
		jam, preferred, kept := c.In("jam"), t.TempDir(), t.TempDir()
		wantAll(t, jam.Fail(build()...), "unresolvable: nothing provides fig")

		c.WriteFile("fig/DEBIAN/control", figControl)
		c.WriteFile("fig/usr/share/fig", "fig\n")
		output(t, "dpkg-deb", "--build", filepath.Join(c.Dir, "fig"), preferred)
		log := jam.Run(build("--prefer-pkgs", preferred, "--keep-pkgs", kept)...)
		wantAll(t, output(t, "dpkg-deb", "--fsys-tarfile", filepath.Join(kept, "jam_1.0-1_all.deb")), "jam of fig\n")
		if strings.Contains(log, "invalid user") {
			t.Errorf("base-files' script ran before base-passwd's:\n%s", log)
		}
	})
}
