package spec_test

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/prjconf"
	"github.com/packhouse-build/packhouse/internal/recipe"
	"github.com/packhouse-build/packhouse/internal/recipe/spec"
)

const (
	head       = "Name: jam\nVersion: 1\nRelease: 0\nSummary: Jam\nLicense: MIT\n"
	rpmRoot    = "Type: spec\n"
	debianRoot = "Type: spec\nBinaryType: deb\nBuildEngine: rpmbuild\n"
)

// input returns a package with jam.spec, and other files given as name and content.
func input(t testing.TB, config, text string, others ...string) recipe.Input {
	t.Helper()
	c, err := prjconf.ParseText(config, "x86_64")
	if err != nil {
		t.Fatal(err)
	}
	in, files := recipe.Input{File: "jam.spec", Config: c}, map[string]string{}
	for pair := range slices.Chunk(append(others, in.File, text), 2) {
		files[pair[0]], in.Files = pair[1], append(in.Files, recipe.File{Name: pair[0], Size: int64(len(pair[1]))})
	}
	in.Open = func(name string) (io.ReadCloser, error) { return io.NopCloser(strings.NewReader(files[name])), nil }
	return in
}

func TestParse(t *testing.T) {
	in := input(t, rpmRoot, head+`BuildRequires: @BUILD_FLAVOR@-devel >= 1
BuildConflicts: pear
#!BuildRequires: beet
#!BuildConflicts: cane < 2
#!BuildIgnore: salt, pepper
#!BuildConstraint: hardware:processors 4
#!BcntSyncTag: %name-all
%package -n jelly
`)
	in.Flavor = "fig"
	info, err := spec.Kind{}.Parse(in)
	want := "&{jam 1 0 [jam jelly] [fig-devel >= 1 beet] [pear cane < 2] [salt pepper] [hardware:processors 4] jam-all  []}"
	if got := fmt.Sprint(info); err != nil || got != want {
		t.Errorf("got %s, %v; want %s", got, err, want)
	}
}

func TestRequires(t *testing.T) {
	for _, row := range []struct{ config, requires, want string }{
		{rpmRoot, "plum %{lua:print('fig')} python%{py}-devel pear >= %(cat v) (a or %b)", "plum; pear"},
		{debianRoot, "plum fig >= 1:2 pear < 3 beet = 1-2 cane > 1-2", "plum; fig (>= 1:2); pear (<< 3); beet (= 1-2); cane (>> 1-2)"},
		{debianRoot, "plum = 1 fig <= 2 pear > 3", "plum (>= 1); plum (<< 1.); fig (<< 2.); pear (>= 3.)"},
		{debianRoot, "((plum and fig) or pear >= 1)", "plum | pear (>= 1); fig | pear (>= 1)"},
		{debianRoot + "Substitute: pkgconfig(z) libz-dev\nFileProvides: /bin/awk mawk gawk", "pkgconfig(z) /bin/awk", "libz-dev; mawk | gawk"},
	} {
		info, err := spec.Kind{}.Parse(input(t, row.config, head+"BuildRequires: "+row.requires))
		if err != nil || strings.Join(info.Requires, "; ") != row.want {
			t.Errorf("%q: got %+v, %v; want %q", row.requires, info, err, row.want)
		}
	}
}

