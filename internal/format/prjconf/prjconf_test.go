package prjconf_test

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/prjconf"
)

func TestKeywords(t *testing.T) {
	for _, row := range []struct{ text, field, want string }{
		{"Prefer: a b\nprefer: c !a b", "Prefer", "[b c]"},
		{"Support: a\nSupport: !* b", "Support", "[b]"},
		{"Required: a !a b a", "Required", "[b a]"},
		{"Preinstall: a\nKeep: b", "Keep", "[b]"},
		{"Runscripts: a", "Runscripts", "[a]"},
		{"Ignore: a:b perl(A::B)", "Ignore", "[a:b perl(A::B)]"},
		{"Conflict: a:b\nOrder: c:d e:f\nOrder: !c:d", "Order", "[e:f]"},
		{"Substitute: a b c\nSubstitute: d\nSubstitute: e f\nSubstitute: !e", "Substitute", "map[a:[b c] d:[]]"},
		{"FileProvides: /a b\nFileProvides: !*\nFileProvides: /c d", "FileProvides", "map[/c:[d]]"},
		{"Constraint: hardware:processors  4\nConstraint: hostlabel a\nConstraint: !hostlabel a", "Constraints", "[hardware:processors 4]"},
		{"PublishFilter: a\nPublishFilter: b c", "PublishFilter", "[b c]"},
		{"", "Release", "<CI_CNT>.<B_CNT>"},
		{"Release: <CI_CNT>%%{?dist}\nReleaseSuffix: .plum", "Release", "<CI_CNT>%{?dist}.plum"},
		{"Optflags: x86_64 -a\nOptflags: i586 -b\nOptflags: * -O2", "Optflags", "-a -O2"},
		{"Target: x86_64_v2-linux\nOptflags: x86_64 -a\nOptflags: x86_64_v2 -b", "Optflags", "-b"},
		{"Preinstall: rpm", "Type", "spec"},
		{"Preinstall: debianutils", "BinaryType", "deb"},
		{"Type: dsc", "RepoTypes", "[debian]"},
		{"Type: spec\nBinaryType: deb", "RepoTypes", "[rpm-md]"},
		{"%define a plum\n%global b %a \\\n  %{nil}\nPrefer: %b", "Prefer", "[plum]"},
		{"%ifarch %ix86\nPrefer: a\n%elifarch x86_64\nPrefer: b\n%else\nPrefer: c\n%endif", "Prefer", "[b]"},
		{"%if 0%{?plum}\n%if a b\n%endif\n%else\nPrefer: b\n%endif", "Prefer", "[b]"},
		{"%define r Plum-15-SP6\n%if %r == Plum-15-SP6 && \"%r\" != 15.6\nPrefer: a\n%endif", "Prefer", "[a]"},
		{"%if %unset == 1 || \"%{sub plums 1 4}\" == \"plum\"\nPrefer: a\n%endif", "Prefer", "[a]"},
		{"\uFEFFPrefer: a\r\nPrefer:b\r\n", "Prefer", "[a b]"},
		{"%define x 1\nMacros:\n# note\n%a %x\\\n b\n:Macros\nPrefer: a\nMacros:\n%c 1", "Macros", "%a %x\\\n b\n%c 1\n"},
		{"%if 0\nMacros:\n%a 1\n%endif\n:Macros\n%endif\nMacros:\n%b 1", "Macros", "%b 1\n"},
		{"Macros:\n%a 1\n:Macros\nMacros:\n!\n%b 1", "Macros", "%b 1\n"},
	} {
		c, err := prjconf.ParseText(row.text, "x86_64")
		if err != nil || len(c.Warnings) > 0 {
			t.Fatalf("%q: %v, %+v", row.text, err, c)
		}
		if got := fmt.Sprint(reflect.ValueOf(*c).FieldByName(row.field)); got != row.want {
			t.Errorf("%q: %s is %q, want %q", row.text, row.field, got, row.want)
		}
	}
}

func TestFlags(t *testing.T) {
	c, err := prjconf.ParseText("ExpandFlags: autoprefer dorecommends !dorecommends\nBuildFlags: logidlelimit:1 logidlelimit:2 logidlelimit:1", "x86_64")
	if err != nil {
		t.Fatal(err)
	}
	_, kept := c.ExpandFlag("autoprefer")
	_, removed := c.ExpandFlag("dorecommends")
	if limit, _ := c.BuildFlag("logidlelimit"); !kept || removed || limit != "1" {
		t.Errorf("got %q and %q", c.ExpandFlags, c.BuildFlags)
	}
}

