//go:build full

package dist

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

// testFromClone installs Packhouse with the go command, and has it build its own packages.
func (r release) testFromClone(t *testing.T) {
	clone, bin := t.TempDir(), t.TempDir()
	run(t, "git", "clone", "--quiet", checkout, clone)
	// These settings only let Go's cache serve what "make dist" has compiled.
	run(t, "env", "GOBIN="+bin, "GOFLAGS=-trimpath", "CGO_ENABLED=0", "go", "-C", clone, "install", "./cmd/packhouse")
	s := serve(t, bin+"/packhouse", "serve", "--data="+t.TempDir(), "--distro=debian:12="+r.mirror)
	wantAll(t, s.get(t, "/about"), strings.TrimSpace(run(t, "git", "-C", clone, "rev-parse", "--short=12", "HEAD")))
	s.mainJob(t)

	o := s.checkOut(t, "self", "packhouse", "standard", "rpm")
	compiler := toolchain(t, clone)
	for _, repository := range []string{"standard", "rpm"} {
		f, err := os.Open(compiler)
		check(t, err)
		s.do(t, "PUT", "/build/self/"+repository+"/x86_64/_repository/"+filepath.Base(compiler), f)
	}
	script(t, `cp "$1"/recipe/* "$2"`, r.dir, o.Dir)
	o.Run("addremove")
	o.Run("commit", "-m", "Import")

	program := r.file(t, "*-linux-amd64")
	s.awaitPublished(t, "self", "standard", "packhouse")
	system := s.aptSystem(t, "self")
	system.Run("apt-get", "install", "-y", "packhouse")
	wantAll(t, system.Run("sh", "-c", "packhouse --version; cat /etc/subuid; ls /lib/systemd/system"), r.version, "packhouse-worker:", "packhouse-worker.service")
	run(t, "cmp", system.Path("/usr/bin/packhouse"), program)

	s.awaitPublished(t, "self", "rpm", "packhouse")
	rpm := filepath.Join(t.TempDir(), "packhouse.rpm")
	check(t, os.WriteFile(rpm, []byte(s.get(t, "/repositories/self/rpm/x86_64/packhouse-"+r.version+"-1.1.x86_64.rpm")), 0o644))
	wantProgram(t, rpm, program)
	if built, released := run(t, "rpm", "-qlp", "--nosignature", rpm), run(t, "rpm", "-qlp", r.file(t, "*.x86_64.rpm")); built != released {
		t.Errorf("the RPM has\n%s\nand that of make dist has\n%s", built, released)
	}
}

// toolchain returns this machine's Go as the deb that the recipes ask for, since Debian 12 has none.
// It carries what Go's cache has of other modules and of Packhouse, which spares each build five minutes.
func toolchain(t *testing.T, module string) string {
	version := strings.TrimPrefix(runtime.Version(), "go")
	series := strings.Join(strings.Split(version, ".")[:2], ".")
	root, home := t.TempDir(), "/usr/lib/go-"+series
	script(t, `root=$1 home=$1$2 module=$3
mkdir -p "$root/DEBIAN" "$home/bin" "$home/root" "$home/cache"
tar -C "$(go env GOROOT)" -ch --exclude=testdata --exclude='*_test.go' --exclude=src/cmd VERSION go.env bin lib pkg src | tar -C "$home/root" -x

# An entry of the cache is a file *-a, whose third word names a file *-d.
cd "$(go env GOCACHE)"
GOFLAGS=-trimpath CGO_ENABLED=0 go -C "$module" list -buildvcs=false -export -deps -f '{{with .Export}}{{.}}{{end}}' ./cmd/packhouse | sed "s|^$PWD/||" >"$root/outputs"
find . -name '*-a' -print0 | xargs -0 awk 'NR == FNR { wanted[substr($0, 4, 64)]; next } $3 in wanted { print FILENAME }' "$root/outputs" >"$root/actions"
cat "$root/outputs" "$root/actions" | xargs cp --parents -t "$home/cache"
rm "$root/outputs" "$root/actions"
chmod -R a+rX "$root"
chmod -R a+w "$home/cache"`, root, home, module)
	check(t, os.WriteFile(root+home+"/bin/go", fmt.Appendf(nil, "#!/bin/sh\nGOCACHE=%s/cache exec %[1]s/root/bin/go \"$@\"\n", home), 0o755))
	check(t, os.WriteFile(root+"/DEBIAN/control", fmt.Appendf(nil,
		"Package: golang-%s-go\nVersion: %s-1\nArchitecture: amd64\nMaintainer: Tests <tests@packhouse.invalid>\nDescription: Go\n", series, version), 0o644))
	deb := filepath.Join(t.TempDir(), "golang-"+series+"-go.deb")
	run(t, "dpkg-deb", "--root-owner-group", "-Znone", "--build", root, deb)
	return deb
}
