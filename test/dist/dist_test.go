//go:build full

// Package dist checks what "make dist" makes of HEAD, with the tools that its users have.
// With PACKHOUSE_TEST_DIST=DIR it checks the files there instead.
package dist

import (
	"debug/elf"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/debian"
)

const checkout = "../.."

// release is the output of "make dist".
type release struct{ dir, version, mirror string }

func TestRelease(t *testing.T) {
	r := release{dir: os.Getenv("PACKHOUSE_TEST_DIST"), mirror: debian.Proxy(t)}
	if r.dir == "" {
		r.dir = t.TempDir()
		run(t, "make", "-C", checkout, "-f", "packaging/dist.mk", "dist", "DIST="+r.dir)
	}
	r.version = strings.TrimSuffix(strings.TrimPrefix(filepath.Base(r.file(t, "*-source.tar.gz")), "packhouse-"), "-source.tar.gz")
	t.Run("files", r.testFiles)
	t.Run("lintian", r.testLintian)
	t.Run("shell", r.testShell)
	t.Run("again", r.testSameBytes)
	t.Run("deb", r.testDeb)
	t.Run("rpm", r.testRPM)
	t.Run("image", r.testImage)
	t.Run("clone", r.testFromClone)
}

// file returns the one file that matches.
func (r release) file(t *testing.T, pattern string) string {
	t.Helper()
	names, _ := filepath.Glob(filepath.Join(r.dir, pattern))
	if len(names) != 1 {
		t.Fatalf("%s matches %q", pattern, names)
	}
	return names[0]
}

func (r release) testFiles(t *testing.T) {
	if sums := script(t, `cd "$1" && sha256sum --strict --check SHA256SUMS`, r.dir); strings.Count(sums, ": OK") != 8 {
		t.Errorf("want two programs, debs and RPMs, the image and the sources:\n%s", sums)
	}
	for arch, rpmArch := range map[string]string{"amd64": "x86_64", "arm64": "aarch64"} {
		program, deb, rpm := r.file(t, "*-linux-"+arch), r.file(t, "*_"+arch+".deb"), r.file(t, "*."+rpmArch+".rpm")
		f, err := elf.Open(program)
		check(t, err)
		if f.Section(".interp") != nil || f.Section(".dynamic") != nil {
			t.Errorf("%s is not static", program)
		}
		check(t, f.Close())
		wantAll(t, run(t, "qemu-"+rpmArch, program, "--version"), "packhouse version "+r.version+"\n")
		wantAll(t, run(t, "dpkg-deb", "--field", deb), "Version: "+r.version+"-1\n", "Architecture: "+arch+"\n")
		wantAll(t, run(t, "rpm", "--query", "--package", rpm), "packhouse-"+r.version+"-1."+rpmArch)
		wantAll(t, run(t, "rpm", "--checksig", rpm), "digests OK")
		wantProgram(t, deb, program)
		wantProgram(t, rpm, program)
		run(t, "cmp", filepath.Join(r.unpackImage(t, arch), "rootfs/usr/bin/packhouse"), program)
	}
	// Emulation gives no sandbox, but all else runs.
	s := serve(t, "qemu-aarch64", r.file(t, "*-linux-arm64"), "serve", "--workers=0", "--data="+t.TempDir())
	s.do(t, "PUT", "/source/fruit/_meta", strings.NewReader(`<project name="fruit"><title>Ripe</title><description/></project>`))
	wantAll(t, s.get(t, "/source/fruit/_meta"), "Ripe")
}

// wantProgram checks that a deb or an RPM has the very bytes of a program.
func wantProgram(t *testing.T, pkg, program string) {
	t.Helper()
	extract := `dpkg-deb --fsys-tarfile "$1" | tar -xO`
	if filepath.Ext(pkg) == ".rpm" {
		extract = `rpm2cpio "$1" | cpio --quiet -i --to-stdout`
	}
	script(t, extract+` ./usr/bin/packhouse | cmp - "$2"`, pkg, program)
}

func (r release) testLintian(t *testing.T) {
	// That tag is for uploads to Debian itself.
	run(t, "lintian", "--allow-root", "--fail-on=error,warning", "--suppress-tags=initial-upload-closes-no-bugs", r.file(t, "*_amd64.deb"))
}

func (r release) testShell(t *testing.T) {
	root := t.TempDir()
	run(t, "dpkg-deb", "--extract", r.file(t, "*_amd64.deb"), root)
	t.Setenv("PATH", root+"/usr/bin:"+os.Getenv("PATH"))
	t.Setenv("MANPATH", root+"/usr/share/man")
	t.Setenv("XDG_DATA_DIRS", root+"/usr/share")
	wantAll(t, run(t, "man", "packhouse", "worker"), "--slots", "PACKHOUSE_SLOTS", r.version)
	if warnings := script(t, `for page in "$MANPATH"/man1/*; do man --warnings --local-file "$page" >/dev/null; done`); warnings != "" {
		t.Error(warnings)
	}
	const complete = `set +e; . /usr/share/bash-completion/bash_completion; _completion_loader packhouse
COMP_LINE=$* COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)); COMP_POINT=${#COMP_LINE}
$(complete -p packhouse | sed 's/.*-F \([^ ]*\).*/\1/') 2>/dev/null; echo "${COMPREPLY[@]}"`
	wantAll(t, script(t, complete, "packhouse", "admin", "pas"), "password\n")
	wantAll(t, script(t, complete, "packhouse", "serve", "--lis"), "--listen")
}

func (r release) testSameBytes(t *testing.T) {
	again := t.TempDir()
	script(t, `umask 077; git clone --quiet "$1" "$2"; TZ=Asia/Tokyo make -C "$2" -f packaging/dist.mk dist`, checkout, again)
	run(t, "diff", r.dir+"/SHA256SUMS", again+"/dist/SHA256SUMS")
}

func TestVersions(t *testing.T) {
	version, err := filepath.Abs(checkout + "/packaging/version")
	check(t, err)
	versions := strings.Fields(script(t, `cd "$1"; git init --quiet
commit() { git -c user.name=Tests -c user.email=tests@packhouse.invalid commit --quiet --allow-empty -m change; }
for tag in "" v1.2.0-rc1 "" v1.2.0 "" v1.2.1; do commit; [ -z "$tag" ] || git tag "$tag"; "$2"; done`, t.TempDir(), version))
	if len(versions) != 6 || versions[1] != "1.2.0~rc1" || versions[3] != "1.2.0" {
		t.Fatal(versions)
	}
	for i, later := range versions[1:] {
		run(t, "dpkg", "--compare-versions", versions[i], "lt", later)
		wantAll(t, run(t, "rpm", "--eval", `%[v"`+versions[i]+`" < v"`+later+`"]`), "1")
	}
}

func run(t *testing.T, args ...string) string {
	t.Helper()
	out, err := exec.Command(args[0], args[1:]...).CombinedOutput()
	if err != nil {
		t.Fatalf("%q: %v\n%s", args, err, out)
	}
	return string(out)
}

func script(t *testing.T, text string, args ...string) string {
	t.Helper()
	return run(t, append([]string{"bash", "-eo", "pipefail", "-c", text, "bash"}, args...)...)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantAll(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in:\n%s", part, text)
		}
	}
}
