package obsxml

import (
	"bytes"
	"reflect"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fault"
)

const fullProject = `<project name="lib:c_c++" kind="standard">
  <title>Tom's "plum" &amp; &lt;fig&gt;</title>
  <description/>
  <url>https://example.org/?a=1&amp;b=2</url>
  <person userid="alice" role="maintainer"/>
  <build>
    <disable/>
    <enable arch="x86_64" repository="Plum-15-SP6"/>
  </build>
  <repository name="Plum-15-SP6" rebuild="local" block="never" linkedbuild="all">
    <download arch="x86_64" url="https://example.org/plum" repotype="deb">
      <archfilter>amd64,all</archfilter>
      <master url="https://example.org/master" sslfingerprint="sha256:00"/>
      <pubkey>one
two</pubkey>
    </download>
    <path project="base" repository="standard"/>
    <arch>x86_64</arch>
  </repository>
</project>
`

func TestProjectRoundTrip(t *testing.T) {
	p, err := ParseProject([]byte(fullProject))
	if err != nil {
		t.Fatal(err)
	}
	if text, err := Encode(p); err != nil || string(text) != fullProject {
		t.Errorf("got %v\n%s", err, text)
	}
}

func TestEncodings(t *testing.T) {
	for _, doc := range []string{
		"\xef\xbb\xbf<project name='a'><title>é</title></project>",
		"<?xml version='1.0' encoding='ISO-8859-1'?><project name='a'><title>\xe9</title></project>",
		"<?xml version='1.0' encoding='windows-1252'?><project name='a'><title>\xe9</title></project>",
		"\xfe\xff\x00" + strings.Join(strings.Split("<project name='a'><title>\xe9</title></project>", ""), "\x00"),
		"<?xml version='1.0' encoding='utf8'?>\r\n<!-- x -->\r\n<project name='a'>\r\n<title><![CDATA[é]]></title><lock/></project>\r\n",
	} {
		if p, err := ParseProject([]byte(doc)); err != nil || p.Title != "é" || p.Lock != nil {
			t.Errorf("%q: got %+v, %v", doc, p, err)
		}
	}
}

func TestBadProjects(t *testing.T) {
	in := func(s string) string { return `<project name="a">` + s + `</project>` }
	repo := func(s string) string { return in(`<repository name="r">` + s + `</repository>`) }
	for _, c := range []struct{ doc, want string }{
		{"", "empty"},
		{"plum", "outside the XML document"},
		{`<project name="a">`, "unexpected EOF"},
		{`<package name="a"/>`, "expected <project>"},
		{in("") + in(""), "follows the end"},
		{`<!DOCTYPE project [<!ENTITY a "b">]>` + in(""), "DTD"},
		{in(`<title>&a;</title>`), "entity"},
		{`<?xml version="1.0" encoding="KOI8-R"?>` + in(""), "only UTF-8"},
		{in(`<?xml version="1.0"?>`), "must come first"},
		{in("<title>\xe9</title>"), "UTF-8"},
		{in("<title>\u009b</title>"), "control characters"},
		{in("\n<titel/>"), "line 2: unknown element <titel> in <project>"},
		{in("<title><b/></title>"), "unknown element <b> in <title>"},
		{in("<title/><title/>"), "twice"},
		{in("plum"), "stray text"},
		{`<project name="a" name="b"/>`, "twice"},
		{`<project name="a" colour="red"/>`, `unknown attribute "colour"`},
		{`<project name="a" kind="staging"/>`, "must be standard"},
		{in(`<maintenance><maintains project="b"/></maintenance>`), `only a project of kind="maintenance"`},
		{in(`<link project="b"/><link project="b"/>`), "given twice"},
		{in(`<access><disable arch="i586"/></access>`), "can name none"},
		{in(`<person userid="a" role="owner"/>`), "a role must be"},
		{in(`<build><disable arch="amd64"/></build>`), "x86_64"},
		{in(`<repository name="r"/><repository name="r"/>`), "twice"},
		{in(`<repository name="r" block="some"/>`), "all or local or never"},
		{repo(`<arch>amd64</arch>`), `repository r: invalid architecture name "amd64"`},
		{repo(`<arch>i586</arch><arch>i586</arch>`), "twice"},
		{repo(`<path project="a" repository="r"/>`), "names itself"},
		{repo(`<path project="b"/>`), "invalid repository name"},
		{repo(`<download arch="i586" url="x" repotype="deb"/>`), "no <arch>"},
		{repo(`<download arch="i586" url="x" repotype="arch"/><arch>i586</arch>`), "repotype must be"},
		{in(strings.Repeat(" ", MaxSize)), "larger than"},
	} {
		if _, err := ParseProject([]byte(c.doc)); fault.KindOf(err) == 0 || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.80q: got %v, want %q", c.doc, err, c.want)
		}
	}
	deep := strings.Repeat("<a>", MaxDepth+1) + strings.Repeat("</a>", MaxDepth+1)
	if err := DecodeLax([]byte(deep), new(struct{})); err == nil || !strings.Contains(err.Error(), "nested") {
		t.Errorf("deep nesting: got %v", err)
	}
}

