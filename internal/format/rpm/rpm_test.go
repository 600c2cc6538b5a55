package rpm_test

import (
	"bytes"
	"crypto/md5"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/format/rpm"
	"github.com/packhouse-build/packhouse/internal/format/rpm/rpmtest"
)

const plumSpec = `Name: plum
Epoch: 0
Version: 1^2.gitab
Release: 3
Summary: Plum
Summary(de): Pflaume
License: MIT
BuildArch: noarch
AutoReqProv: no
Provides: fruit = 0:2
Requires: sugar >= 1:2, (jar if jam), pot
Requires(pre): pot
Requires(postun): sink
Conflicts: worm < 2
Obsoletes: prune
Recommends: cream
Suggests: spoon
Supplements: (cake and oven)
Enhances: tea
%description
%install
mkdir -p %{buildroot}/usr/{bin,share/plum} %{buildroot}/etc
cd %{buildroot}
echo ripe >usr/bin/plum; ln usr/bin/plum usr/share/plum/a; ln usr/bin/plum usr/share/plum/b
touch usr/share/plum/empty; ln usr/share/plum/empty usr/share/plum/void
ln -s a usr/share/plum/link
%post -p /sbin/ldconfig
%preun
echo bye
%triggerun -- fig < 2, pear
echo fig
%transfiletriggerin -p <lua> -- /usr/share
print(1)
%files
%attr(4755,root,mail) /usr/bin/plum
%ghost %config(noreplace) /etc/plum
/usr/share/plum
%changelog
* Tue Jan 02 2024 Packager
- Ripen
`

// rpmbuild builds a spec, and returns the packages by name and architecture.
func rpmbuild(t *testing.T, dir, spec string, defines ...string) map[string][]byte {
	t.Helper()
	writeFile(t, dir, "plum.spec", []byte(spec))
	out := t.TempDir()
	args := []string{"rpmbuild", "-ba", "--nodeps", "plum.spec"}
	for _, d := range append(defines, "_buildshell /bin/bash", "__os_install_post %nil", "_rpmdir "+out, "_srcrpmdir "+out, "_rpmfilename %%{NAME}.rpm") {
		args = append(args, "--define", d)
	}
	run(t, dir, args...)
	packages := map[string][]byte{}
	for _, e := range must(os.ReadDir(out)) {
		name := strings.TrimSuffix(e.Name(), ".rpm")
		if strings.HasSuffix(name, ".src") {
			name = "src"
		}
		packages[name] = must(os.ReadFile(filepath.Join(out, e.Name())))
	}
	return packages
}