func TestParseErrors(t *testing.T) {
	for text, want := range map[string]string{
		"Source: https://h/%name.tar":    "jam.spec: line 6: jam.tar is not among the package's files",
		"#!RemoteAsset\nPatch: a.patch":  "fetches nothing",
		"%include a.inc":                 "a.inc is not among",
		"#!BuildConstraint: plum 1":      "line 6",
		"#!BuildRequires: plum >=":       "line 6",
		"BuildRequires: pkgconfig(z)":    `"Substitute: pkgconfig(z) PACKAGE"`,
		"BuildRequires: (plum if fig)":   `no "if" dependencies`,
		"BuildConflicts: (plum and fig)": "no rich conflicts",
	} {
		if _, err := (spec.Kind{}).Parse(input(t, debianRoot, head+text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestAMissingSourceMayNotMatter(t *testing.T) {
	for text, draft := range map[string]bool{"Source: %{pypi_source}": false, "Source: a\nExclusiveArch: s390x": false, "Source: a": true} {
		in := input(t, rpmRoot, head+text)
		in.Draft = draft
		if info, err := (spec.Kind{}).Parse(in); err != nil || (info.Excluded != "") != strings.Contains(text, "Arch") {
			t.Errorf("%q: got %+v, %v", text, info, err)
		}
	}
}

func TestRelease(t *testing.T) {
	for _, row := range []struct{ template, release, own, want string }{
		{"", "3.1", "7%{?dist}", "3.1"},
		{"", "3.1", "%autorelease -b 2", "3.1"},
		{"", "3.1", "0.<RELEASE12>", "0.3.1"},
		{"lp1.5.<CI_CNT>.<B_CNT>%%{?dist}", "lp1.5.3.1%{?dist}", "<B_CNT>x<CI_CNT>", "1x3"},
		{"<SPEC_REL>.<B_CNT>", "<SPEC_REL>.2", "7", "7.2"},
	} {
		in := input(t, rpmRoot+"Release: "+row.template, strings.Replace(head, "Release: 0", "Release: "+row.own, 1))
		script, err := spec.Kind{}.Script(in, recipe.Build{Release: row.release})
		if err != nil {
			t.Fatal(err)
		}
		if text := string(script.Files[script.SourceDir+"/jam.spec"]); !strings.Contains(text, "\nRelease: "+row.want+"\n") {
			t.Errorf("%+v: got\n%s", row, text)
		}
	}
}

func TestScriptSteps(t *testing.T) {
	for _, row := range []struct {
		config, text string
		ccache       bool
		want, not    string
	}{
		{rpmRoot, "", false, "Steps:[{Title:Building", "--nodeps"},
		{rpmRoot + "Substitute: a b", "BuildRequires: a", false, "--nodeps", "Answer:/"},
		{rpmRoot + "BuildFlags: nodisturl", "", false, "rpmbuild", "disturl"},
		{rpmRoot + "Target: x86_64_v2", "", false, "--target=x86_64_v2", "CCACHE"},
		{rpmRoot, "", true, "Cache:/home/abuild/.ccache", "sccache"},
		{rpmRoot + "BuildFlags: ccachetype:sccache", "", true, "RUSTC_WRAPPER=sccache", "PATH="},
		{rpmRoot, "#!NativeBuild", false, "jam.spec: line 6: #!NativeBuild has no effect", "Answer:/"},
		{rpmRoot, "#!needsrootforbuild", false, "allowrootforbuild", "AsRoot:true"},
		{rpmRoot + "BuildFlags: allowrootforbuild", "#!needsrootforbuild", false, "AsRoot:true", "no effect"},
	} {
		script, err := spec.Kind{}.Script(input(t, row.config, head+row.text), recipe.Build{DistURL: "obs://a", CCache: row.ccache})
		if err != nil {
			t.Fatal(err)
		}
		script.Files = nil
		if got := fmt.Sprintf("%+v", script); !strings.Contains(got, row.want) || strings.Contains(got, row.not) {
			t.Errorf("%+v: got %s", row, got)
		}
	}
}

func FuzzAnswered(f *testing.F) {
	f.Add("noise\npackhouse:name jam\npackhouse:version 1\npackhouse:requires (a or b = 1)\npackhouse:directive #!BuildRequires: cc\n")
	in := input(f, debianRoot, head+"%generate_buildrequires\n")
	f.Fuzz(func(t *testing.T, answer string) {
		if info, err := (spec.Kind{}).Answered(in, []byte(answer)); err == nil && (info.Name == "" || info.Version == "" || info.Inexact != nil) {
			t.Errorf("got %+v", info)
		}
	})
}
