package deb

import (
	"archive/tar"
	"bytes"
	"crypto/md5"
	"crypto/sha256"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const plumControl = "Package: plum\nVersion: 1.0-1\nArchitecture: all\nMaintainer: Test <test@example.org>\nDescription: a fruit\n It is  blue.\n"

func run(t *testing.T, dir, script string) string {
	t.Helper()
	cmd := exec.Command("sh", "-ec", script)
	cmd.Dir = dir
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", script, err, out)
	}
	return string(out)
}

func TestReadWhatDpkgWrites(t *testing.T) {
	dir := t.TempDir()
	run(t, dir, "mkdir -p p/DEBIAN p/bin; printf '"+plumControl+`' >p/DEBIAN/control
		echo true >p/DEBIAN/postinst; echo ripe >p/bin/plum; chmod 755 p/DEBIAN p/DEBIAN/postinst; chmod 4755 p/bin/plum; ln -s plum p/bin/sloe`)
	contents := map[string]bool{}
	for _, compression := range []string{"none", "gzip", "xz", "zstd"} {
		run(t, dir, "dpkg-deb --root-owner-group -Z"+compression+" -b p p.deb")
		data, err := os.ReadFile(filepath.Join(dir, "p.deb"))
		if err != nil {
			t.Fatal(err)
		}
		p, err := Read(bytes.NewReader(data))
		if err != nil {
			t.Fatalf("%s: %v", compression, err)
		}
		if p.Control.Text() != plumControl || string(p.Members["postinst"]) != "true\n" || len(p.Members) != 1 {
			t.Errorf("%s: the control archive is %q and %q", compression, p.Control.Text(), p.Members)
		}
		want := []File{
			{"/bin/plum", 0o755 | os.ModeSetuid, 5, "root", "root", "", fmt.Sprintf("%x", sha256.Sum256([]byte("ripe\n")))},
			{"/bin/sloe", 0o777 | os.ModeSymlink, 0, "root", "root", "plum", ""},
		}
		if !slices.Equal(p.Files[2:], want) {
			t.Errorf("%s: the files are %v", compression, p.Files)
		}
		header := fmt.Sprintf("%x", md5.Sum([]byte(run(t, dir, "ar p p.deb $(ar t p.deb | grep control)"))))
		if b := p.Binary; b.HeaderMD5 != header || b.Size != int64(len(data)) || b.Digest != fmt.Sprintf("sha256:%x", sha256.Sum256(data)) {
			t.Errorf("%s: got %+v", compression, b)
		}
		contents[p.Binary.Content] = true
	}
	if len(contents) != 1 {
		t.Error("the compression alters the content")
	}
}

// tarOf makes an archive. A name that ends in "*" is executable.
func tarOf(files map[string]string) string {
	var b bytes.Buffer
	w := tar.NewWriter(&b)
	for _, name := range slices.Sorted(maps.Keys(files)) {
		h := &tar.Header{Name: "./" + strings.TrimSuffix(name, "*"), Mode: 0o644, Size: int64(len(files[name]))}
		if strings.HasSuffix(name, "*") {
			h.Mode = 0o755
		}
		_ = w.WriteHeader(h)
		_, _ = w.Write([]byte(files[name]))
	}
	w.Close()
	return b.String()
}

// arOf makes an archive of names and contents in turn.
func arOf(members ...string) string {
	archive := Magic
	for m := range slices.Chunk(members, 2) {
		archive += fmt.Sprintf("%-48s%-10d`\n%s%s", m[0], len(m[1]), m[1], "\n"[:len(m[1])%2])
	}
	return archive
}

func debOf(control, data map[string]string) string {
	return arOf("debian-binary", "2.0\n", "_extra", "x", "control.tar/", tarOf(control), "data.tar", tarOf(data))
}

func withControl(text string) string {
	return debOf(map[string]string{"control": text}, map[string]string{"plum": "ripe"})
}

func TestBadPackages(t *testing.T) {
	good := withControl(plumControl)
	for _, c := range []struct{ data, want string }{
		{"<html>", "not a Debian package"},
		{arOf("plum.o", "x"), `"plum.o" in place of debian-binary`},
		{arOf("debian-binary", "3.0\n"), `unknown package format "3.0"`},
		{arOf("debian-binary", "2.0\n", "control.tar", tarOf(nil)), "control file: no fields"},
		{arOf("debian-binary", "2.0\n", "control.tar", tarOf(map[string]string{"control": plumControl})), "ends before its data.tar"},
		{arOf(slices.Repeat([]string{"_x", ""}, 99)...), "more than 32 members"},
		{withControl(strings.Replace(plumControl, "plum", "../plum", 1)), "bad package name"},
		{withControl(strings.Replace(plumControl, "1.0", "1/0", 1)), "bad version"},
		{withControl(strings.Replace(plumControl, "all", "a/b", 1)), "bad architecture"},
	} {
		if _, err := Read(strings.NewReader(c.data)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
	for n := 0; n < len(good); n += 7 {
		if _, err := Read(strings.NewReader(good[:n])); err == nil {
			t.Errorf("%d of %d bytes pass for a package", n, len(good))
		}
	}
}

func TestContent(t *testing.T) {
	content := func(edits ...string) string {
		edit := func(files map[string]string) map[string]string {
			edited := map[string]string{}
			for name, text := range files {
				r := strings.NewReplacer(edits...)
				edited[r.Replace(name)] = r.Replace(text)
			}
			return edited
		}
		p, err := Read(strings.NewReader(debOf(edit(map[string]string{
			"control": "Package: plum-dev\nSource: plum (1.0+dfsg-1+3.1)\nVersion: 2:5-1+3.1\nArchitecture: all\nInstalled-Size: 77\n" +
				"Depends: plum (>= 1.0+dfsg-1+3.1), plum (<< 1.0+dfsg-1+3.1.1~), fig (>= 7-1+8.8)\n",
			"md5sums": "abcd  changelog\n", "shlibs": "libplum 1 plum (>= 1.0+dfsg-1+3.1)\n", "postinst": "ldconfig\n",
		}), edit(map[string]string{
			"bin/tool*": "code",
			"usr/share/doc/plum/changelog": "plum (1.0+dfsg-1+3.1) stable; urgency=low\n\n" + BuildEntryMark + " from obs://here\n\n -- P <p>  Monday\n\n" +
				"plum (1.0+dfsg-1) stable; urgency=low\n\n  * First.\n",
		}))))
		if err != nil {
			t.Fatal(err)
		}
		return p.Binary.Content
	}
	base := content()
	if content("+3.1", "+4.12", "77", "78", "abcd", "dcba", "obs://here", "obs://there", "Monday", "Friday") != base {
		t.Error("a rebuild alters the content")
	}
	for _, edit := range [][]string{
		{"code", "edoc"}, {"tool*", "tool"}, {"tool", "fool"}, {"ldconfig", "true"}, {"First", "Second"},
		{"dfsg", "ds"}, {"2:5", "3:5"}, {"+8.8", "+8.9"}, {"libplum 1", "libplum 2"}, {"all", "amd64"},
	} {
		if content(edit...) == base {
			t.Errorf("%q in place of %q leaves the content as it was", edit[1], edit[0])
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(withControl(plumControl))
	f.Fuzz(func(t *testing.T, data string) {
		p, err := Read(strings.NewReader(data))
		if err == nil && (p.Binary.Size != int64(len(data)) || strings.ContainsAny(p.Binary.Name+p.Binary.EVR()+p.Binary.Arch, "/ \n")) {
			t.Errorf("got %+v", p.Binary)
		}
	})
}
