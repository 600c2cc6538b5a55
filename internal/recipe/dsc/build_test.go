package dsc

import (
	"strings"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/format/arch"
	"github.com/packhouse-build/packhouse/internal/format/deb"
	"github.com/packhouse-build/packhouse/internal/recipe"
)

func library(answer string) files {
	return files{
		"libplum.dsc": "Format: 1.0\nSource: libplum\nVersion: 1:1.0-1\nArchitecture: any\n",
		"libplum-1.0.tar.gz": files{
			"libplum/plum.c": "int plum(void) { return " + answer + "; }\n",
			"libplum/plum.h": "int plum(void);\n",
			"libplum/Makefile": "libplum.so.1:\n\t$(CC) $(CFLAGS) $(LDFLAGS) -shared -fPIC -Wl,-soname,$@ -o $@ plum.c\n" +
				"\tln -s $@ libplum.so\n",
		}.tgz(),
		"debian.rules":               rules,
		"debian.changelog":           "lib" + changelog,
		"debian.libplum1.install":    "libplum.so.1 usr/lib\n",
		"debian.libplum-dev.install": "libplum.so usr/lib\nplum.h usr/include\n",
		"debian.control": `Source: libplum
Maintainer: Test <test@example.org>
Build-Depends: debhelper-compat (= 13)

Package: libplum1
Architecture: any
Depends: ${shlibs:Depends}
Description: a library

Package: libplum-dev
Architecture: any
Depends: libplum1 (= ${binary:Version})
Description: its headers
`,
	}
}

func buildLibrary(t *testing.T, sources files, b recipe.Build) map[string]*deb.Package {
	x := newBox(t, sources, b)
	x.run(x.script.Steps...)
	results, packages := x.results(), map[string]*deb.Package{}
	for name, content := range results {
		if strings.HasSuffix(name, ".deb") {
			p, err := deb.Read(strings.NewReader(content))
			if err != nil {
				t.Fatalf("%s: %v", name, err)
			}
			packages[p.Binary.Name] = p
		}
	}
	stem := "libplum_1.0-1+" + b.Release
	built := "_" + arch.Debian(arch.Host())
	for _, name := range []string{stem + ".dsc", stem + built + ".changes", stem + built + ".buildinfo", "libplum1_1.0-1+" + b.Release + built + ".deb"} {
		if results[name] == "" {
			t.Fatalf("%s is not among %s", name, results.names())
		}
	}
	if (packages["libplum1-dbgsym"] != nil) != b.DebugInfo {
		t.Fatalf("with DebugInfo %v the results are %s", b.DebugInfo, results.names())
	}
	return packages
}

func TestOnlyARealChangeAltersContent(t *testing.T) {
	first, later := release("3.9"), release("3.10")
	first.DebugInfo, later.DebugInfo, later.Time = true, true, committed.Add(100*time.Hour)
	before := buildLibrary(t, library("1"), first)
	for name, p := range buildLibrary(t, library("1"), later) {
		old := before[name].Binary
		if p.Binary.Content != old.Content || p.Binary.Digest == old.Digest {
			t.Errorf("a rebuild of %s has content %s and digest %s, before %s and %s", name, p.Binary.Content, p.Binary.Digest, old.Content, old.Digest)
		}
		if p.Binary.EVR() != "1:1.0-1+3.10" || deb.CompareVersions(p.Binary.EVR(), old.EVR()) <= 0 {
			t.Errorf("%s went from version %s to %s", name, old.EVR(), p.Binary.EVR())
		}
	}
	changed := buildLibrary(t, library("2"), release("4.1"))
	if changed["libplum1"].Binary.Content == before["libplum1"].Binary.Content {
		t.Error("other code left the library's content as it was")
	}
	if changed["libplum-dev"].Binary.Content != before["libplum-dev"].Binary.Content {
		t.Error("other code altered the content of the headers")
	}
}