func TestReadWhatRPMBuilds(t *testing.T) {
	dir := t.TempDir()
	built := rpmbuild(t, dir, plumSpec)
	data := built["plum"]
	p := must(rpm.Scan(bytes.NewReader(data)))
	want := pkginfo.Binary{
		Format: pkginfo.RPM, Name: "plum", Version: "1^2.gitab", Release: "3", Arch: "noarch", Source: "plum",
		Provides:    []string{"fruit = 2", "plum = 1^2.gitab-3"},
		PreRequires: []string{"/sbin/ldconfig", "pot"},
		Requires:    []string{"(jar if jam)", "/bin/sh", "sink", "sugar >= 1:2"},
		Conflicts:   []string{"worm < 2"}, Obsoletes: []string{"prune"}, Recommends: []string{"cream"}, Supplements: []string{"(cake and oven)"},
		Files: []string{"/etc/plum", "/usr/bin/plum"}, Size: int64(len(data)), Digest: fmt.Sprintf("sha256:%x", sha256.Sum256(data)),
		HeaderMD5: fmt.Sprintf("%x", md5.Sum(data[p.HeaderStart:])), Content: p.Binary.Content,
	}
	if !reflect.DeepEqual(p.Binary, want) {
		t.Errorf("got  %+v\nwant %+v", p.Binary, want)
	}
	files, source := p.Files(), must(rpm.Scan(bytes.NewReader(built["src"])))
	writeFile(t, dir, "plum.rpm", data)
	for got, want := range map[string]string{
		fmt.Sprint(p.Format, p.IsSource, p.EVR, len(p.Digests)):                    "4 false 0:1^2.gitab-3 5",
		fmt.Sprint(p.Header.Strings(rpm.TagSummary), p.Header.Int(rpm.TagSummary)): "[Plum Pflaume] 0",
		fmt.Sprint(p.Deps(rpm.Suggests), p.Deps(rpm.Enhances)):                     "[spoon] [tea]",
		fmt.Sprint(p.Changelog()):                                                  "[{2024-01-02 12:00:00 +0000 UTC Packager - Ripen}]",
		fmt.Sprintln(files[1].Mode, files[1].Group, files[1].Size, files[0].Flags): "urwxr-xr-x mail 5 81\n",
		fmt.Sprintln(source.IsSource, source.FileName(), source.Paths()):           "true plum-1^2.gitab-3.src.rpm [plum.spec]\n",
		fmt.Sprint(p.InstalledSize(), p.ArchiveSize()):                             run(t, dir, "rpm", "-qp", "--qf", "%{SIZE} %{ARCHIVESIZE}", "plum.rpm"),
		fmt.Sprint(bytes.Equal(data[p.HeaderStart:p.HeaderEnd], p.Header.Raw())):   "true",
		fmt.Sprint(p.Scripts()): "[{post [/sbin/ldconfig]  []} {preun [/bin/sh] echo bye []} " +
			"{triggerun [/bin/sh] echo fig [fig < 2 pear]} {transfiletriggerin [<lua>] print(1) [/usr/share]}]",
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestTagNamesAreRPMs(t *testing.T) {
	known := 0
	for line := range strings.Lines(run(t, t.TempDir(), "rpm", "-v", "--querytags")) {
		words := strings.Fields(line)
		if tag, ok := rpm.TagByName("rpmtag_" + words[0]); ok {
			if known++; fmt.Sprint(uint32(tag)) != words[1] || tag.String() != words[0] {
				t.Errorf("%s is %d, and in rpm %s", tag, tag, line)
			}
		}
	}
	if known < 150 {
		t.Errorf("only %d of rpm's tags are known", known)
	}
}

func texts(tag rpm.Tag, values ...string) rpm.Entry {
	return rpm.TextEntry(tag, rpm.TypeStrings, values...)
}

func numbers(tag rpm.Tag, values ...int64) rpm.Entry {
	return rpm.NumberEntry(tag, rpm.TypeInt32, values...)
}

func TestOldPackages(t *testing.T) {
	const strong = 1 << 27
	p, _ := rpmtest.Read(t, rpmtest.Package{Name: "plum", Format: 3, Files: []rpmtest.File{{Path: "/bin/plum"}}, Tags: []rpm.Entry{
		texts(rpm.TagProvideName, "fruit"), texts(rpm.TagOldSuggestsName, "cream", "spoon"), numbers(rpm.TagOldSuggestsFlags, strong, 0),
		texts(rpm.TagRequireName, "jar"), numbers(rpm.TagRequireFlags, int64(rpm.DepMissingOK)),
	}}.Bytes(t))
	b := p.Describe()
	got := fmt.Sprint(p.Format, b.Provides, b.Requires, b.Recommends, p.Deps(rpm.Suggests), b.Files)
	if want := "3 [fruit plum = 1-1] [] [cream jar] [spoon] [/bin/plum]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	p, _ = rpmtest.Read(t, rpmtest.Package{Name: "plum", Format: 3, Deps: map[rpm.DepKind][]string{rpm.Provides: {"plum = 1-1"}}}.Bytes(t))
	if got := p.Deps(rpm.Provides); len(got) != 1 {
		t.Errorf("it provides itself as %s", got)
	}
}

func TestReadRefuses(t *testing.T) {
	with := func(tags ...rpm.Entry) []byte {
		return rpmtest.Package{Name: "plum", Files: []rpmtest.File{{Path: "/a"}}, Tags: tags}.Bytes(t)
	}
	good := with()
	p, _ := rpmtest.Read(t, good)
	patch := func(offset int64, text string) []byte {
		data := slices.Clone(good)
		copy(data[offset:], text)
		return data
	}
	second := p.HeaderStart + 32 // the index entry after the region's
	for want, data := range map[string][]byte{
		"not an RPM package":                 []byte("<html>"),
		"unknown format 2":                   patch(4, "\x02"),
		"signature header: wrong magic":      patch(96, "x"),
		"tags, more than the limit":          patch(p.HeaderStart+8, "\xff"),
		"bytes, more than the limit":         patch(p.HeaderStart+12, "\xff"),
		"tag 1000 occurs twice":              patch(second, "\x00\x00\x03\xe8"),
		"unknown type 77":                    patch(second+7, "M"),
		"outside the header":                 patch(second+8, "\xff"),
		"values, more than the limit":        patch(second+12, "\xff"),
		"a string has no end":                patch(second+13, "\x01"),
		"overlaps":                           patch(second+15, "\x50"),
		"unknown package format 7":           with(numbers(rpm.TagRPMFormat, 7)),
		"VERSION is missing":                 with(texts(rpm.TagVersion)),
		`NAME "../plum" has a slash`:         with(texts(rpm.TagName, "../plum")),
		"PROVIDEFLAGS has 2 values":          with(numbers(rpm.TagProvideFlags, 0, 0)),
		"FILEMODES has the wrong type":       with(texts(rpm.TagFileModes, "x")),
		"file 0 has no directory":            with(numbers(rpm.TagDirIndexes, 1)),
		"negative size":                      with(rpm.NumberEntry(rpm.TagLongFileSizes, rpm.TypeInt64, -1)),
		"names a script that is not there":   with(texts(rpm.TagTriggerName, "fig")),
		"CHANGELOGNAME has 1 values instead": with(texts(rpm.TagChangelogName, "x")),
		"bytes of file names": rpmtest.Package{Name: "plum", Tags: []rpm.Entry{
			texts(rpm.TagDirNames, strings.Repeat("a", 1<<20)), texts(rpm.TagBaseNames, make([]string, 200)...), numbers(rpm.TagDirIndexes, make([]int64, 200)...),
		}}.Bytes(t),
	} {
		_, err := rpm.Read(bytes.NewReader(data))
		wantError(t, "Read", err, want)
	}
	for size := len(rpm.Magic); size < len(good); size++ {
		if _, err := rpm.Scan(bytes.NewReader(good[:size])); err == nil || int64(size) < p.HeaderEnd && !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Fatalf("cut at %d: %v", size, err)
		}
	}
}

// FuzzRead walks the payload whatever the digests say, so that changes to a header reach it.
func FuzzRead(f *testing.F) {
	for _, format := range []int{3, 4, 6} {
		p := rpmtest.Package{Name: "plum", Format: format, Files: plumFiles, Deps: map[rpm.DepKind][]string{rpm.Requires: {"(a or b)", "c = 1-1"}}}
		var archive []byte
		p.Archive = func(b []byte) []byte { archive = b; return b }
		p.Tags = []rpm.Entry{texts(rpm.TagTriggerScripts, "x"), texts(rpm.TagTriggerName, "y"), numbers(rpm.TagChangelogTime, 1)}
		data := p.Bytes(f)
		head, _ := rpmtest.Read(f, data)
		f.Add(data)
		f.Add(slices.Concat(data[:head.HeaderEnd], archive))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		r := bytes.NewReader(data)
		p, err := rpm.Read(r)
		if err != nil {
			return
		}
		if read := int64(len(data) - r.Len()); read != p.HeaderEnd {
			t.Errorf("read %d bytes of a header that ends at %d", read, p.HeaderEnd)
		}
		_, _, _ = p.Describe(), p.Scripts(), p.Changelog()
		_, _ = p.Signatures()
		_, walkErr := contents(p, r)
		if _, err := rpm.Scan(bytes.NewReader(data)); err == nil && walkErr != nil {
			t.Errorf("Scan accepts what Walk refuses: %v", walkErr)
		}
	})
}
