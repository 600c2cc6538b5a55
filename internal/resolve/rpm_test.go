package resolve

import (
	"fmt"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
)

func TestRPMRelations(t *testing.T) {
	runExpansions(t, pkginfo.RPM, `
		plum 1.0^2.gitab-1; requires rpmlib(PayloadIsZstd) <= 5.4.18-1
		plum-mini; provides plum
		fig-turbo; provides fig = 8.1
		pear 3:1-1
		jam; requires plum
		lime 2-1; arch i686
		lime 1-1; arch x86_64
		quince; arch src
		new; obsoletes pear < 3:2, fig, new
		newer; obsoletes pear < 2
		rival; provides sugar; conflicts otherproviders(sugar)
		cane; provides sugar`, []expansion{
		{"the recipe gets the package that it names", "", "plum", "plum"},
		{"a package's dependency is a choice", "", "jam", "have choice for plum needed by jam: plum plum-mini"},
		{"which autoprefer settles by the real name", auto, "jam", "jam plum"},
		{"a provide without a version meets any", "", "plum > 1.0.1", "plum-mini"},
		{"a caret sorts after its base", "Conflict: plum-mini", "plum > 1.0", "plum"},
		{"a versioned provide", "", "fig >= 7", "fig-turbo"},
		{"that is too old", "", "fig >= 9", "nothing provides fig >= 9 (got fig 8.1 provided by fig-turbo)"},
		{"epoch 0 is none", "", "fig = 0:8.1, lime = 0:1", "fig-turbo lime"},
		{"no epoch is 0", "", "pear = 1", "nothing provides pear = 1 (got pear 3:1-1)"},
		{"another architecture's is not installed", "", "lime >= 2", "nothing provides lime >= 2 (got lime 1-1)"},
		{"nor a source package", "", "quince", "nothing provides quince"},
		{"obsoletes is a conflict", "", "new, pear", "pear is obsoleted by new"},
		{"from either side", "Required: pear", "new", "new obsoletes pear"},
		{"with names only", "", "new, fig-turbo", "fig-turbo new"},
		{"in its versions only", "", "newer, pear", "newer pear"},
		{"other providers", "", "cane, rival", "rival conflicts with cane"},
	})
}

func TestFileDependencies(t *testing.T) {
	runExpansions(t, pkginfo.RPM, `
		bash; files /usr/bin/sh
		dash; provides /bin/dash
		busybox
		script; requires /usr/bin/sh, /bin/dash
		odd; requires /opt/ghost`, []expansion{
		{"by file list and by provides", "", "script", "bash dash script"},
		{"FileProvides overrides file lists", "FileProvides: /usr/bin/sh busybox", "script", "busybox dash script"},
		{"an unknown file is no obstacle", "", "odd", "odd"},
		{"FileProvides makes it known", "FileProvides: /opt/ghost absent busybox", "odd", "busybox odd"},
		{"keepfilerequires", "ExpandFlags: keepfilerequires", "odd", "nothing provides /opt/ghost, needed by odd"},
		{"the recipe's must be known", "", "/opt/ghost", "nothing provides /opt/ghost"},
	})
}

func TestRichDependencies(t *testing.T) {
	runExpansions(t, pkginfo.RPM, `
		fig
		pear
		plum; requires (plum-fig if fig)
		plum-fig
		jam; requires fig
		haunted; requires (ghost if fig)
		lib1; provides lib = 1, old
		lib2; provides lib = 2
		lib3; provides lib = 3
		either; requires (plum-fig if fig else pear)
		shy; conflicts (fig and pear)
		chaperoned; conflicts (fig unless pear)
		vain; conflicts (vain or ghost)`, []expansion{
		{"if, without the condition", "", "plum", "plum"},
		{"if, with a condition that comes later", "", "plum, jam", "fig jam plum plum-fig"},
		{"if, in the base set", "Required: plum", "jam", "fig jam plum plum-fig"},
		{"the error names what is missing", "Required: fig", "(ghost if fig)", "nothing provides ghost in (ghost if fig)"},
		{"also for a package", "", "fig, haunted", "nothing provides ghost in (ghost if fig), needed by haunted"},
		{"also if the condition comes later", "", "haunted, jam", "conflict for providers of fig needed by jam " +
			"(provider fig leads to: nothing provides ghost in (ghost if fig), needed by haunted)"},
		{"a choice steers clear of it", "", "haunted, (fig or pear)", "haunted pear"},
		{"else, with the condition", "", "either, fig", "either fig plum-fig"},
		{"else, without it", "", "either", "either pear"},
		{"and", "", "(fig and (ghost or pear))", "fig pear"},
		{"and names the missing part", "", "(fig and ghost)", "nothing provides ghost in (fig and ghost)"},
		{"or is a choice", "", "(pear or fig)", "have choice for (pear or fig): fig pear"},
		{"which autoprefer settles by position", auto, "(pear or fig)", "pear"},
		{"or of ands", auto, "((fig and ghost) or (pear and plum))", "pear plum"},
		{"with", "", "(lib > 1 with lib < 3)", "lib2"},
		{"without", "", "(lib < 3 without old)", "lib2"},
		{"without, where nothing is left", "", "(lib1 without old)", "nothing provides (lib1 without old)"},
		{"with an or", "", "((lib = 1 or lib = 3) with lib > 1)", "lib3"},
		{"always true", "", "(ghost if ghost), (fig if fig)", ""},
		{"a conflict with half", "", "shy, fig", "fig shy"},
		{"a conflict with the whole", "", "fig, pear, shy", "shy conflicts with fig and pear"},
		{"unless", "", "chaperoned, fig", "chaperoned fig pear"},
		{"never with itself", "", "vain", "vain"},
	})
}

