package rpm_test

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/rpm"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func wantError(t *testing.T, what string, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("%.80s: got %v, want %q", what, err, want)
	}
}

// run runs one of rpm's tools with dir as its home, and so with a database of its own.
func run(t *testing.T, dir string, args ...string) string {
	t.Helper()
	out, err := command(dir, args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%q: %v\n%s", args, err, out)
	}
	return string(out)
}

func command(dir string, args ...string) *exec.Cmd {
	cmd := exec.Command(args[0], append([]string{"--dbpath", filepath.Join(dir, "db")}, args[1:]...)...)
	cmd.Dir, cmd.Env = dir, []string{"PATH=" + os.Getenv("PATH"), "HOME=" + dir, "LC_ALL=C.UTF-8"}
	return cmd
}

func writeFile(t *testing.T, dir, name string, data []byte) {
	t.Helper()
	if err := os.WriteFile(filepath.Join(dir, name), data, 0o644); err != nil {
		t.Fatal(err)
	}
}

func TestVersionOrder(t *testing.T) {
	// Each row holds equal versions, and comes after the row above.
	rows := [][]string{
		{"3~~"}, {"3~beta", "3.~beta"}, {"3~beta^1"}, {"3", "03", "0:3", "3.", ":3"}, {"3-~"}, {"3-1", "00:3-01"}, {"3-1.1"},
		{"3^"}, {"3^2.gitab~x"}, {"3^2.gitab"}, {"3B"}, {"3a", "3.a"}, {"3.0", "3_0", "3é0"}, {"3.9"}, {"3.10"},
		{"3.99999999999999999999"}, {"3.100000000000000000000"}, {"2:0"}, {"10:0"},
	}
	for i, these := range rows {
		for j, those := range rows {
			for _, a := range these {
				for _, b := range those {
					if got := rpm.ParseEVR(a).Compare(rpm.ParseEVR(b)); got != cmp.Compare(i, j) {
						t.Errorf("%s against %s: %d", a, b, got)
					}
				}
			}
		}
	}
}

func TestVersionsOrderAsInRPM(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	version := func() string {
		text := []byte("1")
		for range random.IntN(5) {
			text = append(text, "0019aB._~^"[random.IntN(10)])
		}
		return string(text)
	}
	var script, want strings.Builder
	for range 2000 {
		a, b := version(), version()
		fmt.Fprintf(&script, "print(rpm.vercmp(%q, %q) .. ' ')", a, b)
		fmt.Fprint(&want, rpm.CompareVersions(a, b), " ")
	}
	if got := run(t, t.TempDir(), "rpm", "--eval", "%{lua:"+script.String()+"}"); got != want.String()+"\n" {
		t.Errorf("rpm says\n%s\nand we say\n%s", got, &want)
	}
}

func TestOverlaps(t *testing.T) {
	for _, c := range []struct {
		a, b string
		want bool
	}{
		{"plum", "fig", false},
		{"plum", "plum > 9", true},
		{"plum = 0:3-1", "plum = 3-1", true},
		{"plum = 1:3", "plum = 3", false},
		{"plum = 1:3", "plum > 9", true},
		{"plum = 3-4", "plum == 3", true},
		{"plum = 3-4", "plum =< 3", true},
		{"plum = 3-4", "plum > 3", false},
		{"plum = 3-4", "plum < 3", false},
		{"plum = 3", "plum > 3-4", true},
		{"plum = 3-4", "plum >= 3-5", false},
		{"plum < 3", "plum < 1", true},
		{"plum < 3", "plum >= 3", false},
		{"plum <= 3", "plum => 3", true},
		{"plum = 3~rc1", "plum >= 3", false},
		{"plum = 1^2.gitab-1", "plum > 1", true},
		{"plum = 8.1", "plum >= 7", true},
		{"plum = 8.1", "plum >= 9", false},
	} {
		a, b := must(rpm.ParseDep(c.a)), must(rpm.ParseDep(c.b))
		if a.Overlaps(b) != c.want || b.Overlaps(a) != c.want {
			t.Errorf("%s and %s: want %t", a, b, c.want)
		}
	}
}

