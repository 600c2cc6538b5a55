package susetags

import (
	"reflect"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
)

const content = "CONTENTSTYLE 11\nDATADIR data\nMETA SHA256 AB  packages.gz\nMETA SHA256 cd  packages.en.gz\n"

func TestReadContent(t *testing.T) {
	got, err := ReadContent([]byte(content))
	if want := (Content{"data", "suse/setup/descr/packages.gz", "sha256:ab"}); err != nil || *got != want {
		t.Errorf("got %+v, %v", got, err)
	}
	if _, err := ReadContent([]byte("<html>")); err == nil {
		t.Error("accepted a file without META")
	}
}

const packages = `=Ver: 2.0
##----------------------------------------
=Pkg: plum 2:1.0 3 x86_64
=Cks: SHA256 AB
+Req:
/bin/sh
rpmlib(PayloadIsLzma) <= 4.4.6-1
fig >= 1
-Req:
+Prq:
/bin/sh
-Prq:
+Prv:
plum == 2:1.0-3
/usr/bin/plum
-Prv:
+Sug:
ghost
-Sug:
+Aut:
=Pkg: not a package
-Aut:
=Rec: jam
=Src: plum-tree 1.0 3 src
=Loc: 1 plum.rpm
=Siz: 7 9
=Pkg: fig 1 1 i686
=Loc: 1 fig.rpm i586
`

func collect(text string) (all []pkginfo.Binary, err error) {
	for b, err := range ReadPackages(strings.NewReader(text), "suse") {
		if err != nil {
			return nil, err
		}
		all = append(all, b)
	}
	return all, nil
}

func TestReadPackages(t *testing.T) {
	want := []pkginfo.Binary{{
		Format: pkginfo.RPM, Name: "plum", Epoch: "2", Version: "1.0", Release: "3", Arch: "x86_64", Source: "plum-tree",
		Provides: []string{"plum = 2:1.0-3"}, PreRequires: []string{"/bin/sh"}, Requires: []string{"fig >= 1"},
		Recommends: []string{"jam"}, Files: []string{"/usr/bin/plum"},
		Location: "suse/x86_64/plum.rpm", Size: 7, Digest: "sha256:ab",
	}, {
		Format: pkginfo.RPM, Name: "fig", Version: "1", Release: "1", Arch: "i686", Location: "suse/i586/fig.rpm",
	}}
	for _, text := range []string{packages, strings.ReplaceAll(packages, "\n", "\r\n")} {
		if got, err := collect(text); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, %v", got, err)
		}
	}
}

func TestReadPackagesRefuses(t *testing.T) {
	for want, text := range map[string]string{
		"line 1: =Pkg needs 4": "=Pkg: plum 1\n",
		"ends inside +Req":     "=Pkg: plum 1 1 noarch\n+Req:\nfig\n",
		"not a size":           "=Siz: big\n",
		"not a tag":            "<html>\n",
		"too long":             strings.Repeat("#", MaxLine+1),
		"takes more than":      "+Req:\n" + strings.Repeat(strings.Repeat("a", 1<<10)+"\n", MaxEntryBytes>>10),
	} {
		if _, err := collect(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v lacks %q", err, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(content)
	f.Add(packages)
	f.Fuzz(func(t *testing.T, text string) {
		if c, err := ReadContent([]byte(text)); err == nil && c.Digest == "" {
			t.Errorf("accepted %+v", c)
		}
		all, _ := collect(text)
		for _, b := range all {
			if b.Name == "" || b.Arch == "" || b.Size < 0 {
				t.Errorf("accepted %+v", b)
			}
		}
	})
}
