package rpmmd_test

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/format/compress"
	"github.com/packhouse-build/packhouse/internal/format/rpm"
	"github.com/packhouse-build/packhouse/internal/format/rpm/rpmtest"
	"github.com/packhouse-build/packhouse/internal/index/rpmmd"
	pt "github.com/packhouse-build/packhouse/internal/publish/publishtest"
)

const richSpec = `Name: plum
Epoch: 2
Version: 1.0~rc1^git2
Release: 3.1
Summary: Quotes " and <angles> & caf` + "\xe9" + `
License: MIT AND (GPL-2.0-only OR Apache-2.0)
URL: https://example.org/?a=1&b=2
Vendor: Plum & Co
Packager: Packhouse <packhouse@localhost>
Group: Tools
BuildRequires: gcc >= 12
Requires: fig >= 1:2-3, pear < 4, (fig if pear), /usr/bin/plum, /usr/share/plum/data, fruit = 1, quince
Requires(pre): quince
Requires(post): quince
Requires(postun): medlar
Provides: fruit = 1, plum(x)
Conflicts: sloe <= 1
Obsoletes: damson < 2
Recommends: jam
Suggests: pie > 1
Supplements: (cake and tea)
Enhances: tea
%description
Two lines,
	and a tab: ü.
%package empty
Summary: Nothing
BuildArch: noarch
%description empty
%install
cd %buildroot
mkdir -p usr/bin etc/plum usr/share/plum
touch usr/bin/plum etc/plum/conf usr/share/plum/data 'usr/share/plum/a<b'
%files
/usr/bin/plum
%config /etc/plum
%ghost /etc/plum.state
/usr/share/plum
%files empty
%changelog
* Tue Jan 02 2024 Packhouse <packhouse@localhost> - 1.0-3
- "Third"
* Tue Jan 02 2024 Packhouse <packhouse@localhost> - 1.0-2
- Second & more
* Mon Jan 01 2024 Packhouse <packhouse@localhost> - 1.0-1
- First
`

// outline has a line for each element of an index, but for the time of the file.
func outline(t *testing.T, r io.Reader) (lines []string) {
	for decoder := xml.NewDecoder(r); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return lines
		}
		if err != nil {
			t.Fatal(err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			line := token.Name.Space + " " + token.Name.Local
			for _, a := range token.Attr {
				if a.Name.Local != "file" {
					line += " " + a.Name.Local + "=" + a.Value
				}
			}
			lines = append(lines, line)
		case xml.CharData:
			if len(bytes.TrimSpace(token)) > 0 {
				lines[len(lines)-1] += ": " + string(token)
			}
		}
	}
}

func indexOf(part int, files pt.Files) io.Reader {
	text, tail := rpmmd.Parts[part].Frame(len(files))
	for _, name := range slices.Sorted(maps.Keys(files)) {
		file := rpmmd.WrittenPackage{Location: name, Checksum: rpmmd.Checksum{Type: "sha256", Hex: string(blob.Sum(files[name]))}, Size: int64(len(files[name]))}
		text = append(text, rpmmd.Entries(pt.Must(rpm.Read(bytes.NewReader(files[name]))), file)[part]...)
	}
	return bytes.NewReader(append(text, tail...))
}

func TestEntriesMatchCreaterepo(t *testing.T) {
	dir, files := t.TempDir(), pt.RPMs(t, richSpec)
	pt.Write(dir, files)
	pt.Run(t, dir, "createrepo_c", "--no-database", ".")
	for i, part := range rpmmd.Parts {
		compressed := pt.Must(os.ReadFile(pt.Must(filepath.Glob(dir + "/repodata/*-" + string(part) + ".xml.*"))[0]))
		got, want := outline(t, indexOf(i, files)), outline(t, pt.Must(compress.NewReader(bytes.NewReader(compressed))))
		if len(files) != 3 || !slices.Equal(got, want) {
			t.Errorf("%s is\n%s\n\nand createrepo_c's\n%s", part, strings.Join(got, "\n"), strings.Join(want, "\n"))
		}
	}
}

func FuzzEntriesAreXML(f *testing.F) {
	f.Add("\x1b[0m ]]> \uffff \"")
	f.Add("\xff</package>")
	f.Fuzz(func(t *testing.T, text string) {
		data, err := rpmtest.Package{
			Name: "plum", Files: []rpmtest.File{{Path: "/etc/x" + text}},
			Tags: []rpm.Entry{rpm.TextEntry(rpm.TagVendor, rpm.TypeString, text), rpm.TextEntry(rpm.TagProvideName, rpm.TypeStrings, text)},
		}.Build()
		if _, unreadable := rpm.Read(bytes.NewReader(data)); err != nil || unreadable != nil {
			return
		}
		for i := range rpmmd.Parts {
			lines := outline(t, indexOf(i, pt.Files{"plum.rpm": data}))
			if len(lines) < 3 {
				t.Errorf("%s is only %q", rpmmd.Parts[i], lines)
			}
		}
	})
}
