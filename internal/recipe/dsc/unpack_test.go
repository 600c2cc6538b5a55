package dsc

import (
	"fmt"
	"strings"
	"testing"
)

const (
	control   = "Source: plum\nMaintainer: Test <test@example.org>\n\nPackage: plum\nArchitecture: all\nDescription: a fruit\n"
	rules     = "#!/usr/bin/make -f\n%:\n\tdh $@\n"
	changelog = "plum (1.0-1) stable; urgency=low\n\n  * First.\n\n -- Test <test@example.org>  Mon, 01 Jan 2024 00:00:00 +0000\n"
	ripen     = "--- a/taste\n+++ b/taste\n@@ -1 +1 @@\n-sour\n+sweet\n"
)

var (
	upstream   = files{"plum-1.0/taste": "sour\n"}
	packaging  = files{"debian/control": control, "debian/rules": rules, "debian/changelog": changelog}
	patched    = packaging.with(files{"debian/patches/series": "ripen\n", "debian/patches/ripen": ripen})
	nativeTree = files{"plum/taste": "sweet\n", "plum/debian/control": control, "plum/debian/rules": rules, "plum/debian/changelog": changelog}
	looseFiles = files{"debian.control": control, "debian.rules": rules, "debian.changelog": changelog, "plum-1.0.tar.gz": upstream.tgz()}
)

func fields(format, version string) string {
	return "Format: " + format + "\nSource: plum\nBinary: plum\nArchitecture: all\nVersion: " + version + "\n"
}

func looseForm(format, version, more string) files {
	return looseFiles.with(files{"plum.dsc": fields(format, version) + more + "Files:\n 0 0 plum_1.0.orig.tar.gz\n 0 0 plum_1.0-1.diff.tar.gz\n"})
}

func diffAdding(f files) string {
	var diff strings.Builder
	for name, content := range f {
		fmt.Fprintf(&diff, "--- a/%s\n+++ b/%[1]s\n@@ -0,0 +1,%d @@\n", name, strings.Count(content, "\n"))
		for line := range strings.Lines(content) {
			diff.WriteString("+" + line)
		}
	}
	return diff.String()
}

const hostile = "$(touch pwned) `touch pwned` '\"*\\"

var unpackCases = []struct {
	name    string
	sources files
	// top starts the changelog; results are the source package.
	top, results string
	tree         files
}{{
	"quilt with an epoch and a component",
	files{
		"plum_1.0.orig.tar.gz": upstream.tgz(), "plum_1.0.orig.tar.gz.asc": "signature", "plum_1.0.orig-pit.tar.gz": files{"x/kernel": "hard\n"}.tgz(),
		"plum_1.0-1.debian.tar.gz": patched.with(files{"logo.png": "\x89PNG"}).tgz(),
	}.listed(fields(formatQuilt, "2:1.0-1")),
	"plum (2:1.0-1+3.1) stable; urgency=low",
	"plum_1.0-1+3.1.debian.tar.gz plum_1.0-1+3.1.dsc plum_1.0.orig-pit.tar.gz plum_1.0.orig.tar.gz plum_1.0.orig.tar.gz.asc",
	files{"taste": "sweet\n", "pit/kernel": "hard\n", "logo.png": "\x89PNG"},
}, {
	"native", files{"plum_1.0.tar.gz": nativeTree.tgz()}.listed(fields(formatNative, "1.0")),
	"plum (1.0+3.1) stable", "plum_1.0+3.1.dsc plum_1.0+3.1.tar.gz", files{"taste": "sweet\n"},
}, {
	"1.0 without a diff", files{"plum_1.0-1.tar.gz": nativeTree.tgz()}.listed(fields(formatV1, "1.0-1")),
	"plum (1.0-1+3.1) stable", "plum_1.0-1+3.1.dsc plum_1.0-1+3.1.tar.gz", files{"taste": "sweet\n"},
}, {
	"1.0 with a diff",
	files{"plum_1.0.orig.tar.gz": upstream.tgz(), "plum_1.0-1.diff.gz": gz(ripen + diffAdding(packaging))}.listed(fields(formatV1, "1.0-1")),
	"plum (1.0-1+3.1) stable", "plum_1.0-1+3.1.diff.gz plum_1.0-1+3.1.dsc plum_1.0.orig.tar.gz", files{"taste": "sweet\n"},
}, {
	"loose, with odd names and an upstream debian directory",
	looseForm(formatV1, "2:1.1", "Debtransform-Tar: "+hostile+".tgz\nDebtransform-Files: -C\nDEBTRANSFORM-RELEASE: 1\n").with(files{
		hostile + ".tgz":    upstream.with(files{"plum-1.0/debian/docs": "theirs\n", "plum-1.0/debian/rules": "theirs\n"}).tgz(),
		"debian." + hostile: "odd\n", "-C": "dash\n", "debian.tar.gz": files{"debian/compat": "13\n", "copyright": "free\n"}.tgz(),
	}),
	"plum (2:1.1-1+3.1) stable", "plum_1.1-1+3.1.debian.tar.gz plum_1.1-1+3.1.dsc plum_1.1.orig.tar.gz",
	files{"debian/docs": "theirs\n", "debian/rules": rules, "debian/" + hostile: "odd\n", "-C": "dash\n", "debian/compat": "13\n", "debian/copyright": "free\n"},
}, {
	"loose, with a series, no changelog and no top directory",
	looseForm(formatV1, "1.0-1", "").with(files{
		"debian.changelog": "", "plum-1.0.tar.gz": files{"taste": "sour\n"}.tgz(),
		"debian.series": "# all\nripen.patch -p0 # why\n", "ripen.patch": strings.NewReplacer("a/", "", "b/", "").Replace(ripen),
	}),
	"plum (1.0-1+3.1) unstable", "plum_1.0-1+3.1.dsc plum_1.0-1+3.1.tar.gz", files{"taste": "sweet\n"},
}, {
	"loose quilt from a plain tar",
	looseForm(formatQuilt, "1.0-1", "Debtransform-Series: order\n").with(files{
		"plum-1.0.tar.gz": "", "plum.tar": upstream.tar(), "order": "ripen.patch\n", "ripen.patch": ripen,
	}),
	"plum (1.0-1+3.1) stable", "plum_1.0-1+3.1.debian.tar.gz plum_1.0-1+3.1.dsc plum_1.0.orig.tar.gz",
	files{"taste": "sweet\n", "debian/source/format": "3.0 (quilt)\n"},
}, {
	"loose without a tarball",
	looseForm(formatV1, "1.0", "Debtransform-Files: taste\n").with(files{"plum-1.0.tar.gz": "", "taste": "sweet\n"}),
	"plum (1.0+3.1) stable", "plum_1.0+3.1.dsc plum_1.0+3.1.tar.gz", files{"taste": "sweet\n"},
}}

