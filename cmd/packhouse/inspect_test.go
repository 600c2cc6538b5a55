package main

import (
	"bytes"
	"crypto/md5"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/format/pgp"
	"github.com/packhouse-build/packhouse/internal/format/rpm"
	"github.com/packhouse-build/packhouse/internal/format/rpm/rpmtest"
)

// inspectDir is the working directory of one test.
type inspectDir struct{ *testing.T }

func newInspectDir(t *testing.T) inspectDir {
	t.Chdir(t.TempDir())
	return inspectDir{t}
}

func (d inspectDir) ok(err error) {
	d.Helper()
	if err != nil {
		d.Fatal(err)
	}
}

func (d inspectDir) write(name string, data []byte) {
	d.ok(os.MkdirAll(filepath.Dir(name), 0o755))
	d.ok(os.WriteFile(name, data, 0o755))
}

func (d inspectDir) tool(args ...string) []byte {
	out, err := exec.Command(args[0], args[1:]...).Output()
	d.ok(err)
	return out
}

// expect runs inspect. With an empty failure it must succeed.
func (d inspectDir) expect(args, failure string, texts ...string) string {
	d.Helper()
	var out bytes.Buffer
	cmd := rootCommand()
	cmd.SetOut(&out)
	cmd.SetArgs(append([]string{"inspect"}, strings.Fields(args)...))
	err := cmd.ExecuteContext(d.Context())
	if (err != nil) != (failure != "") || err != nil && !strings.Contains(err.Error(), failure) {
		d.Errorf("%s: got error %v, want %q", args, err, failure)
	}
	for _, text := range texts {
		if !strings.Contains(strings.Join(strings.Fields(out.String()), " "), text) {
			d.Errorf("%s: no %q in\n%s", args, text, &out)
		}
	}
	return out.String()
}

func (d inspectDir) key(name string) (*pgp.Key, rpm.SignFunc) {
	key, err := pgp.Generate(name, time.Now().Add(-time.Hour), time.Time{})
	d.ok(err)
	d.write(name+".asc", key.Public())
	return key, func(r io.Reader) ([]byte, error) { return key.Sign(r, time.Now()) }
}

func inspectedPlum(summary string) rpmtest.Package {
	return rpmtest.Package{
		Name: "plum", EVR: "2:1.0-3", PreRequires: []string{"pot"}, Deps: map[rpm.DepKind][]string{rpm.Requires: {"sugar >= 2"}},
		Files: []rpmtest.File{
			{Path: "/etc/plum", Content: "ripe", Flags: rpm.FileConfig}, {Path: "/tmp", Mode: fs.ModeDir | fs.ModeSticky | 0o777},
			{Path: "/usr/bin/plum", Mode: fs.ModeSetuid | fs.ModeSetgid | 0o744},
		},
		Tags: []rpm.Entry{
			rpm.TextEntry(rpm.TagSummary, rpm.TypeTranslated, summary, "Pflaume"), rpm.TextEntry(rpm.TagPostIn, rpm.TypeString, "echo "+summary),
		},
	}
}

func TestInspectRPM(t *testing.T) {
	d := newInspectDir(t)
	data := inspectedPlum("Plum").Bytes(t)
	d.write("plum.rpm", data)
	d.write("cut.rpm", data[:len(data)-20])
	d.write("page.html", []byte("<html>"))
	d.expect("plum.rpm", "", "plum.rpm: plum 2:1.0-3 noarch (rpm v4)", "summary: Plum license:", "buildtime: 2023-11-14T22:13:20Z",
		"prerequires: pot requires: sugar >= 2", "-rw-r--r-- root root 4 /etc/plum [config] drwxrwxrwt", "-rwsr-Sr--", "post: echo Plum",
		"ok header sha256", "ok files sha256", "Signatures none")
	d.expect("--json plum.rpm", "", `"name":"plum","epoch":"2","version":"1.0"`, `"requires":["sugar >= 2"]`, `"buildtime":1700000000`)
	d.expect("--json --tag summary,RPMTAG_FILESIZES plum.rpm", "", `"headers":{"summary":["Plum","Pflaume"],"filesizes":[4,0,0]}`)
	d.expect("--tag all plum.rpm", "", "payloadformat: cpio")
	d.expect("--tag stone plum.rpm", `no tag "stone"`)
	d.expect("cut.rpm plum.rpm", "cut.rpm: payload: ", "ok header sha256", "bad payload sha256", "unchecked uncompressed payload", "plum.rpm: plum")
	d.expect("--json page.html . ghost", "ghost: no such file", `{"file":"page.html","error":"neither an RPM nor`, `"error":"not a regular file"`)
}