func TestRichDependenciesAreBounded(t *testing.T) {
	var path, terms []string
	for i := range 20 {
		path = append(path, fmt.Sprintf("a%d\nb%[1]d", i))
		terms = append(terms, fmt.Sprintf("(a%d and b%[1]d)", i))
	}
	nested := "a0"
	for range 20 {
		nested = "(ghost if " + nested + " else ghost)"
	}
	s := solver(t, pkginfo.RPM, "", strings.Join(path, "\n"))
	for _, text := range []string{"(" + strings.Join(terms, " or ") + ")", nested} {
		if got := problems(t, s, text); !strings.HasPrefix(got[0].Message, "cannot parse dependency") {
			t.Errorf("got %v for %s", got, text)
		}
	}
}

func TestWeakDependencies(t *testing.T) {
	const recommends, supplements = "ExpandFlags: dorecommends\n", "ExpandFlags: dosupplements\n"
	runExpansions(t, pkginfo.RPM, `
		plum; requires sugar; recommends cane
		beet; provides sugar; supplements borscht
		cane; provides sugar
		borscht
		jam; requires sugar
		pie; recommends cream, ghost, (custard if borscht)
		cream; recommends cane
		custard
		vegan; conflicts cream
		risky; recommends ghostly
		ghostly; requires ghost
		fig
		pear
		salad; supplements (fig and pear)
		dressing; supplements packageand(salad:fig)
		plain; conflicts salad
		tea
		lemon; supplements tea
		milk; supplements tea; conflicts lemon`, []expansion{
		{"a recommendation settles a choice", "", "plum", "cane plum"},
		{"but is not installed", "", "pie", "pie"},
		{"dorecommends", recommends, "pie", "cane cream pie"},
		{"a rich one", recommends, "pie, borscht", "borscht cane cream custard pie"},
		{"not against a conflict", recommends, "pie, vegan", "pie vegan"},
		{"one that cannot be installed", recommends, "risky", "nothing provides ghost, needed by ghostly"},
		{"is left out under autoprefer", recommends + auto, "risky", "risky"},
		{"supplements count for nothing", "", "jam, borscht", "have choice for sugar needed by jam: beet cane"},
		{"dosupplements settles a choice", supplements, "jam, borscht", "beet borscht jam"},
		{"half a condition", supplements, "fig", "fig"},
		{"a whole one, and in the old spelling", supplements + "Required: fig", "pear", "dressing fig pear salad"},
		{"of two that conflict, the first by name", supplements, "tea", "lemon tea"},
		{"no supplement against a conflict", supplements, "fig, pear, plain", "fig pear plain"},
	})
}

func TestPool(t *testing.T) {
	all := binaries(t, pkginfo.RPM, `
		plum 1-1; arch i586
		plum 1-1; arch i686
		plum 2-1; arch x86_64
		fig 1-2
		fig 1-10`)
	p := NewPool(pkginfo.RPM, "i586", append(all, binaries(t, pkginfo.Deb, "pear; arch noarch")...))
	var got []string
	for b := range p.Binaries() {
		got = append(got, b.Name+"-"+b.EVR()+"."+b.Arch)
	}
	if got, want := strings.Join(got, " "), "fig-1-10.noarch fig-1-2.noarch plum-1-1.i686 plum-1-1.i586"; got != want || p.Len() != 4 {
		t.Errorf("got %s, want %s", got, want)
	}
	if p.Lookup("plum") != &all[1] || p.Lookup("pear") != nil {
		t.Errorf("got %v and %v", p.Lookup("plum"), p.Lookup("pear"))
	}
}
