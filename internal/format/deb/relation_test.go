package deb

import (
	"reflect"
	"strings"
	"testing"
)

func TestBuildDepends(t *testing.T) {
	for _, c := range []struct{ field, arch, profiles, want string }{
		{"plum:native, fig:any, ghost <cross>, pear <!nocheck>", "amd64", "", "plum:native, fig:any, pear"},
		{"ghost <cross>, pear <!nocheck>", "amd64", "cross nocheck", "ghost"},
		{"plum <a b> <c>, fig <a !b><!c>", "amd64", "a c", "plum, fig"},
		{"plum <a b> <c>", "amd64", "a", ""},
		{"plum [any-arm]", "armhf", "", "plum"},
		{"plum [any-arm]", "amd64", "", ""},
		{"plum [!amd64 !i386] | fig [linux-any] | pear, sloe [!hurd-any]", "amd64", "", "fig | pear, sloe"},
		{",plum(>=1:1.0~a)[amd64]<!x>,,\n fig ( < 2 )|pear (>3) ,", "amd64", "", "plum (>= 1:1.0~a), fig (<= 2) | pear (>= 3)"},
	} {
		got, err := stanza(t, "Build-Depends: "+c.field).BuildDepends(Target{c.arch, strings.Fields(c.profiles)})
		if err != nil || strings.Join(got, ", ") != c.want {
			t.Errorf("%q on %s: got %q and %v, want %q", c.field, c.arch, got, err, c.want)
		}
	}
}

func TestArchAndIndepFieldsCount(t *testing.T) {
	s := stanza(t, "Build-Depends-Indep: c\nBuild-Depends-Arch: b\nBuild-Depends: a\nBuild-Conflicts: d\nBuild-Conflicts-Arch: e\nBuild-Conflicts-Indep: f\n")
	depends, _ := s.BuildDepends(Target{Arch: "amd64"})
	conflicts, _ := s.BuildConflicts(Target{Arch: "amd64"})
	if got := strings.Join(depends, "") + " " + strings.Join(conflicts, ""); got != "abc def" {
		t.Errorf("got %q", got)
	}
}

func TestBadRelations(t *testing.T) {
	for field, want := range map[string]string{
		"plum fig": `unexpected "fig"`, "plum >= 1": `unexpected ">= 1"`, "plum (1)": "needs one of", "plum (== 1)": "needs one of",
		"plum (>= 1": ") is missing", "plum (>=)": "version is missing", "plum (= 1 2)": "space", "plum []": "[] is empty",
		"plum <>": "<> is empty", "plum:": "no architecture", "| fig": "package name", "${misc:Depends}": "package name",
		"plum [amd64] (>= 1)": "unexpected", "plum [a/b]": "architecture list",
	} {
		if _, err := ParseRelations(field); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", field, err, want)
		}
	}
}

func TestAdmits(t *testing.T) {
	for op, want := range map[Op]string{"": "123", Less: "1", LessEqual: "12", Equal: "2", GreaterEqual: "23", Greater: "3"} {
		var got string
		for _, v := range []string{"1", "2", "3"} {
			if (Relation{Op: op, Version: "2"}).Admits(v) {
				got += v
			}
		}
		if got != want {
			t.Errorf("%q admits %s, want %s", op, got, want)
		}
	}
}

func TestArchMatches(t *testing.T) {
	for pattern, want := range map[string]string{
		"any": "amd64 x32 armhf armel hurd-i386 musl-linux-amd64", "all": "", "amd64": "amd64", "linux-amd64": "amd64", "arm": "",
		"any-amd64": "amd64 x32 musl-linux-amd64", "any-arm": "armhf armel", "any-armhf": "", "hurd-any": "hurd-i386",
		"gnu-linux-any": "amd64 x32 armhf armel", "musl-any-any": "musl-linux-amd64", "eabihf-any-any-arm": "armhf",
	} {
		var got []string
		for arch := range strings.FieldsSeq("amd64 x32 armhf armel hurd-i386 musl-linux-amd64") {
			if ArchMatches(arch, pattern) {
				got = append(got, arch)
			}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s matches %q, want %q", pattern, got, want)
		}
	}
}

func TestCovers(t *testing.T) {
	for field, want := range map[string]bool{"": true, "any": true, "all": true, "arm64 all": true, "i386 any-amd64": true, "arm64 hurd-any": false} {
		if got := stanza(t, "Architecture: "+field).Covers("amd64"); got != want {
			t.Errorf("%q: got %v", field, got)
		}
	}
}

func TestParsingAllocatesNothing(t *testing.T) {
	scratch := make(Alternatives, 0, 4)
	if n := testing.AllocsPerRun(10, func() {
		a, _ := AppendAlternatives(scratch, "plum:any (>= 1) [linux-any] <!nocheck> | fig")
		a.Reduce(Target{Arch: "amd64"})
	}); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func FuzzRelations(f *testing.F) {
	f.Add("plum:any (>= 1:1.0) [!amd64 any-arm] <!nocheck a> <b> | fig, pear (<2)")
	f.Fuzz(func(t *testing.T, field string) {
		all, _ := ParseRelations(field)
		for _, a := range all {
			if again, err := ParseAlternatives(a.String()); err != nil || !reflect.DeepEqual(again, a) {
				t.Errorf("%#v prints as %q, which reads as %#v and %v", a, a, again, err)
			}
			a.Reduce(Target{Arch: "armhf", Profiles: []string{"a"}})
		}
	})
}
