package dsc

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/recipe"
)

var quiltFiles = files{"plum_1.0.orig.tar.gz": "upstream", "plum_1.0-1.debian.tar.xz": "packaging"}

func TestParse(t *testing.T) {
	sources := quiltFiles.listed(fields(formatQuilt, "2:1.0-1") + `Build-Depends: sloe:native, fig:any (>=2) | pear, ghost <cross>, probe <!nocheck>, arm [any-arm]
Build-Depends-Arch: gcc
Build-Depends-Indep: gcc, sphinx
Build-Conflicts: rot (<< 2) [amd64]
Build-Ignore: manuals
`)
	want := &recipe.Info{
		Name: "plum", Version: "1.0", Release: "1", Subpackages: []string{"plum"}, Ignores: []string{"manuals"},
		Requires: []string{"sloe:native", "fig:any (>= 2) | pear", "probe", "gcc", "sphinx"}, Conflicts: []string{"rot (<< 2)"},
	}
	plain := sources["plum.dsc"]
	for name, text := range map[string]string{
		"plain":          plain,
		"CRLF and a BOM": "\ufeff" + strings.ReplaceAll(plain, "\n", "\r\n"),
		"lower case":     strings.ReplaceAll(plain, "Build-", "build-"),
		"signed":         "-----BEGIN PGP SIGNED MESSAGE-----\nHash: SHA512\n\n" + plain + "\n-----BEGIN PGP SIGNATURE-----\n\nx\n-----END PGP SIGNATURE-----\n",
	} {
		if got, err := (Kind{}).Parse(sources.with(files{"plum.dsc": text}).input()); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v and %v", name, got, err)
		}
	}
}

func TestLooseFormAlsoNeedsWhatItsControlFileDoes(t *testing.T) {
	sources := looseForm(formatV1, "1.0", "Build-Depends: fig\n").with(files{
		"debian.control":  "Source: plum\nBuild-Depends: fig,\n# sloe,\n pear\n\nPackage: plum-doc\nDepends: ${misc:Depends}\n",
		"plum-1.0.tar.gz": "", "plum.zip": "archive",
	})
	got, err := Kind{}.Parse(sources.input())
	if err != nil || !slices.Equal(got.Requires, []string{"fig", "pear", "unzip"}) || !slices.Equal(got.Subpackages, []string{"plum", "plum-doc"}) {
		t.Errorf("got %+v and %v", got, err)
	}
}

