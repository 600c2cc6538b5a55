//go:build full

package oscbuild

import (
	"fmt"
	"html"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/osc"
	"github.com/packhouse-build/packhouse/internal/fixture/rpmdistro"
)

// spec returns a package of one file, which holds what command prints.
func spec(name, version, preamble, command string) string {
	return fmt.Sprintf(`Name: %s
Version: %s
Release: 0
Summary: A fruit
License: MIT
BuildArch: noarch
%s

%%description
A fruit.

%%install
mkdir -p %%{buildroot}/usr/share
%s > %%{buildroot}/usr/share/%%{name}

%%files
/usr/share/%%{name}
`, name, version, preamble, command)
}

func plumSpec(version, preamble string) string {
	return spec("plum", version, preamble, "echo plum %{version}-%{release}")
}

// jamSpec needs plum, which only the answer of the server's build can tell.
var jamSpec = spec("jam", "1.0", "BuildRequires: %(echo PLUM | tr A-Z a-z)", "sed 's/^/jam of /' /usr/share/plum")

func TestRPM(t *testing.T) {
	t.Parallel()
	s, rpms := newScene(t), rpmdistro.Serve(t)
	s.put(t, admin, "Base/_meta", fmt.Sprintf(`<project name="Base"><title/><description/><repository name="standard">
<download arch="x86_64" url=%q repotype="rpmmd"><pubkey>%s</pubkey></download><arch>x86_64</arch></repository></project>`,
		rpms.URL, html.EscapeString(rpms.PublicKey)))
	// obs-build calls su.
	s.put(t, admin, "Base/_config", rpms.Config+"VMInstall: util-linux libpam-modules\n")
	s.buildOn(t, "Base")
	s.put(t, user, project+"/_config", "%if %_repository == "+repository+"\nReleaseSuffix: .ripe\n%endif\n")
	s.commit(t, "plum", map[string]string{"plum.spec": plumSpec("1.0", "")})
	// osc 0.169 sends a recipe without its name, which here is not the package's.
	s.commit(t, "jam", map[string]string{"preserve.spec": jamSpec})
	defer s.startWorker(t)()
	wantAll(t, s.outcome(t, "jam"), `<status package="jam" code="succeeded"`)
	s.keepRoot(t, plumSpec("1.0", ""))

	osc.Each(t, func(t *testing.T, v osc.Version) {
		c, cache := s.checkout(t, v)
		plum, jam, kept := c.In("plum"), c.In("jam"), t.TempDir()
		result := filepath.Join(kept, "jam-1.0-1.2.ripe.noarch.rpm")

		if info := c.Run("api", "/build/"+project+"/"+repository+"/x86_64/jam/_buildinfo"); !strings.Contains(info, `"plum"`) || strings.Contains(info, "util-linux") {
			t.Errorf("the server's own root should have plum and no VMInstall package:\n%s", info)
		}
		jam.Run(build("--keep-pkgs", kept)...)
		wantAll(t, output(t, "rpm2cpio", result), "jam of plum 1.0-1.1.ripe\n")

		// Without their project's key, the server's packages are refused.
		replaceKey(t, filepath.Join(cache, project), rpms.PublicKey)
		wantAll(t, jam.Fail(build("--offline")...), "plum-1.0-1.1.ripe.noarch.rpm : public key not available")

		// The preferred package brings a requirement of its own.
		preferred := t.TempDir()
		plum.WriteFile("plum.spec", plumSpec("2.0", "Requires: make >= 4"))
		plum.Run(build("--keep-pkgs", preferred, "--release", "7")...)
		wantAll(t, jam.Run(build("--keep-pkgs", kept, "--prefer-pkgs", preferred)...), "installing make-")
		wantAll(t, output(t, "rpm2cpio", result), "jam of plum 2.0-7.ripe\n")

		// The answer was for the committed text alone.
		jam.WriteFile("preserve.spec", strings.Replace(jamSpec, "%(echo PLUM | tr A-Z a-z)", "quince", 1))
		wantAll(t, jam.Fail(build()...), "unresolvable: nothing provides quince")
	})
}

func replaceKey(t *testing.T, dir, key string) {
	t.Helper()
	files, err := filepath.Glob(filepath.Join(dir, "_pubkey*"))
	if len(files) != 1 {
		t.Fatalf("%s has the keys %q, %v", dir, files, err)
	}
	check(t, os.WriteFile(files[0], []byte(key), 0o644))
}
