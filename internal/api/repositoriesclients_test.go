package api

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/format/rpm/rpmtest"
	"github.com/packhouse-build/packhouse/internal/publish"
	pt "github.com/packhouse-build/packhouse/internal/publish/publishtest"
)

// TestPackageManagers has each client install into an empty root, with all its checks on.
func TestPackageManagers(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, d *db.DB) {
		s, w := newPublishServer(t, d)
		t.Run("apt", func(t *testing.T) { testApt(t, s, w.Repository(t, "home:alice:deb", "debian")) })
		for name, types := range map[string]string{"gzip": "rpm-md", "zstd": "rpm-md:compression-zstd"} {
			// Each database takes one compression, as the clients are slow.
			if (name == "gzip") == strings.HasSuffix(t.Name(), "sqlite") {
				t.Run(name, func(t *testing.T) { testDnfAndZypper(t, s, w.Repository(t, "home:alice:rpm", types)) })
			}
		}
	})
}

// asRoot makes a command line run as root, of a user namespace if need be.
func asRoot(args ...string) []string {
	if os.Geteuid() == 0 {
		return args
	}
	return append([]string{"unshare", "--map-root-user"}, args...)
}

func wantFile(t *testing.T, path, want string) {
	t.Helper()
	if got, err := os.ReadFile(path); err != nil || string(got) != want {
		t.Errorf("%s has %q, want %q: %v", path, got, want, err)
	}
}

// newAptRoot returns an empty root that has one source, and the command line of its apt-get.
func newAptRoot(t *testing.T, address string, key []byte) (root string, aptGet []string) {
	root = t.TempDir()
	source := fmt.Sprintf(" [signed-by=%s/key.asc] %s ./\n", root, address)
	pt.Write(root, pt.Files{
		"key.asc": key, "etc/apt/sources.list": []byte("deb" + source + "deb-src" + source), "var/lib/dpkg/status": nil,
		"apt.conf": fmt.Appendf(nil, `Dir "%s"; Dir::State::status "%[1]s/var/lib/dpkg/status"; APT::Sandbox::User "root";
			Acquire::http::Proxy "DIRECT"; DPkg::Options { "--root=%[1]s"; "--log=/dev/null"; "--force-unsafe-io"; };`, root),
	})
	for _, dir := range []string{"etc/apt/apt.conf.d", "etc/apt/preferences.d", "var/lib/apt", "var/cache/apt", "var/log/apt"} {
		pt.Must(0, os.MkdirAll(filepath.Join(root, dir), 0o755))
	}
	return root, asRoot("env", "APT_CONFIG="+root+"/apt.conf", "LC_ALL=C", "apt-get", "--yes")
}

func testApt(t *testing.T, s *sourceServer, r *pt.Repository) {
	build := func(version, content string) {
		r.Offer("x86_64", "plum", pt.Deb(t, "plum", version, content, "Depends: fig"), pt.Source("plum", version, content))
		r.Publish()
	}
	r.Offer("x86_64", "fig", pt.Deb(t, "fig", "2:1~rc1", "fig"))
	build("1-1+1.1", "first")
	address := publish.URLPath(r.Name, "main")
	key := []byte(s.must("", "GET "+address+"Release.key", ""))
	root, aptGet := newAptRoot(t, s.URL+address, key)
	apt := func(args ...string) string {
		t.Helper()
		out := pt.Run(t, root, slices.Concat(aptGet, args)...)
		if strings.Contains(out, "W: ") || strings.Contains(out, "Ign:") {
			t.Errorf("apt-get %v is not content:\n%s", args, out)
		}
		return out
	}
	wantAll(t, apt("update", "-o", "Debug::Acquire::http=1"), "/by-hash/SHA256/")

	// The client holds the older index while a rebuild, with another upstream tarball, is published.
	build("1-1+2.1", "second")
	apt("install", "plum")
	apt("source", "plum")
	wantFile(t, root+"/usr/share/fig/content", "fig")
	wantFile(t, root+"/usr/share/plum/content", "first")
	wantFile(t, root+"/plum-1/content", "first")

	pt.Must(0, os.RemoveAll(root+"/plum-1"))
	pt.Must(0, os.Remove(root+"/plum_1.orig.tar.gz"))
	apt("update")
	apt("upgrade")
	apt("source", "plum")
	wantFile(t, root+"/usr/share/plum/content", "second")
	wantFile(t, root+"/plum-1/content", "second")

	serial := r.Publish().Serial
	pt.Must(0, r.Signer.Create(t.Context(), account.System, r.Name, ""))
	r.Await(func(s publish.Status) bool { return s.Serial > serial })
	out, err := exec.CommandContext(t.Context(), aptGet[0], append(aptGet[1:], "update", "--error-on=any")...).CombinedOutput()
	if err == nil || !strings.Contains(string(out), "NO_PUBKEY") {
		t.Errorf("apt does not notice another key: %v\n%s", err, out)
	}
}

