package drpm_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/drpm"
	"github.com/packhouse-build/packhouse/internal/format/rpm"
	"github.com/packhouse-build/packhouse/internal/format/rpm/rpmtest"
)

func run(t *testing.T, dir string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), args[0], args[1:]...)
	cmd.Dir = dir
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", args, err, out)
	}
	return string(out)
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// spec has files that a delta must not rely on between those that it can, and a gap of more than seven.
const spec = `Name: plum
Epoch: 2
Version: %v
Release: 1
Summary: A test
License: MIT
BuildArch: noarch
%description
A test.
%install
mkdir -p %buildroot/opt/plum/empty && cd %buildroot/opt/plum
cp %_topdir/program %_topdir/data .
ln data hard && ln -s data soft && touch nothing
for i in $(seq 11); do echo $i %v >e$i.conf; seq $i 400 >text$i; done
%files
%config /opt/plum/*.conf
/opt/plum/[dhnpst]*
/opt/plum/empty
`

func build(t *testing.T, dir string, version int, payload string) []byte {
	program := make([]byte, 200_000)
	must(rand.NewChaCha8([32]byte{}).Read(program))
	data := slices.Clone(program[:30_000])
	slices.Reverse(data)
	if version == 2 { // addresses move, a function is added, and two change places
		for i := 0; i < 100_000; i += 40 {
			program[i] += 16
		}
		program = slices.Concat(program[:50_001], []byte("a new function"), program[150_000:], program[50_001:150_000])
	}
	for name, content := range map[string][]byte{"program": program, "data": data, "plum.spec": []byte(spec)} {
		must(0, os.WriteFile(filepath.Join(dir, name), content, 0o644))
	}
	name := fmt.Sprint(version, ".rpm")
	run(t, dir, "rpmbuild", "-bb", "--nodeps", "--dbpath", dir+"/db", "-D", "_topdir "+dir, "-D", "_rpmdir "+dir, "-D", "_rpmfilename "+name,
		"-D", "__os_install_post %nil", "-D", "_binary_payload "+payload, "-D", fmt.Sprint("v ", version), "plum.spec")
	return must(os.ReadFile(filepath.Join(dir, name)))
}

func TestApplydeltarpmArrivesAtThePackage(t *testing.T) {
	dir := t.TempDir()
	old := build(t, dir, 1, "w9.gzdio")
	for _, payload := range []string{"w9.gzdio", "w2.xzdio", "w7.zstdio", "w9.bzdio"} {
		next := build(t, dir, 2, payload)
		d := must(drpm.Make(bytes.NewReader(old), bytes.NewReader(next)))
		must(0, os.WriteFile(dir+"/ours.drpm", d.Data, 0o644))
		run(t, dir, "applydeltarpm", "-r", "1.rpm", "ours.drpm", "out.rpm")
		run(t, dir, "applydeltarpm", "-r", "1.rpm", "-s", d.Sequence)
		if !bytes.Equal(must(os.ReadFile(dir+"/out.rpm")), next) {
			t.Errorf("%s: the result is another package", payload)
		}
		run(t, dir, "makedeltarpm", "1.rpm", "2.rpm", "theirs.drpm")
		if theirs := len(must(os.ReadFile(dir + "/theirs.drpm"))); len(d.Data) > theirs*5/4 {
			t.Errorf("%s: the delta has %d bytes, and makedeltarpm's %d", payload, len(d.Data), theirs)
		}
	}
}

// TestStripesTakeNoAge has matches begin everywhere, and get neither better nor much worse.
func TestStripesTakeNoAge(t *testing.T) {
	content := make([]byte, 4<<20)
	must(rand.NewChaCha8([32]byte{}).Read(content))
	pack := func() *bytes.Reader {
		return bytes.NewReader(rpmtest.Package{
			Name: "plum", Files: []rpmtest.File{{Path: "/data", Content: string(content)}},
			Tags: []rpm.Entry{rpm.TextEntry(rpm.TagPayloadFlags, rpm.TypeString, "9")},
		}.Bytes(t))
	}
	old := pack()
	for i := range content {
		content[i] += byte(i & 16)
	}
	if _, err := drpm.Make(old, pack()); err != nil {
		t.Error(err)
	}
}

func TestPackagesThatGetNoDelta(t *testing.T) {
	dir := t.TempDir()
	good := build(t, dir, 1, "w9.gzdio")
	for want, pair := range map[string][2][]byte{
		"cannot repeat the compression": {good, build(t, dir, 2, "w3T2.xzdio")},
		"no binary package":             {good, rpmtest.Package{Name: "plum", Arch: "src"}.Bytes(t)},
		"no files to copy from":         {rpmtest.Package{Name: "plum"}.Bytes(t), good},
		"the old package: payload":      {good[:len(good)-5000], good},
		"the new package":               {good, good[:len(good)-5000]},
		"not an RPM":                    {nil, good},
	} {
		if _, err := drpm.Make(bytes.NewReader(pair[0]), bytes.NewReader(pair[1])); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
