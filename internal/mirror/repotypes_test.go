package mirror

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ProtonMail/go-crypto/openpgp"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/format/rpm"
)

func run(t *testing.T, args ...string) {
	t.Helper()
	if out, err := exec.CommandContext(t.Context(), args[0], args[1:]...).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", args[0], err, out)
	}
}

const plumRPM = "plum-1^2.gitab-1.noarch.rpm"

// buildPlum returns a directory with noarch/plumRPM and its source package.
func buildPlum(t *testing.T) string {
	top, out := t.TempDir(), t.TempDir()
	spec := filepath.Join(top, "plum.spec")
	must(0, os.WriteFile(spec, []byte(`Name: plum
Epoch: 3
Version: 1^2.gitab
Release: 1
Summary: A plum & a <fig>
License: MIT
BuildArch: noarch
Requires(pre): pear >= 2
Requires: (fig > 1 if jam)
Recommends: toast
%description
%install
install -D /dev/null %{buildroot}/usr/bin/plum
%files
/usr/bin/plum
`), 0o600))
	run(t, "rpmbuild", "-ba", "--nodeps", "-D", "_topdir "+top, "-D", "_dbpath "+top+"/db", "-D", "_rpmdir "+out, "-D", "_srcrpmdir "+out, spec)
	return out
}

func TestRPMMDFromCreaterepo(t *testing.T) {
	w, archive, dir := newWorld(t, dbtest.Open(t, dbtest.SQLite(t))), newArchive(t), buildPlum(t)
	run(t, "createrepo_c", "--no-database", dir)
	must(0, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			archive.editSigned(name, ".asc", must(os.ReadFile(filepath.Join(dir, name))))
		}
		return err
	}))
	ref := w.configure("Base", origin{RepoType: "rpmmd", URL: archive.URL, PubKey: archive.publicKey()})
	packages := w.packages(w.refresh(ref))
	if len(packages) != 1 {
		t.Fatalf("the index holds %v", names(packages))
	}
	b := packages[0]
	want := "3:1^2.gitab-1 [plum = 3:1^2.gitab-1] [pear >= 2] [(fig > 1 if jam)] [toast] [/usr/bin/plum]"
	if got := fmt.Sprint(b.EVR(), " ", b.Provides, b.PreRequires, b.Requires, b.Recommends, b.Files); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	if file, err := w.Fetch(t.Context(), ref, b); err != nil || file.ID != blob.Sum(archive.file("noarch/"+plumRPM)) {
		t.Errorf("fetched %+v, %v", file, err)
	}

	archive.edit("repodata/repomd.xml", append(archive.file("repodata/repomd.xml"), '\n'))
	if s := w.refresh(ref); !problem("bad data: .*signature")(s) {
		t.Errorf("status is %+v", s)
	}
}

func TestFlatDebianWithDetachedSignature(t *testing.T) {
	w, archive := newWorld(t, dbtest.Open(t, dbtest.SQLite(t))), newArchive(t)
	index := stanza("plum") + strings.Replace(stanza("fig"), "amd64", "all", 1) + strings.Replace(stanza("pear"), "amd64", "arm64", 1)
	sum := sha256.Sum256([]byte(index))
	archive.edit("flat/pool/plum.deb", []byte(content("plum")))
	archive.edit(fmt.Sprintf("flat/by-hash/SHA256/%x", sum), []byte(index))
	archive.edit("flat/Packages", []byte("of a later Release"))
	archive.editSigned("flat/Release", ".gpg",
		fmt.Appendf(nil, "Acquire-By-Hash: yes\nSHA256:\n %x %d Packages\n %064d 1 Packages.xz\n", sum, len(index), 0))

	for filter, want := range map[string][]string{"": {"fig", "plum"}, "x86_64,arm64": {"fig", "pear", "plum"}} {
		ref := w.configure("Base", origin{RepoType: "deb", URL: archive.URL + "/flat/./", PubKey: archive.publicKey(), ArchFilter: filter})
		packages := w.packages(w.refresh(ref))
		if !slices.Equal(names(packages), want) {
			t.Errorf("archfilter %q gives %v", filter, names(packages))
		}
		w.fetch(ref, packages[0])
	}
}

func TestSusetags(t *testing.T) {
	w, archive := newWorld(t, dbtest.Open(t, dbtest.SQLite(t))), newArchive(t)
	index := gzipped(fmt.Sprintf("=Pkg: plum 1 1 x86_64\n=Cks: SHA256 %x\n=Loc: 1 plum.rpm\n=Pkg: plum 1 1 src\n",
		sha256.Sum256([]byte(content("plum")))))
	archive.edit("suse/setup/descr/packages.gz", index)
	archive.edit("suse/x86_64/plum.rpm", []byte(content("plum")))
	archive.editSigned("content", ".asc", fmt.Appendf(nil, "META SHA256 %x  packages.gz\n", sha256.Sum256(index)))
	ref := w.configure("Base", origin{RepoType: "susetags", URL: archive.URL, PubKey: archive.publicKey()})
	packages := w.packages(w.refresh(ref))
	if len(packages) != 1 {
		t.Fatalf("the index holds %v", names(packages))
	}
	w.fetch(ref, packages[0])
}

func TestMDKChecksEachPackage(t *testing.T) {
	w, archive := newWorld(t, dbtest.Open(t, dbtest.SQLite(t))), newArchive(t)
	unsigned := must(os.ReadFile(filepath.Join(buildPlum(t), "noarch", plumRPM)))
	signedBy := func(key *openpgp.Entity) []byte {
		var out bytes.Buffer
		must(rpm.Sign(&out, bytes.NewReader(unsigned), func(signed io.Reader) ([]byte, error) {
			var signature bytes.Buffer
			err := openpgp.DetachSign(&signature, key, signed, nil)
			return signature.Bytes(), err
		}))
		return out.Bytes()
	}
	archive.edit("media_info/synthesis.hdlist.cz", gzipped("@info@plum-1^2.gitab-1.noarch@3@0@Food\n"))
	archive.edit(plumRPM, unsigned)
	lax := w.configure("Lax", origin{RepoType: "mdk", URL: archive.URL})
	if _, err := w.Fetch(t.Context(), lax, w.packages(w.refresh(lax))[0]); err != nil {
		t.Fatal(err)
	}

	strict := w.configure("Strict", origin{RepoType: "mdk", URL: archive.URL, PubKey: archive.publicKey()})
	plum, good := w.packages(w.refresh(strict))[0], signedBy(archive.key)
	for want, file := range map[string][]byte{
		"not signed": unsigned, "unknown key": signedBy(newArchive(t).key), "signature check": append(slices.Clone(good), 0),
	} {
		archive.edit(plumRPM, file)
		if _, err := w.Fetch(t.Context(), strict, plum); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v lacks %q", err, want)
		}
	}
	archive.edit(plumRPM, good)
	if file, err := w.Fetch(t.Context(), strict, plum); err != nil || file.ID != blob.Sum(good) {
		t.Errorf("fetched %+v, %v", file, err)
	}
}