func TestInspectKeepsEscapesFromTheTerminal(t *testing.T) {
	d := newInspectDir(t)
	const hostile = "plüm\x1b]0;x\a\r\u009b2J\u202e\x7f"
	p := inspectedPlum(hostile + "\nSignatures")
	p.Files = append(p.Files, rpmtest.File{Path: "/a\nb\x9b"})
	d.write("plum.rpm", p.Bytes(t))
	text := d.expect("plum.rpm", "", `plüm\x1b]0;x\a\r\u009b2J\u202e\x7f`, `/a\nb\x9b`)
	line := d.expect("--json plum.rpm", "")
	if strings.ContainsAny(text+line, "\x1b\a\r\u009b\u202e\x7f") || strings.Count(text, "\n  Signatures") != 1 {
		t.Errorf("got %q and %q", text, line)
	}
	var report struct{ Headers struct{ Summary string } }
	if d.ok(json.Unmarshal([]byte(line), &report)); !strings.HasPrefix(report.Headers.Summary, hostile) {
		t.Errorf("JSON has the summary %q", report.Headers.Summary)
	}
}

// deb builds a package of one file with dpkg-deb.
func (d inspectDir) deb(name, content string) {
	d.write("tree/DEBIAN/control", []byte("Package: plum\nVersion: 1-2\nArchitecture: all\nDepends: jar | pot, sugar (>= 2)\nDescription: Plum\n Ripe.\n"))
	d.write("tree/DEBIAN/postinst", []byte("#!/bin/sh\n"))
	d.write("tree/DEBIAN/conffiles", []byte("/etc/plum\n"))
	d.write("tree/DEBIAN/md5sums", fmt.Appendf(nil, "%x  etc/plum\n", md5.Sum([]byte("ripe"))))
	d.write("tree/etc/plum", []byte(content))
	d.tool("dpkg-deb", "-Zgzip", "--root-owner-group", "--build", "tree", name)
}

func TestInspectDeb(t *testing.T) {
	d := newInspectDir(t)
	d.deb("plum.deb", "ripe")
	d.deb("sour.deb", "sour")
	d.expect("plum.deb", "", "plum.deb: plum 1-2 all (deb)", "description: Plum Ripe.", "depends: jar | pot sugar (>= 2)",
		"4 /etc/plum [config]", "postinst: #!/bin/sh", "ok files md5", "Signatures none")
	d.expect("sour.deb", `"/etc/plum" does not match its line in md5sums`, "bad files md5")
	d.write("cut.deb", d.tool("head", "-c", "-30", "plum.deb"))
	d.expect("cut.deb", "unexpected EOF", "cut.deb: plum 1-2")
}

func TestInspectSignatures(t *testing.T) {
	d := newInspectDir(t)
	key, sign := d.key("ours")
	d.key("theirs")
	forge := func(io.Reader) ([]byte, error) { return sign(strings.NewReader("something else")) }
	d.write("unsigned.rpm", inspectedPlum("Plum").Bytes(t))
	d.deb("unsigned.deb", "ripe")
	for name, sign := range map[string]rpm.SignFunc{"signed": sign, "forged": forge} {
		var signed bytes.Buffer
		_, err := rpm.Sign(&signed, bytes.NewReader(inspectedPlum("Plum").Bytes(t)), sign)
		d.ok(err)
		d.write(name+".rpm", signed.Bytes())
		signature, err := sign(bytes.NewReader(d.tool("ar", "p", "unsigned.deb")))
		d.ok(err)
		d.write(name+".deb", slices.Concat(d.tool("cat", "unsigned.deb"),
			fmt.Appendf(nil, "%-48s%-10d`\n", "_gpgorigin", len(signature)), signature, make([]byte, len(signature)%2)))
	}
	for ext, span := range map[string]string{".rpm": " header ", ".deb": " package "} {
		d.expect("signed"+ext, "", "unchecked"+span+"rsa/sha256 key "+key.Info().KeyID)
		d.expect("--key theirs.asc --key ours.asc signed"+ext, "", "ok"+span+"rsa/sha256")
		d.expect("--key theirs.asc signed"+ext, "signed by an unknown key: "+key.Info().KeyID)
		d.expect("--key ours.asc forged"+ext, "the signature does not match", "bad"+span)
		d.expect("--key ours.asc unsigned"+ext, "it is not signed")
	}
	d.expect("--key signed.rpm signed.rpm", "--key signed.rpm: ")
}
