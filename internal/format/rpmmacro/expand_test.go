package rpmmacro_test

import (
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/rpmmacro"
)

type expansion struct{ text, want string }

// portable holds what rpm 4.18 and 4.20 expand alike.
var portable = []expansion{
	{"100% %% %%%% %", "100% % %% %"},
	{"%define plum a\n%plum-%{plum}b", "a-ab"},
	{"%define plum %fig\n%define fig 1\n%plum", "1"},
	{"%define fig 1\n%global plum %fig\n%define fig 2\n%plum", "1"},
	{"%define plum 1\n%define plum 2\n%{undefine plum}%plum", "1"},
	{"%define plum a \\\nb\n%plum", "a \nb"},
	{"%define plum {a b }\n[%plum]", "[a b ]"},
	{"%define plum a\\\\b\n%plum", `a\b`},
	{"%{define plum 1}%{?plum:a}%{!?plum:b}%{?!plum:c}%{?plum}%?plum", "a11"},
	{"%{?with_x:a}%{!?with_x:b}[%?with_x]", "b[]"},
	{"%define plum() %0 %# %1 [%*] %{?3}\n%plum a  b\nc", "plum 2 a [a b] \nc"},
	{"%define plum() %#:%1\n%{plum a b} %{plum:a b}", "2:a 1:a b"},
	{"%define plum(ab:) %{-a}|%{-b}|%{-b*}|%{!-a:no}|%*|%**\n%plum x -ab c", "-a|-b c|c||x|x -ab c"},
	{"%define plum(a) %{-a:yes}%*\n%plum -- -a", "-a"},
	{"%define plum(-) %1\n%plum -z", "-z"},
	{"%define plum() %#\n%plum %{quote:a b} c", "2"},
	{"%define plum() %{define with_x 1}%with_x\n%{plum}%{?with_x:kept}", "1"},
	{"%define plum() %{global with_x 1}\n%{plum}%{?with_x:kept}", "kept"},
	{"%define fig() [%{?1}]\n%define plum() %{fig}\n%plum a", "[]"},
	{"%define tool_a plum\n%global tool_b %tool_a\n%define use() <%1>\n%use %tool_b", "<plum>"},
	{"%define plum 1\n%{expand:%%plum} %%plum", "1 %plum"},
	{"a%dnl b\nc", "ac"},
	{"%define plum %fig\n%{macrobody:plum}", "%fig"},
	{"%{basename:/a/b.c} %{dirname:/a/b.c} %{suffix:a.b.c} %{u2p:http://h/a/b}", "b.c /a c /a/b"},
	{"[%{shrink:  a \n b  }] %{shescape:it's}", `[a b] 'it'\''s'`},
	{"%define SOURCE1 a\n%define PATCH2 b\n%{S:1}%{P:2}%{uncompress:}", "ab"},
	{"%{bcond fig 1}%{bcond pear 0}%{with fig}%{with pear}%{without pear}", "101"},
	{"%define _without_fig 1\n%define _with_pear 1\n%{bcond_without fig}%{bcond_with pear}%{with fig}%{with pear}", "01"},
	{"%{defined nil}%{undefined nil}", "10"},
	{"%[1 + 2 * 3 - -1] %[(1 + 2) * 3 / 2] %[010] %[!0] %[!!5]", "8 4 10 1 1"},
	{`%[0 || 2] %[3 && 4] %["" || "a"] %[1 || 1 && 0]`, "2 4 a 0"},
	{`%["a" + "b" == "ab"] %["10" < "9"] %[v"1.10" > v"1.9"] %[v"1~rc" < v"1"] %[v"1:0" > v"2"]`, "1 1 1 1 1"},
	{`%[1 ? "a" : "b"] %[0 ? 1 : 0 ? 2 : 3] %[0 && 1 / 0]`, "a 3 0"},
	{`%[1 ? "a" : "%{define with_x 1}"]%{?with_x}`, "a"},
	{"%define plum 4\n%[1%plum + 0%{?with_x}] %{expr:%plum * 2}", "14 8"},
}