func TestNames(t *testing.T) {
	long := strings.Repeat("a", 256)
	for _, c := range []struct {
		check     func(string) error
		good, bad []string
	}{
		{CheckProject, []string{"a", "lib:c_c++", "Debian:12"}, []string{"", "aa:_b", "aa:.b", ".aa", "a::b", "a:", ":a", "a/b", "a b", "é", long}},
		{CheckPackage, []string{"libsigc++-2.0", "0ad"}, []string{"", "_project", "a:b", "..", "-a", "a\n", long}},
		{CheckRepository, []string{"Plum-15-SP6"}, []string{"", "_repository", "a:b"}},
		{CheckLogin, []string{"a.b-c"}, []string{"", "_system", "a:b", long[:101]}},
		{CheckArch, []string{"x86_64"}, []string{"", "amd64", "noarch"}},
		{CheckFile, []string{"_multibuild", "a b^é~:1.tar"}, []string{"", "..", ".a", "-a", "a/b", "a\nb", "a\x1b", "\xff", long}},
	} {
		for _, name := range c.good {
			if err := c.check(name); err != nil {
				t.Error(err)
			}
		}
		for _, name := range c.bad {
			if fault.KindOf(c.check(name)) != fault.KindInvalid {
				t.Errorf("%q is accepted beside %q", name, c.good)
			}
		}
	}
}

func TestFlagPrecedence(t *testing.T) {
	for _, c := range []struct {
		project, pkg string
		want         bool
	}{
		{``, ``, true},
		{`<disable/>`, ``, false},
		{`<disable arch="i586"/><disable repository="other"/>`, ``, true},
		{`<enable arch="x86_64"/><disable/>`, ``, true},
		{`<enable arch="x86_64"/><disable repository="r"/>`, ``, false},
		{`<enable arch="x86_64" repository="r"/><disable repository="r"/>`, ``, true},
		{`<enable/><disable/>`, ``, false},
		{`<disable arch="x86_64" repository="r"/>`, `<enable/>`, true},
		{`<disable/>`, `<enable arch="i586"/>`, false},
	} {
		var project, pkg Flags
		for text, flags := range map[string]*Flags{"<p><build>" + c.project + "</build></p>": &project, "<k><build>" + c.pkg + "</build></k>": &pkg} {
			if err := Decode([]byte(text), flags); err != nil {
				t.Fatal(err)
			}
		}
		if got := Enabled(Build, project, pkg, "r", "x86_64"); got != c.want {
			t.Errorf("project %s, package %s: got %v", c.project, c.pkg, got)
		}
	}
	if Enabled(DebugInfo, Flags{}, Flags{}, "r", "x86_64") || Enabled(Lock, Flags{}, Flags{}, "", "") {
		t.Error("debuginfo or lock is on by default")
	}
}

func TestMultibuild(t *testing.T) {
	got, err := ParseMultibuild([]byte(`<multibuild buildemptyflavor="false"><flavor> a </flavor><package>b</package><flavor>a</flavor></multibuild>`))
	if want := (Multibuild{[]string{"a", "b"}, true}); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, %v", got, err)
	}
	_, err = ParseMultibuild([]byte(`<multibuild><flavor>a/b</flavor></multibuild>`))
	if err == nil || !strings.Contains(err.Error(), `_multibuild: invalid flavor name "a/b"`) {
		t.Errorf("got %v", err)
	}
}

// stable checks that parse either refuses data, or accepts what it has made of it unchanged.
func stable[T any](t *testing.T, data []byte, parse func([]byte) (*T, error)) {
	var texts [2][]byte
	for i := range texts {
		v, err := parse(data)
		if i == 0 && fault.KindOf(err) != 0 {
			return
		}
		if err == nil {
			data, err = Encode(v)
		}
		if err != nil {
			t.Fatal(err)
		}
		texts[i] = data
	}
	if !bytes.Equal(texts[0], texts[1]) {
		t.Errorf("%q became %q", texts[0], texts[1])
	}
}

func FuzzMeta(f *testing.F) {
	f.Add([]byte(fullProject))
	f.Add([]byte(`<package name="a" project="b"><lock><enable/></lock><bcntsynctag>c</bcntsynctag></package>`))
	f.Add([]byte(`<multibuild><flavor>a</flavor></multibuild>`))
	f.Fuzz(func(t *testing.T, data []byte) {
		stable(t, data, ParseProject)
		stable(t, data, ParsePackage)
		if _, err := ParseMultibuild(data); err != nil && fault.KindOf(err) == 0 {
			t.Error(err)
		}
	})
}