// dpkg-source judges the source package: its checksums hold, and it gives the tree that is built.
func TestUnpack(t *testing.T) {
	for _, c := range unpackCases {
		t.Run(c.name, func(t *testing.T) {
			x := newBox(t, c.sources, release("3.1"))
			x.run(x.script.Steps[0])
			if got := x.tree("debian/changelog"); !strings.HasPrefix(got, c.top) {
				t.Errorf("the changelog does not start with %q:\n%s", c.top, got)
			}
			for name, want := range c.tree {
				if got := x.tree(name); got != want {
					t.Errorf("%s holds %q, want %q", name, got, want)
				}
			}
			if got := x.results().names(); got != c.results {
				t.Errorf("the results are %s, want %s", got, c.results)
			}
			x.Run("sh", "-ec", `dpkg-source --require-strong-checksums -x "$1"/*.dsc /tmp/again
				diff -r -x .pc -x source "$2" /tmp/again; test -x "$2/debian/rules"; ! find /home -name pwned | grep .`,
				"sh", packageDir, x.script.Steps[1].Dir)
		})
	}
}

func TestUnpackingNamesTheFault(t *testing.T) {
	whole := upstream.tgz()
	for want, sources := range map[string]files{
		"unexpected end of file":           looseForm(formatV1, "1.0", "").with(files{"plum-1.0.tar.gz": whole[:len(whole)/2]}),
		"the sources have no debian/rules": looseForm(formatV1, "1.0", "").with(files{"debian.rules": ""}),
		"debian/patches/rot":               looseForm(formatQuilt, "1.0", "").with(files{"debian.series": "rot\n", "rot": strings.Replace(ripen, "sour", "bitter", 1)}),
	} {
		x := newBox(t, sources, release("1.1"))
		if out, err := x.try(x.script.Steps[0]); err == nil || !x.script.Steps[0].Unpacks || !strings.Contains(out, want) {
			t.Errorf("got %v, want a failure that says %q:\n%s", err, want, out)
		}
	}
}

// Each architecture makes the source package, and all are published under one name.
func TestSourcePackageIsReproducible(t *testing.T) {
	var results [2]files
	for i := range results {
		x := newBox(t, looseForm(formatV1, "1.0", ""), release("1.1"))
		x.run(x.script.Steps[0])
		x.Run("sleep", fmt.Sprint(1-i)) // file times have whole seconds
		results[i] = x.results()
	}
	if a, b := results[0]["plum_1.0-1+1.1.dsc"], results[1]["plum_1.0-1+1.1.dsc"]; a != b || a == "" {
		t.Errorf("two runs gave\n%s\nand\n%s", a, b)
	}
}
