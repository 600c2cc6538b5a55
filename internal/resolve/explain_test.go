package resolve

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
)

func TestProblemsPointTheWay(t *testing.T) {
	const path = `
		jam; requires fruit
		fig; provides fruit; requires ghost
		plum; provides fruit
		pie; requires crust
		crust; requires ghost >= 2
		salt; conflicts plum
		tart; requires plum`
	for _, c := range []struct{ summary, config, request, hint, requirement string }{
		{"a choice", "Ignore: ghost", "jam", "Prefer: fig", "jam"},
		{"a bad choice", "Prefer: fig", "jam", "Prefer: -fig", "jam"},
		{"a missing package", "", "plum, pie >= 1", "Ignore: crust:ghost", "pie >= 1"},
		{"after Substitute", "Substitute: cake pie", "cake", "Ignore: crust:ghost", "cake"},
		{"in the base set", "Required: pie", "plum", "Ignore: crust:ghost", ""},
		{"a conflict", "", "salt, tart", "Ignore: tart:plum", "tart"},
		{"a conflict with the base set", "Required: tart", "salt", "Ignore: tart:plum", "salt"},
		{"a file", "", "/bin/plum", "FileProvides: /bin/plum PACKAGE", "/bin/plum"},
		{"the recipe's own", "", "ghost", "", "ghost"},
		{"a malformed one", "", "(plum or", "", "(plum or"},
	} {
		t.Run(c.summary, func(t *testing.T) {
			got := problems(t, solver(t, pkginfo.RPM, c.config, path), c.request)
			if len(got) != 1 || got[0].Hint != c.hint || got[0].Requirement != c.requirement {
				t.Fatalf("got %+v, want the hint %q and the requirement %q", got, c.hint, c.requirement)
			}
			if c.hint != "" {
				mustExpand(t, solver(t, pkginfo.RPM, c.config+"\n"+strings.Replace(c.hint, "PACKAGE", "plum", 1), path), c.request)
			}
		})
	}
}

func TestProblemsAreBounded(t *testing.T) {
	var ghosts []string
	for i := range 2 * MaxProblems {
		ghosts = append(ghosts, fmt.Sprint("ghost", i))
	}
	if got := problems(t, solver(t, pkginfo.RPM, "", "plum"), strings.Join(ghosts, ", ")); len(got) != MaxProblems {
		t.Errorf("got %d problems", len(got))
	}
}

func TestWhy(t *testing.T) {
	const path = `
		dpkg; essential; pre libc (>= 1)
		libc
		jam; requires sugar; recommends lid
		beet; provides sugar
		cane; provides sugar
		lid
		label; supplements jam
		vim
		plum
		plum-turbo; provides plum`
	for _, c := range []struct{ config, request, name, want, keepOut, chooseOther string }{
		{auto, "jam", "beet", "the recipe requires jam / jam requires sugar: beet (the first by name, over cane)", "Ignore: jam:sugar", "Prefer: jam:cane"},
		{"Prefer: beet", "jam", "beet", "the recipe requires jam / jam requires sugar: beet (by the Prefer lines, over cane)", "Ignore: jam:sugar", "Prefer: -jam:beet jam:cane"},
		{"", "jam, !cane", "beet", "the recipe requires jam / jam requires sugar: beet (the only provider that fits with the rest, over cane)", "Ignore: jam:sugar", ""},
		{"", "", "libc", `"Essential: yes" requires dpkg / dpkg requires libc (>= 1): libc`, "Ignore: dpkg:libc", ""},
		{"Support: vim", "", "vim", `"Support: vim" requires vim`, "Support: !vim", ""},
		{"", "plum", "plum", "the recipe requires plum: plum (the package of that name, over plum-turbo)", "Substitute: plum", "Substitute: plum plum-turbo"},
		{auto + "ExpandFlags: dorecommends", "jam", "lid", "the recipe requires jam / jam recommends lid", "Ignore: jam:lid", ""},
		{auto + "ExpandFlags: dosupplements", "jam", "label", "the recipe requires jam / jam is supplemented by label", "Conflict: label", ""},
	} {
		t.Run(c.want, func(t *testing.T) {
			root := mustExpand(t, solver(t, pkginfo.Deb, c.config, path), c.request)
			chain := root.Why(c.name)
			var steps []string
			for _, s := range chain {
				steps = append(steps, s.String())
			}
			last := chain[len(chain)-1]
			if got := strings.Join(steps, " / "); got != c.want || last.KeepOut != c.keepOut || last.ChooseOther != c.chooseOther {
				t.Fatalf("got %s, with %q and %q", got, last.KeepOut, last.ChooseOther)
			}
			for _, line := range slices.DeleteFunc([]string{last.KeepOut, last.ChooseOther}, func(s string) bool { return s == "" }) {
				if chain := mustExpand(t, solver(t, pkginfo.Deb, c.config+"\n"+line, path), c.request).Why(c.name); chain != nil {
					t.Errorf("after %q it is still there: %v", line, chain)
				}
			}
		})
	}
}

func TestLayers(t *testing.T) {
	const path = `
		libyaml; requires libc
		plugin-glue
		--
		libc
		make; requires libc
		parser; requires libyaml
		tool; requires parser
		docs
		host; requires (plugin-glue if plugin)
		plugin
		a; requires b
		b; requires c
		c; pre a`
	for _, c := range []expansion{
		{"the base set alone", "Required: make", "", "libc make"},
		{"three", "Required: make", "docs, libyaml", "libc make | docs | libyaml"},
		{"what needs a local package moves up", "Required: make", "docs, tool", "libc make | docs | libyaml parser tool"},
		{"a local package of the base set stays", "Required: parser", "tool", "libc libyaml parser | tool"},
		{"a condition moves up", "Required: host", "plugin, docs", "host | docs | plugin plugin-glue"},
		{"a cycle keeps its pre-requires", "", "b", "a c b"},
		{"Order breaks a cycle", "Order: c:a b:c", "b", "b c a"},
		{"Order without a dependency", "Order: plugin:docs", "docs, plugin", "plugin docs"},
	} {
		t.Run(c.summary, func(t *testing.T) {
			var got []string
			for _, layer := range mustExpand(t, solver(t, pkginfo.RPM, c.config, path), c.request).Layers(isLocal) {
				got = append(got, names(layer))
			}
			if got := strings.Join(got, " | "); got != c.want {
				t.Errorf("got  %s\nwant %s", got, c.want)
			}
		})
	}
}

func isLocal(p Selected) bool { return p.Pool == 0 }

func TestChanges(t *testing.T) {
	const rest = `
		--
		jam; requires sugar
		beet; provides sugar
		cane; provides sugar, stick
		lolly; requires stick
		docs`
	for _, c := range []struct{ summary, before, after, want string }{
		{"none", "fig", "fig", ""},
		{"an unrelated package", "fig", "fig 2-1", ""},
		{"a new provider", "fig", "agave; provides sugar", "jam"},
		{"a package of the root", "docs", "docs 2-1", "docs"},
		{"one that stops hiding another", "cane", "fig", "jam lolly"},
		{"an essential one", "fig", "fig; essential", "docs jam lolly"},
	} {
		t.Run(c.summary, func(t *testing.T) {
			changes := solver(t, pkginfo.Deb, auto, c.after+rest).ChangesSince(solver(t, pkginfo.Deb, auto, c.before+rest))
			touched := slices.DeleteFunc([]string{"docs", "jam", "lolly"}, func(name string) bool { return !changes.TouchPackage(name) })
			if got := strings.Join(touched, " "); got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}