// recent holds what rpm 4.18 lacks.
var recent = []expansion{
	{"%{len:plum} %{upper:plum} %{lower:PLUM} %{reverse:plum}", "4 PLUM plum mulp"},
	{"%{sub plums 2 4} %{sub plums -2} [%{sub plums 4 2}] %{rep ab 3 -}", "lum ms [] ab-ab-ab"},
	{"%{gsub 1.2.3 %%. _} %{gsub aaa a b 2} %{gsub a1b22 (%%a)(%%d+) %%2%%1} %{gsub a-b [^%%w] %{quote:}}", "1_2_3 bba 1a22b ab"},
	{"%{gsub 1.2~rc ~.-$ x}", "1.2x"},
	{"%bcond_override_default fig 1\n%bcond fig 0\n%{with fig}", "\n\n1"},
	{"%define fig() %#\n%define plum() %fig %**\n%plum %{quote:a b} c", "2"},
	{"%global both %{quote:a b}\n%define plum() %#\n%both %plum %both", "a b 1"},
}

func TestExpand(t *testing.T) {
	for _, row := range slices.Concat(portable, recent) {
		got, err := rpmmacro.Standard("x86_64").Expand(row.text)
		if err != nil || got.Text != row.want || got.Doubt.Set() {
			t.Errorf("%q: got %q, doubt %q, error %v; want %q", row.text, got.Text, got.Doubt, err, row.want)
		}
	}
}

func TestRPMExpandsAlike(t *testing.T) {
	for _, row := range portable {
		out, err := exec.Command("rpm", "--eval", row.text).Output()
		if got := strings.TrimSuffix(string(out), "\n"); err != nil || got != row.want {
			t.Errorf("%q: rpm gives %q, error %v; want %q", row.text, got, err, row.want)
		}
	}
}

func TestDoubt(t *testing.T) {
	for _, row := range []struct{ text, guess, doubt string }{
		{"a %plum %{fig %{nil}b}", "a %plum %{fig b}", "%plum may be defined by a package"},
		{"%{?plum}", "", "%plum"},
		{"%{!?plum:a}", "a", "%plum"},
		{"%{?fedora}", "", "%fedora"},
		{"%{_libdir}", "/usr/lib64", "%_libdir is the distribution's"},
		{"%{lua:print(1)}", rpmmacro.Hole, "lua"},
		{"%[lua:string.rep(\"a\", 2)]", rpmmacro.Hole, "Lua"},
		{"%(date)", rpmmacro.Hole, "%(...)"},
		{"%{getncpus:proc} %getncpus a", "1 1 a", "%getncpus"},
		{"%{getenv:HOME}", "", "%getenv"},
		{"%{gsub (a) %%b() x}", rpmmacro.Hole, "%gsub"},
		{"%[%plum + 1]", rpmmacro.Hole, "%plum"},
		{"%global a %(date)\n%global b x%a\n%{len:%b}", "7", "%(...)"},
		{"%global a %(date)\nb", "b", ""},
		{"%global a %(date)\n%{?a:b}", "b", ""},
		{"%global a %(date)\n%global a 1\n%a", "1", ""},
		{"%global x %{?plum:%global with_a 1}\n%{with a}", "0", "%plum"},
		{"%global x %[0%{?plum} ? \"%{global with_a 1}\" : \"\"]\n%{with a}", "0", "%plum"},
		{"%define a 1\n%global x %{?plum:%undefine a}\n%{?a:b}", "b", "%plum"},
		{"%bcond a %[0%{?plum}]\n%{with a}", "\n0", "%plum"},
		{"%bcond a %[0%{?plum}]\n%{with b}", "\n0", ""},
		{"%define f() %{?2:%global with_a 1}\n%global x %{f a %{?plum}}\n%{with a}", "0", "%plum"},
		{"%global x %{lua:rpm.define('with_a 1')}\n%{with a}", "0", "lua"},
		{"%global x %{lua:print(1)}\n%{with a}", "0", ""},
		{"%{load:/etc/rpm/macros.plum}%{with a}", "0", "%load"},
		{"%[1 || %plum]", "1", ""},
		{"%(c=0123456789; echo ${c:0:7})", "0123456", "%(...)"},
		{"%(echo 1.2.3 | cut -d. -f1-2 | tr . _)", "1_2", "%(...)"},
		{"%(echo '1.2~rc' | sed 's/~/-/g' | cut -c 1-5 | tr -d .)", "12-r", "%(...)"},
	} {
		got, err := rpmmacro.Standard("x86_64").Expand(row.text)
		if err != nil || got.Text != row.guess || got.Doubt.Set() != (row.doubt != "") || !strings.Contains(got.Doubt.String(), row.doubt) {
			t.Errorf("%q: got %q, doubt %q, error %v; want %q, doubt %q", row.text, got.Text, got.Doubt, err, row.guess, row.doubt)
		}
	}
}

