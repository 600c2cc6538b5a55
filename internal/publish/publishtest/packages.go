package publishtest

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"crypto/md5"
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/deb"
)

// Run runs a command in dir, and returns its output. The test ends if it fails.
func Run(t testing.TB, dir string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), args[0], args[1:]...)
	cmd.Dir = dir
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", strings.Join(args, " "), err, out)
	}
	return string(out)
}

// Write writes files below dir, with their directories.
func Write(dir string, files Files) {
	for name, content := range files {
		path := filepath.Join(dir, name)
		Must(0, os.MkdirAll(filepath.Dir(path), 0o755))
		Must(0, os.WriteFile(path, content, 0o644))
	}
}

// Deb has dpkg-deb make a package that installs content as /usr/share/NAME/content.
// fields are more lines of its control file.
func Deb(t testing.TB, name, version, content string, fields ...string) Files {
	dir := t.TempDir()
	control := fmt.Sprintf("Package: %s\nVersion: %s\nArchitecture: all\nMaintainer: Packhouse <packhouse@localhost>\nDescription: a test\n", name, version)
	control += strings.Join(fields, "\n") + "\n"
	Write(dir, Files{"root/DEBIAN/control": []byte(control), "root/usr/share/" + name + "/content": []byte(content)})
	Run(t, dir, "dpkg-deb", "-Zzstd", "--root-owner-group", "--build", "root", "out.deb")
	return Files{name + "_" + deb.WithoutEpoch(version) + "_all.deb": Must(os.ReadFile(filepath.Join(dir, "out.deb")))}
}

// Source returns a 3.0 (quilt) source package, whose upstream tarball has the file "content".
func Source(name, version, content string) Files {
	_, upstream, _ := deb.SplitVersion(version)
	stem := name + "_" + deb.WithoutEpoch(version)
	orig, packaging := name+"_"+upstream+".orig.tar.gz", stem+".debian.tar.gz"
	files := Files{orig: tarball(name+"-"+upstream+"/content", content), packaging: tarball("debian/source/format", "3.0 (quilt)\n")}
	weak := fmt.Appendf(nil, "Format: 3.0 (quilt)\nSource: %s\nBinary: %[1]s\nArchitecture: all\nVersion: %s\nFiles:\n", name, version)
	strong := []byte("Checksums-Sha256:\n")
	for _, file := range []string{orig, packaging} {
		weak = fmt.Appendf(weak, " %x %d %s\n", md5.Sum(files[file]), len(files[file]), file)
		strong = fmt.Appendf(strong, " %x %d %s\n", sha256.Sum256(files[file]), len(files[file]), file)
	}
	files[stem+".dsc"] = append(weak, strong...)
	return files
}

func tarball(name, content string) []byte {
	var out bytes.Buffer
	compressed := gzip.NewWriter(&out)
	archive := tar.NewWriter(compressed)
	Must(0, archive.WriteHeader(&tar.Header{Name: name, Mode: 0o644, Size: int64(len(content))}))
	Must(archive.Write([]byte(content)))
	Must(0, archive.Close())
	Must(0, compressed.Close())
	return out.Bytes()
}

// RPMs has rpmbuild make the source and binary packages of a spec.
func RPMs(t testing.TB, spec string) Files {
	dir := t.TempDir()
	Write(dir, Files{"test.spec": []byte(spec)})
	Run(t, dir, "rpmbuild", "-ba", "--nodeps", "--dbpath", dir+"/db", "-D", "_topdir "+dir, "-D", "_rpmfilename %{NAME}-%{VERSION}-%{RELEASE}.%{ARCH}.rpm",
		"-D", "__os_install_post %nil", "-D", "_invalid_encoding_terminates_build 0", "test.spec")
	files := Files{}
	for _, path := range Must(filepath.Glob(dir + "/*RPMS/*.rpm")) {
		files[filepath.Base(path)] = Must(os.ReadFile(path))
	}
	return files
}

// Spec returns the spec of a package that installs its release as /usr/share/NAME/content.
// tags are more lines of its preamble.
func Spec(name, version, release string, tags ...string) string {
	return fmt.Sprintf(`Name: %s
Version: %s
Release: %s
Summary: A test
License: MIT
BuildArch: noarch
%s
%%description
A test.
%%install
mkdir -p %%buildroot/usr/share/%%name
printf %%release >%%buildroot/usr/share/%%name/content
%%files
/usr/share/%%name
`, name, version, release, strings.Join(tags, "\n"))
}
