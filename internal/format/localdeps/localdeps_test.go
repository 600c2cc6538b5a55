package localdeps_test

import (
	"reflect"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/localdeps"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
)

const rpms = `P:plum2.0.x86_64-0/0/0: plum2.0 = 1:2.0-3 libplum.so.2()(64bit)
R:plum2.0.x86_64-0/0/0: rpmlib(FileDigests) <= 4.6.0-1 (fig >= 1 if pear) /bin/sh
I:plum2.0.x86_64-0/0/0: plum2.0-1:2.0-3 0-x86_64
`

func TestParse(t *testing.T) {
	for text, want := range map[string]pkginfo.Binary{
		rpms: {
			Format: pkginfo.RPM, Name: "plum2.0", Arch: "x86_64", Epoch: "1", Version: "2.0", Release: "3", Digest: "local:plum2.0.x86_64",
			Provides: []string{"plum2.0 = 1:2.0-3", "libplum.so.2()(64bit)"}, Requires: []string{"(fig >= 1 if pear)", "/bin/sh"},
		},
		"P:fig.all-0/0/0: fruit\nR:fig.all-0/0/0: a > 1|b c (>= 2) d\nI:fig.all-0/0/0: fig-0:1.5 0-all": {
			Format: pkginfo.Deb, Name: "fig", Arch: "all", Version: "1.5", Digest: "local:fig.all",
			Provides: []string{"fruit"}, Requires: []string{"a (>> 1) | b", "c (>= 2)", "d"},
		},
	} {
		if got, err := localdeps.Parse(text, want.Format); !reflect.DeepEqual(got, []pkginfo.Binary{want}) || err != nil {
			t.Errorf("got %+v, %v\nwant %+v", got, err, want)
		}
	}
	if _, err := localdeps.Parse(rpms+"fig\n", pkginfo.RPM); err == nil || !strings.Contains(err.Error(), "line 4") {
		t.Errorf("a stray line gave %v", err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(rpms)
	f.Fuzz(func(t *testing.T, text string) {
		binaries, _ := localdeps.Parse(text, pkginfo.Deb)
		for _, b := range binaries {
			if b.Name == "" {
				t.Errorf("a package without a name: %+v", b)
			}
		}
	})
}