func TestParseNamesTheFault(t *testing.T) {
	good := quiltFiles.listed(fields(formatQuilt, "1.0-1"))
	edit := func(from, to string) files {
		return good.with(files{"plum.dsc": strings.Replace(good["plum.dsc"], from, to, 1)})
	}
	loose := func(more string) files { return looseForm(formatV1, "1.0", more) }
	for _, c := range []struct {
		sources files
		want    string
	}{
		{good.with(files{"plum_1.0.orig.tar.gz": ""}), `plum.dsc: missing file "plum_1.0.orig.tar.gz", named in Files`},
		{good.with(files{"plum_1.0.orig.tar.gz": "cut"}), "plum_1.0.orig.tar.gz has 3 bytes, but Files says 8"},
		{good.with(files{"plum_1.0.orig.tar.gz": "UPSTREAM"}), "plum_1.0.orig.tar.gz has the MD5 checksum"},
		{edit("Sha256:\n ", "Sha256:\n 0"), "has the SHA-256 checksum"},
		{edit(" plum_1.0.orig", " ../plum_1.0.orig"), `missing file "../plum_1.0.orig.tar.gz"`},
		{edit("Version: 1.0-1", "Version: 1.0-2"), "plum_1.0-1.debian.tar.xz is no file of plum 1.0-2"},
		{edit("Version: 1.0-1", "Version: $(id)"), "bad version"},
		{edit("Version: 1.0-1", "Version: "+strings.Repeat("1", 200)), "longer than 180 bytes"},
		{edit("Source: plum", "Source: -plum"), "bad package name"},
		{edit("Source: plum\n", ""), "the Source field is missing"},
		{edit("\nSource", "\rSource"), "CR alone"},
		{edit("quilt", "git"), `format "3.0 (git)" is none of`},
		{edit("Binary: plum", "Binary plum"), "plum.dsc: line 3:"},
		{edit("Binary: plum", "Build-Depends: fig >= 1"), `plum.dsc: Build-Depends: bad relation "fig >= 1"`},
		{edit("Binary: plum", "Binary: "+strings.Repeat("x", MaxText)), "larger than the limit"},
		{files{"plum.dsc": "\n"}, "plum.dsc: no fields"},
		{files{"plum.dsc": fields(formatV1, "1")}, "it lists no Files"},
		{files{"plum_1.0.orig.tar.gz": "x"}.listed(fields(formatQuilt, "1.0-1")), "no plum_1.0-1.debian.tar.* is listed"},
		{files{"plum_1.0-1.diff.gz": "x"}.listed(fields(formatV1, "1.0-1")), "no plum_1.0.orig.tar.* is listed"},
		{loose("Debtransform-Tar: fig.tgz\n"), `missing file "fig.tgz", named in Debtransform-Tar`},
		{loose("Debtransform-Files: /etc/passwd\n"), `missing file "/etc/passwd", named in Debtransform-Files`},
		{loose("Debtransform-Files-Tar: a b\n"), `missing file "a, b", named in Debtransform-Files-Tar`},
		{loose("Debtransform-Series: order\n"), `missing file "order", named in Debtransform-Series`},
		{loose("").with(files{"fig.tar.xz": "x"}), "cannot choose among fig.tar.xz, plum-1.0.tar.gz: name one in Debtransform-Tar"},
		{loose("").with(files{"debian.tar": "x", "debian.tar.gz": "x"}), "name one in Debtransform-Files-Tar"},
		{loose("").with(files{"plum-1.0.tar.gz": ""}), "no upstream tarball"},
		{loose("").with(files{"patches.series": "rot\n"}), `missing file "rot", named in patches.series`},
		{loose("").with(files{"debian.series": "rot -R\n", "rot": "x"}), "only -pLEVEL"},
		{looseForm(formatQuilt, "1.0", "").with(files{"debian.series": "rot -p0\n", "rot": "x"}), "allows only -p1"},
		{loose("").with(files{"debian.control": "Source: plum\nplum\n"}), "debian.control: line 2:"},
		{loose("").with(files{"debian.a\nextract": "x"}), "bad file name"},
	} {
		if _, err := (Kind{}).Parse(c.sources.input()); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func TestArchitecture(t *testing.T) {
	for field, want := range map[string]string{"any": "-b", "all": "-b", "linux-any all": "-b", "arm64 all": "-A", "arm64 any-arm": "excluded"} {
		in := quiltFiles.listed(strings.Replace(fields(formatQuilt, "1.0-1"), "all", field, 1)).input()
		info, err := Kind{}.Parse(in)
		if err != nil {
			t.Fatal(err)
		}
		if (info.Excluded != "") != (want == "excluded") {
			t.Errorf("%s: Excluded is %q", field, info.Excluded)
		}
		if script, err := (Kind{}).Script(in, release("1.1")); err != nil || want != "excluded" && !slices.Contains(script.Steps[1].Args, want) {
			t.Errorf("%s: got %v, want the option %s", field, err, want)
		}
	}
}

func TestReleaseSuffix(t *testing.T) {
	for release, want := range map[string]string{"3.1": "+3.1", "": "", "3.1%{?dist}": "+3.1", "a-b+c_3.1\n": "+a.b.c.3.1.", "b7": "+b7.0"} {
		if got := releaseSuffix(release); got != want {
			t.Errorf("%q: got %q, want %q", release, got, want)
		}
	}
}

func TestOptions(t *testing.T) {
	in := looseForm(formatV1, "1.0", "Build-Depends: probe <!nocheck>, sphinx <!nodoc>, fig\n").input()
	in.Config.BuildFlags = []string{"nochecks", "nodisturl"}
	in.Config.Macros = "%more nodoc\n%deb_build_profiles %{more}\n%deb_build_options terse\n"
	if info, err := (Kind{}).Parse(in); err != nil || !slices.Equal(info.Requires, []string{"fig"}) {
		t.Errorf("got %+v and %v", info, err)
	}
	b := release("1.1")
	b.CCache = true
	script, err := Kind{}.Script(in, b)
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"DEB_BUILD_OPTIONS=terse nocheck nodoc noautodbgsym", "DEB_BUILD_PROFILES=nodoc nocheck", "CCACHE_DIR=" + script.Cache} {
		if !slices.Contains(script.Steps[1].Env, want) {
			t.Errorf("%s is not in %q", want, script.Steps[1].Env)
		}
	}
	if entry := string(script.Files[workDir+"/entry"]); strings.Contains(entry, b.DistURL) {
		t.Errorf("the entry is %q", entry)
	}
}

func TestOptionsThatOnlyRPMCouldExpand(t *testing.T) {
	for _, body := range []string{"%(cat profiles)", "%{lua:print('nodoc')}", "%ghost", "%deb_build_profiles"} {
		in := looseForm(formatV1, "1.0", "").input()
		in.Config.Macros = "%deb_build_profiles " + body + "\n"
		if _, err := (Kind{}).Parse(in); err == nil || !strings.Contains(err.Error(), "cannot expand %deb_build_profiles") {
			t.Errorf("%s: got %v", body, err)
		}
	}
}

func TestDraftMayLackFiles(t *testing.T) {
	for _, sources := range []files{
		{"plum.dsc": quiltFiles.listed(fields(formatQuilt, "1.0-1") + "Build-Depends: fig\n")["plum.dsc"]},
		{"plum.dsc": fields(formatV1, "1.0") + "Debtransform-Tar: new.tgz\n", "debian.control": "Build-Depends: fig\n"},
	} {
		in := sources.input()
		in.Draft = true
		if info, err := (Kind{}).Parse(in); err != nil || !slices.Equal(info.Requires, []string{"fig"}) {
			t.Errorf("got %+v and %v", info, err)
		}
		if _, err := (Kind{}).Script(in, release("1.1")); err == nil {
			t.Errorf("%s has a script", sources.names())
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(quiltFiles.listed(fields(formatQuilt, "1.0-1"))["plum.dsc"], "", "")
	f.Add(fields(formatV1, "1:1.0")+"Debtransform-Files: rot\nBuild-Depends: a [any] <b>\n", control, "rot -p2\n")
	f.Fuzz(func(t *testing.T, dsc, control, series string) {
		in := quiltFiles.with(files{"plum.dsc": dsc + "\n", "debian.control": control, "debian.series": series, "rot": "x"}).input()
		if _, err := (Kind{}).Parse(in); err != nil {
			return
		}
		script, err := Kind{}.Script(in, release("1.1"))
		if err != nil {
			t.Fatalf("it parses, but has no script: %v", err)
		}
		if dir, ok := strings.CutPrefix(script.Steps[1].Dir, buildDir+"/"); !ok || strings.ContainsAny(dir, "/ \t\n") {
			t.Errorf("it builds in %q", script.Steps[1].Dir)
		}
	})
}
