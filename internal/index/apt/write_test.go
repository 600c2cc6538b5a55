package apt

import (
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/deb"
)

func TestPackageEntryOwnsItsFields(t *testing.T) {
	control, err := deb.ParseStanza("Version: 1\nfilename: ../other.deb\nPackage: plum\nSHA512: 00\nDescription: a\n b\n\nPackage: fig\n")
	if err != nil {
		t.Fatal(err)
	}
	const want = "Package: plum\nVersion: 1\nDescription: a\n b\nFilename: all/plum.deb\nSize: 7\nSHA256: ab\n\n"
	if got := PackageEntry(control, WrittenFile{Name: "all/plum.deb", Size: 7, SHA256: "ab"}); string(got) != want {
		t.Errorf("got %q", got)
	}
}

const sampleDsc = "Source: plum\nVersion: 2:1-1\nDirectory: ..\nFiles:\n d41d8cd98f00b204e9800998ecf8427e 0 plum_1.tar.gz\n"

func TestParseSourceRefuses(t *testing.T) {
	for text, want := range map[string]string{
		"Source: plum\nVersion: 1\n":                                      "no files",
		strings.Replace(sampleDsc, "plum", "../plum", 1):                  "../plum",
		strings.Replace(sampleDsc, "plum_1.tar.gz", "plum.dsc", 1):        "twice",
		sampleDsc + " d41d8cd98f00b204e9800998ecf8427e 0 plum_1.tar.gz\n": "twice",
	} {
		if _, err := ParseSource("plum.dsc", []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func FuzzSourceEntry(f *testing.F) {
	f.Add(sampleDsc)
	f.Fuzz(func(t *testing.T, text string) {
		p, err := ParseSource("x.dsc", []byte(text))
		if err != nil {
			return
		}
		entry, stanzas := string(SourceEntry(p, "source/x")), 0
		for s, err := range deb.Stanzas(strings.NewReader(entry)) {
			if stanzas++; err != nil || s.Get("Directory") != "source/x" || s.Get("Package") == "" {
				t.Fatalf("%v in %q", err, entry)
			}
		}
		if stanzas != 1 {
			t.Errorf("%d stanzas in %q", stanzas, entry)
		}
	})
}