func TestADistributionRulesOutTheOthers(t *testing.T) {
	c := rpmmacro.Standard("x86_64")
	if err := c.Define("fedora 45"); err != nil {
		t.Fatal(err)
	}
	base := c.Freeze()
	for name, doubtful := range map[string]bool{"rhel": false, "el9": false, "suse_version": false, "fedora": false, "fc45": true, "flatpak": true} {
		if _, doubt := base.NewContext().Defined(name); doubt.Set() != doubtful {
			t.Errorf("%%%s: doubt %q, want one: %t", name, doubt, doubtful)
		}
	}
}

func TestContextsShareNoChanges(t *testing.T) {
	c := rpmmacro.Standard("x86_64")
	if err := c.Load("# a comment with %{\n%plum 1\n%1bad x\n  %fig(a) %{expand:\n2}\n"); err == nil || !strings.Contains(err.Error(), "1bad") {
		t.Errorf("got %v, want the bad name", err)
	}
	base := c.Freeze()
	if _, err := base.NewContext().Expand("%undefine plum\n%global fig 3"); err != nil {
		t.Fatal(err)
	}
	if got, err := base.NewContext().Expand("%plum%fig"); err != nil || got.Text != "1\n2" {
		t.Errorf("got %q, %v", got.Text, err)
	}
}

func TestErrors(t *testing.T) {
	for text, want := range map[string]string{
		"%{plum":                     "not closed",
		"%define plum":               "empty",
		"%define 1a b":               "not a name",
		"%define expand b":           "built in",
		"%define plum() a\n%plum -x": "no option -x",
		"%{error:no plums}":          "no plums",
		"%{len}":                     "lacks an argument",
		"%[plum]":                    "needs double quotes",
		`%[1 == "1"]`:                "different types",
		"%[1 / 0]":                   "division by zero",
		"%[1 +]":                     "operand is missing",
		"%[(1]":                      "( without )",
		"%[1 2]":                     "unexpected",
		"%bcond plum yes":            "must be a number",
	} {
		if _, err := rpmmacro.Standard("x86_64").Expand(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestLimits(t *testing.T) {
	bomb := func(verb, seed string) string {
		text := "%define m0 " + seed + "\n"
		for i := 1; i < 40; i++ {
			text += fmt.Sprintf("%%%s m%d %%{m%d}%%{m%[3]d}\n", verb, i, i-1)
		}
		return text
	}
	for name, text := range map[string]string{
		"recursion":          "%define plum %plum\n%plum",
		"lazy text":          bomb("define", "plum") + "%m39",
		"eager text":         bomb("global", "plum"),
		"no text":            bomb("define", "%{nil}") + "%m39",
		"in a doubtful test": bomb("define", "%{nil}") + "%{?fig:%m39}",
		"parentheses":        "%[" + strings.Repeat("(", 1e5) + "]",
		"negations":          "%[" + strings.Repeat("!", 1e5) + "]",
		"nested braces":      strings.Repeat("%{a ", 1e5) + strings.Repeat("}", 1e5),
	} {
		if _, err := rpmmacro.Standard("x86_64").Expand(text); !errors.Is(err, rpmmacro.ErrLimit) {
			t.Errorf("%s: got %v, want a limit", name, err)
		}
	}
}

func FuzzExpand(f *testing.F) {
	for _, row := range slices.Concat(portable, recent) {
		f.Add(row.text)
	}
	f.Add("%(echo 1.2 | cut -d. -f2)%{?a:%global b 1}")
	base := rpmmacro.Standard("x86_64").Freeze()
	f.Fuzz(func(t *testing.T, text string) {
		got, err := base.NewContext().Expand(text)
		if len(got.Text) > 2*rpmmacro.MaxText {
			t.Errorf("%d bytes", len(got.Text))
		}
		if escaped, _ := base.NewContext().Expand(strings.ReplaceAll(text, "%", "%%")); escaped.Text != text || escaped.Doubt.Set() {
			t.Errorf("escaped, it gives %q; unescaped, error %v", escaped.Text, err)
		}
	})
}
