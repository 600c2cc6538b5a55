package deb

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
)

// dump shows what the reader makes of text as "name=value;" for each field, "|" after each
// stanza, and then any error.
func dump(text string) string {
	var b strings.Builder
	for s, err := range Stanzas(strings.NewReader(text)) {
		if err != nil {
			return b.String() + err.Error()
		}
		for name, value := range s.All() {
			fmt.Fprintf(&b, "%s=%s;", name, value)
		}
		b.WriteString("|")
	}
	return b.String()
}

const signed = beginMessage + "\nHash: SHA256\n\nA: 1\n- B: 2\n\n" + beginSignature + "\n\nxyz\n-----END PGP SIGNATURE-----\n"

var readerCases = []struct{ name, text, want string }{
	{"nothing", "\n \n", ""},
	{"two stanzas", "\nA: 1\nB:2 \n \t\n\nA: 3", "A=1;B=2;|A=3;|"},
	{"continued", "A:\n one\n .\n\ttwo\nB:\n", "A=one\n .\n\ttwo;B=;|"},
	{"CRLF and a BOM", "\ufeffA: 1\r\n 2\r\n\r\nB: 3\r\n", "A=1\n 2;|B=3;|"},
	{"comments", "# top\n\nA: 1,\n# 2,\n 3\n", "A=1,\n 3;|"},
	{"space before the colon", "A : 1:2\n", "A=1:2;|"},
	{"Latin-1", "A: caf\xe9\xa0\n", "A=caf\xe9\xa0;|"},
	{"signed", signed, "A=1;B=2;|"},
	{"text after the signature", signed + "\nC: 3\n", "A=1;B=2;|"},
	{"signed with CRLF", strings.ReplaceAll("\n"+signed, "\n", "\r\n"), "A=1;B=2;|"},
	{"text before the signed part", "C: 3\n\n" + signed, `C=3;|line 3: "` + beginMessage + `" is not of the form "Field: value"`},
	{"no signature", beginMessage + "\n\nA: 1\n", "line 3: the signed message has no signature"},
	{"UTF-16", "\xff\xfeA\x00:\x00", "line 1: the text is UTF-16, not UTF-8"},
	{"no colon", "A: 1\nplum\n", `line 2: "plum" is not of the form "Field: value"`},
	{"a field hidden behind CR", "A: 1\n\rB: 2\n", `line 2: "\rB: 2" is not of the form "Field: value"`},
	{"indented start", " A: 1\n", "line 1: an indented line continues no field"},
	{"duplicate", "Plum: 1\nPLUM: 2\n", `line 2: duplicate field "PLUM"`},
}

func TestReader(t *testing.T) {
	for _, c := range readerCases {
		if got := dump(c.text); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func TestReaderLimits(t *testing.T) {
	long := strings.Repeat("x", 200_000)
	var fields strings.Builder
	for i := range MaxFields + 1 {
		fmt.Fprintf(&fields, "F%d: x\n", i)
	}
	for text, want := range map[string]string{
		"A: " + long + "\nB: 1\n":                  "A=" + long + ";B=1;|",
		"A: " + strings.Repeat(long, 50):           "line is longer than",
		"A:\n" + strings.Repeat(" "+long+"\n", 50): "stanza is longer than",
		fields.String():                            "more than 1000 fields",
	} {
		if got := dump(text); !strings.Contains(got, want) {
			t.Errorf("got %.80q, want %.80q", got, want)
		}
	}
}

func stanza(t testing.TB, text string) Stanza {
	t.Helper()
	s, err := ParseStanza(text)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestStanza(t *testing.T) {
	s := stanza(t, "\n\nPackage:  plum\nFILES:\n a 1 x\n B 22 main optional y\nSize: 1\n")
	if got := s.Without("files", "Other"); got != "Package:  plum\nSize: 1\n" || s.Line() != 3 || s.Get("package") != "plum" {
		t.Errorf("got %q at line %d", got, s.Line())
	}
	if got, err := s.Checksums("Files"); err != nil || !reflect.DeepEqual(got, []Checksum{{"a", 1, "x"}, {"b", 22, "y"}}) {
		t.Errorf("got %v and %v", got, err)
	}
}

const indexed = `Package: libplum1
Source: plum (1:2.0-3)
Version: 1:2.0-rc1-3+b1
Architecture: amd64
Essential: yes
Multi-Arch: same
Priority: optional
Provides: fruit (= 2)
Pre-Depends: dpkg
Depends: libc6 (>= 2.34),
 fig | pear:any,
Breaks: old (<< 1)
Conflicts: sloe
Filename: ./pool/libplum1.deb
Size: 12
MD5sum: 00
SHA256: AB
`

func TestBinary(t *testing.T) {
	want := pkginfo.Binary{
		Format: pkginfo.Deb, Name: "libplum1", Epoch: "1", Version: "2.0-rc1", Release: "3+b1", Arch: "amd64", Source: "plum",
		Provides: []string{"fruit (= 2)"}, PreRequires: []string{"dpkg"}, Requires: []string{"libc6 (>= 2.34)", "fig | pear:any"},
		Conflicts: []string{"sloe", "old (<< 1)"}, Essential: true, Priority: "optional", MultiArch: "same",
		Location: "pool/libplum1.deb", Size: 12, Digest: "sha256:ab",
	}
	if got, err := stanza(t, indexed).Binary(); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v and %v", got, err)
	}
	for broken, want := range map[string]string{
		"Version: 1\nArchitecture: all\n":                          "Package field",
		"Package: plum\nArchitecture: all\n":                       "no Version",
		"Package: plum\nVersion: 1\nArchitecture: all\nSize: -1\n": "bad size",
	} {
		if _, err := stanza(t, broken).Binary(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzReader(f *testing.F) {
	f.Add(indexed)
	for _, c := range readerCases {
		f.Add(c.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		s, err := ParseStanza(text)
		if err != nil {
			return
		}
		_, _ = s.Binary()
		_, _ = s.Checksums("Files")
		// What an index repeats must read back as the same one stanza.
		again, err := ParseStanza("\n" + s.Text() + "\nNext: 1\n")
		if err != nil || again.Text() != s.Text() || s.Without() != s.Text() {
			t.Errorf("%q reads back as %q and %v", s.Text(), again.Text(), err)
		}
	})
}