func testDnfAndZypper(t *testing.T, s *sourceServer, r *pt.Repository) {
	// The fillers make indexes of several chunks, and fig keeps the signature of an earlier key.
	for i := range 4 {
		fillers := pt.Files{}
		for j := range 25 {
			name := fmt.Sprint("filler", i, "x", j)
			fillers[name+".rpm"] = rpmtest.Package{Name: name}.Bytes(t)
		}
		r.Offer("x86_64", fmt.Sprint("filler", i*7), fillers)
	}
	r.Offer("x86_64", "fig", pt.RPMs(t, pt.Spec("fig", "1^2.gitab", "1.1")))
	r.Publish()
	pt.Must(0, r.Signer.Create(t.Context(), account.System, r.Name, ""))
	build := func(release string) {
		r.Offer("x86_64", "plum", pt.RPMs(t, pt.Spec("plum", "1~rc", release, "Requires: fig >= 1")))
		r.Publish()
	}
	build("1.1")

	repoFile := publish.URLPath(r.Name, "main") + r.Name + ".repo"
	dnfRoot, zypperRoot := t.TempDir(), t.TempDir()
	pt.Write(dnfRoot, pt.Files{"etc/yum.repos.d/test.repo": []byte(s.must("", "GET "+repoFile, ""))})
	run := func(root string, command ...string) func(...string) string {
		return func(args ...string) string {
			t.Helper()
			return pt.Run(t, root, asRoot(slices.Concat([]string{"env", "LC_ALL=C", "no_proxy=127.0.0.1", "ZYPP_LOGFILE=/dev/null"}, command, args)...)...)
		}
	}
	dnf := run(dnfRoot, "dnf", "--assumeyes", "--noplugins", "--installroot", dnfRoot, "--releasever=1", "--setopt=reposdir="+dnfRoot+"/etc/yum.repos.d")
	zypper := run(zypperRoot, "zypper", "--non-interactive", "--gpg-auto-import-keys", "--root", zypperRoot)
	check := func(release string) {
		t.Helper()
		for _, root := range []string{dnfRoot, zypperRoot} {
			wantFile(t, root+"/usr/share/fig/content", "1.1")
			wantFile(t, root+"/usr/share/plum/content", release)
			if keys := run(root, "rpm", "--root", root)("--query", "gpg-pubkey"); strings.Count(keys, "gpg-pubkey-") != 2 {
				t.Errorf("want the present and the earlier key, got:\n%s", keys)
			}
		}
	}
	wantAll(t, dnf("install", "plum"), "Key imported successfully")
	zypper("addrepo", "--gpgcheck-strict", s.URL+repoFile)
	zypper("refresh")
	zypper("install", "plum")
	check("1.1")

	build("1.2")
	dnf("--refresh", "upgrade")
	zypper("refresh")
	zypper("update")
	check("1.2")
	wantAll(t, dnf("repoquery", "--file", "/usr/share/plum/content"), "plum-0:1~rc-1.2.noarch")
	if out := zypper("search", "filler"); strings.Count(out, "| package") != 100 {
		t.Errorf("zypper finds:\n%s", out)
	}
}