func TestPath(t *testing.T) {
	c, err := prjconf.Parse([]prjconf.Part{
		{"Gone", "standard", "Prefer: gone"},
		{"Base:1", "rpm", "# new\nFromScratch: 1\n%if \"%_base_repository\" == \"rpm\" && !%_is_this_project\nPrefer: a b\n%endif\nHostArch: i586\nMacros:\n%plum 1\\"},
		{"Empty", "standard", ""},
		{"lib:c_c++", "Plum-15-SP6", "Prefer: !a %_project %_repository\nBuildFlags: setvcs\nDistMacro: fig 3\nMacros:\n%pear 2\n"},
	}, "lib:c_c++", "Plum-15-SP6", "x86_64")
	if err != nil {
		t.Fatal(err)
	}
	if want := []string{"b", "lib:c_c++", "Plum-15-SP6"}; !slices.Equal(c.Prefer, want) {
		t.Errorf("Prefer is %q, want %q", c.Prefer, want)
	}
	want := []string{"Base:1, line 6: HostArch has no effect: builds are native", "lib:c_c++, line 2: BuildFlags setvcs has no effect"}
	if !slices.Equal(c.Warnings, want) {
		t.Errorf("the warnings are %q, want %q", c.Warnings, want)
	}
	macros := c.MacroBase().NewContext()
	if got, err := macros.Expand("%plum %pear %_project %_repository"); err != nil || got.Text != "1 2 lib:c_c++ Plum-15-SP6" || got.Doubt.Set() {
		t.Errorf("got %+v, %v", got, err)
	}
	if got, _ := macros.Expand("%fig"); got.Text != "3" || !got.Doubt.Set() {
		t.Errorf("a DistMacro gives %+v, want a guess", got)
	}
	if again, err := prjconf.ParseText(c.Text, "x86_64"); err != nil || !reflect.DeepEqual(again, c) {
		t.Errorf("its own text gives %+v, %v", again, err)
	}
}

func TestAConditionalEndsWithItsProject(t *testing.T) {
	_, err := prjconf.Parse([]prjconf.Part{{"Base", "r", "\n%if 0"}, {"Top", "r", "%endif"}}, "Top", "r", "x86_64")
	if err == nil || err.Error() != "Base, line 2: %if without %endif" {
		t.Errorf("got %v", err)
	}
}

func TestWarnings(t *testing.T) {
	for text, want := range map[string]string{
		"Prefre: a":                         `"Prefre" has no effect: there is no such keyword`,
		"%if 1\n%endif\n%endif":             "line 3: %endif has no effect",
		"%define %plum 1":                   "%define has no effect",
		"Prefer a":                          "not of the form",
		"ExpandFlags: kiwi-nobasepackages":  "ExpandFlags kiwi-nobasepackages has no effect",
		"PublishFlags: withsbom":            "PublishFlags withsbom is refused: no images",
		"Repotype: rpm-md:zchunk":           "Repotype rpm-md:zchunk is refused",
		"Repotype: helm":                    "Repotype helm is refused",
		"Type: kiwi":                        "Type kiwi has no effect",
		"BuildEngine: mock":                 "BuildEngine mock has no effect",
		"HostArch: a\nHostArch: b":          "HostArch has no effect",
		"Constraint: plum 1":                "a Constraint has no effect",
		"Prefer: %(date)":                   "have no effect",
		"Macros:\n%ifarch i586\n%a 1":       "line 2: %ifarch has no effect inside Macros",
		"Macros:\n%a \\\n1\n%define plum 1": "line 4: a macro has no effect",
	} {
		c, err := prjconf.ParseText(text, "x86_64")
		if err != nil || len(c.Warnings) != 1 || !strings.Contains(c.Warnings[0], want) || prjconf.Check(text) != nil {
			t.Errorf("%q: got %+v, %v; want the warning %q", text, c, err, want)
		}
	}
}

func TestCheck(t *testing.T) {
	for text, want := range map[string]string{
		"Prefer: a\n%if 1":                     "line 2: %if without %endif",
		"%else":                                "line 1: %else without %if",
		"%if 1\n%else\n%else\n%endif":          "line 3: %else after %else",
		"%if 1 +\n%endif":                      "operand is missing",
		"%define a %a\nPrefer: %a":             "line 2: macros nest too deeply",
		"PublishFilter: (":                     "PublishFilter",
		"BuildFlags: logidlelimit:soon":        "number of seconds",
		"BuildFlags: ccachetype:plum":          "ccache or sccache",
		"\xff\xfeP\x00":                        "UTF-16",
		strings.Repeat("#", prjconf.MaxSize+1): "limit of 4 MiB",
		strings.Repeat("%if 1\n", 1000):        "nest too deeply",
	} {
		if err := prjconf.Check(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %q", text, err, want)
		}
	}
	if err := prjconf.Check("%if %{?from_the_base} > 1\n%endif"); err != nil {
		t.Errorf("a macro of another project: %v", err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add("Prefer: a !a\n%define b 1\n%if %b == c-1\nSubstitute: a b\n%endif\nMacros:\n%a %{\n:Macros\nRepotype: rpm-md:x")
	f.Add("#!!line a:1\nDistMacro: a b\nOptflags: * -g\nConstraint: hostlabel a\nBuildFlags: useccache:a")
	f.Fuzz(func(t *testing.T, text string) {
		c, err := prjconf.Parse([]prjconf.Part{{"Base", "standard", text}}, "Top", "r", "x86_64")
		if err != nil {
			return
		}
		if err := c.MacroBase().NewContext().Load(c.Macros); err != nil {
			t.Errorf("its macros do not load: %v", err)
		}
	})
}