func TestParseList(t *testing.T) {
	got := fmt.Sprintf("%q", must(rpm.ParseList("a,b  ==\t1:2-3 c>=1 ((perl(D) => 2)) (e() if (f or g) else h), /bin/sh")))
	if want := `["a" "b = 1:2-3" "c>=1" "perl(D) >= 2" "(e() if (f or g) else h)" "/bin/sh"]`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	name := func(s string) *rpm.Expr { return &rpm.Expr{Dep: rpm.Dep{Name: s}} }
	want := &rpm.Expr{Op: rpm.Unless, Args: []*rpm.Expr{name("a"), {Op: rpm.Or, Args: []*rpm.Expr{name("b"), name("c"), name("d")}}, name("e")}}
	if got := must(rpm.ParseExpr("(a unless (b or c or d) else e)")); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestParseRefuses(t *testing.T) {
	for text, want := range map[string]string{
		"":                       "name is missing",
		">= 1":                   "name is missing",
		"plum >=":                "version is missing",
		"plum fig":               `unexpected "fig"`,
		"(plum or)":              "name is missing",
		"(plum or fig":           `")" is missing`,
		"(plum fig)":             `unknown operator "fig"`,
		"(a or b and c)":         "needs parentheses",
		"(a else b)":             `"else" needs`,
		"(a with (b and c))":     "can stand inside",
		strings.Repeat("(", 100): "nested more than",
		"(" + strings.Repeat("a or ", rpm.MaxExprLength) + "a)": "longer than",
	} {
		_, err := rpm.ParseExpr(text)
		wantError(t, text, err, want)
	}
	_, err := rpm.ParseDep("(a or b)")
	wantError(t, "ParseDep", err, "not allowed here")
}

func TestRichDependenciesAreJudgedAsByRPM(t *testing.T) {
	dir := t.TempDir()
	for _, text := range []string{
		"(a if b)", "(a unless b else c)", "((a if b) or c)", "((a if b) and c)", "((a unless b) and c)", "((a unless b) or c)",
		"(a if (b unless c))", "(a if b else (c unless d))", "((a if b) if c)", "((a if b) unless c)", "(((a if b)))",
		"(a with b with c)", "(a without b without c)", "((a or b) with c)", "((a if b) with c)", "(a if b if c)", "(a if b else c else d)",
	} {
		for _, kind := range []rpm.DepKind{rpm.Requires, rpm.Conflicts, rpm.Obsoletes} {
			writeFile(t, dir, "a.spec", fmt.Appendf(nil, "Name: a\nVersion: 1\nRelease: 1\nSummary: a\nLicense: a\n%s: %s\n%%description\n", kind, text))
			theirs := command(dir, "rpmspec", "--parse", "a.spec").Run()
			e, ours := rpm.ParseExpr(text)
			if ours == nil {
				ours = e.Check(kind)
			}
			if (ours == nil) != (theirs == nil) {
				t.Errorf("%s: %s: we say %v, and rpm %v", kind, text, ours, theirs)
			}
		}
	}
}

func FuzzParseExpr(f *testing.F) {
	f.Add("(perl(A) >= 1:2-3 if (b with c < 2) else (d or e))")
	f.Fuzz(func(t *testing.T, text string) {
		if e, err := rpm.ParseExpr(text); err == nil && len(text) < rpm.MaxExprLength/2 {
			if again, err := rpm.ParseExpr(e.String()); err != nil || !reflect.DeepEqual(again, e) {
				t.Errorf("%q is printed as %q, which reads as %q, %v", text, e, again, err)
			}
		}
	})
}

func FuzzCompareVersions(f *testing.F) {
	f.Add("1:1.0~a-1", "1.0^2", "1.00")
	f.Fuzz(func(t *testing.T, x, y, z string) {
		a, b, c := rpm.ParseEVR(x), rpm.ParseEVR(y), rpm.ParseEVR(z)
		if a.Compare(b) != -b.Compare(a) || a.Compare(b) <= 0 && b.Compare(c) <= 0 && a.Compare(c) > 0 {
			t.Errorf("%q, %q and %q have no order", a, b, c)
		}
	})
}
