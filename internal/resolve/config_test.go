package resolve

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
)

func TestPrefer(t *testing.T) {
	runExpansions(t, pkginfo.RPM, `
		jam; requires fruit
		pie; requires fruit
		fig; provides fruit
		pear; provides fruit
		plum; provides fruit
		tart; requires crust, fruit
		crust; requires pear
		cake; requires flour, sugar
		rye; provides flour; conflicts beet
		wheat; provides flour
		beet; provides sugar
		cane; provides sugar`, []expansion{
		{"a strict configuration does not choose", "", "jam", "have choice for fruit needed by jam: fig pear plum"},
		{"nor for the recipe", "", "fruit", "have choice for fruit: fig pear plum"},
		{"what is needed anyway settles it", "", "tart", "crust pear tart"},
		{"a name", "Prefer: plum", "jam", "jam plum"},
		{"the first of two names", "Prefer: plum fig", "jam", "jam plum"},
		{"dashes", "Prefer: -fig -plum", "jam", "jam pear"},
		{"a dash narrows the choice", "Prefer: -fig", "jam", "have choice for fruit needed by jam: pear plum"},
		{"dashes leave the last provider", "Prefer: -crust", "tart", "crust pear tart"},
		{"for one package", "Prefer: jam:plum", "jam", "jam plum"},
		{"not for another", "Prefer: jam:plum", "pie", "have choice for fruit needed by pie: fig pear plum"},
		{"for the recipe", "Prefer: recipe:plum", "fruit", "plum"},
		{"a dash for one package", "Prefer: fig plum -jam:fig", "jam", "jam plum"},
		{"preferences that clash", "Prefer: rye beet", "cake", "beet is in conflict with rye"},
		{"give way under autoprefer", auto + "Prefer: rye beet", "cake", "cake cane rye"},
	})
}

func TestIgnore(t *testing.T) {
	runExpansions(t, pkginfo.RPM, `
		jam; requires ghost >= 2, sugar
		pie; requires ghost
		cane; provides sugar
		tart; requires (ghost and cane), perl(Fig::Leaf)`, []expansion{
		{"without it", "", "jam, pie", "nothing provides ghost >= 2, needed by jam; nothing provides ghost, needed by pie"},
		{"a dependency", "Ignore: ghost", "jam, pie", "cane jam pie"},
		{"of one package", "Ignore: jam:ghost", "jam, pie", "nothing provides ghost, needed by pie"},
		{"several, and by the provider's name", "Ignore: jam:ghost,cane", "jam", "jam"},
		{"part of a rich one, and one with colons", "Ignore: ghost perl(Fig::Leaf)", "tart", "cane tart"},
		{"colons for one package", "Ignore: ghost tart:perl(Fig::Leaf)", "tart", "cane tart"},
		{"never the recipe's own", "Ignore: ghost", "ghost", "nothing provides ghost"},
		{"by the recipe", "", "jam, -ghost, -cane", "jam"},
		{"by the recipe, of its own requirement", "", "ghost >= 1, cane, -ghost", "cane"},
		{"by the recipe for one package", "", "jam, pie, -pie:ghost", "nothing provides ghost >= 2, needed by jam"},
		{"by the recipe in the base set", "Required: jam\nSupport: pie\nIgnore: ghost", "-sugar, -pie", "jam"},
	})
}

func TestConflictLines(t *testing.T) {
	runExpansions(t, pkginfo.RPM, `
		jam; requires fruit
		fig; provides fruit
		plum; provides fruit
		salt
		brine; conflicts fig`, []expansion{
		{"one name", "Conflict: fig", "jam", "jam plum"},
		{"one name that is asked for", "Conflict: fig", "fig", `fig is in conflict with "Conflict: fig"`},
		{"a pair", "Conflict: salt:plum", "jam, salt", "fig jam salt"},
		{"the pair turned round", "Conflict: plum:brine,salt", "jam, salt", "fig jam salt"},
		{"the recipe's", "", "jam, !fruit", "conflict for providers of fruit needed by jam " +
			"(provider fig is in conflict with the recipe; provider plum is in conflict with the recipe)"},
		{"the recipe's with the base set", "Required: salt", "!salt", `conflict for providers of salt needed by "Required: salt" (provider salt is in conflict with the recipe)`},
		{"a package's", "", "brine, fig", "fig is in conflict with brine"},
		{"ignoreconflicts", "ExpandFlags: ignoreconflicts", "brine, fig", "brine fig"},
		{"ignoreconflicts leaves the configuration's", "ExpandFlags: ignoreconflicts\nConflict: fig", "jam", "jam plum"},
	})
}

func TestSubstitute(t *testing.T) {
	runExpansions(t, pkginfo.RPM, `
		fig
		pear
		plum
		jam; requires fig`, []expansion{
		{"one for another, whatever the version", "Substitute: ghost plum", "ghost >= 9", "plum"},
		{"nothing", "Substitute: ghost", "ghost, fig", "fig"},
		{"again", "Substitute: ghost spook pear\nSubstitute: spook plum", "ghost", "pear plum"},
		{"itself and more", "Substitute: fig fig plum", "fig >= 1", "fig plum"},
		{"itself keeps the version", "Substitute: fig fig plum", "fig >= 2", "nothing provides fig >= 2 (got fig 1-1)"},
		{"in a circle", "Substitute: a b pear\nSubstitute: b a plum", "a", "pear plum"},
		{"in the configuration", "Substitute: ghost plum\nRequired: ghost", "", "plum"},
		{"not in packages", "Substitute: fig plum", "jam", "fig jam"},
		{"by an ignore", "Substitute: jam jam -fig", "jam", "jam"},
		{"for a type of recipe", "Type: spec\nSubstitute: build-packages:spec pear", "", "pear"},
	})
}

func TestOwnPackages(t *testing.T) {
	runExpansions(t, pkginfo.Deb, `
		plum
		fig
		helper; requires plum`, []expansion{
		{"are installed as an indirect dependency without Keep", "Keep: fig", "helper, +plum", "helper plum"},
		{"and as a direct one", "", "plum, +plum", "plum"},
		{"are not asked for by the configuration", "Required: plum\nSupport: fig", "+plum, +fig", ""},
		{"unless kept or preinstalled", "Required: plum\nKeep: plum\nPreinstall: fig", "+plum, +fig", "fig plum"},
	})
}

func TestBaseSet(t *testing.T) {
	const path = `
		shell; requires libcurl
		curl-full; provides libcurl; conflicts curl-mini
		curl-mini; provides libcurl
		fetcher; requires curl-mini`
	runExpansions(t, pkginfo.RPM, path, []expansion{
		{"keeps its choice", "Required: shell\nPrefer: curl-full", "libcurl", "curl-full shell"},
		{"gives it up if it must", "Required: shell\nPrefer: curl-full", "fetcher", "curl-mini fetcher shell"},
		{"also for a conflict", "Required: shell\nPrefer: curl-full", "!curl-full", "curl-mini shell"},
		{"may need the recipe to choose", "Required: shell", "fetcher", "curl-mini fetcher shell"},
		{"or have no root", "Support: ghost", "fetcher", `nothing provides ghost, needed by "Support: ghost"`},
	})
}

func TestTraits(t *testing.T) {
	const path = `
		dpkg; essential; pre libc
		libc
		perl; requires libperl
		libperl
		make; requires libc, libjobs
		libjobs
		vim; requires libc, libterm, libmouse; recommends ctags
		libterm; requires terminfo
		terminfo
		libmouse
		ctags
		dialog; requires libterm; conflicts nano
		nano; provides editor
		zile; provides editor`
	const config = "Preinstall: perl\nRequired: make\nSupport: vim\n"
	for _, c := range []expansion{
		{"of the base set", config, "", "dpkg:PB libc:PB libjobs:B libmouse:BS libperl:B libterm:BS make:B perl:PB terminfo:BS vim:BS"},
		{"preinstallexpand", "Preinstall: perl\nExpandFlags: preinstallexpand", "", "dpkg:PB libc:PB libperl:PB perl:PB"},
		{"what the recipe needs is not support", "Support: vim", "dialog", "dialog: dpkg:PB libc:PB libmouse:BS libterm:B terminfo:B vim:BS"},
		{"also where the base set chooses again", auto + "Support: vim editor", "dialog", "dialog: dpkg:PB libc:PB libmouse:BS libterm:B terminfo:B vim:BS zile:BS"},
		{"recommended by support", "Support: vim\nIgnore: libterm libmouse\nExpandFlags: dorecommends", "", "ctags:BS dpkg:PB libc:PB vim:BS"},
	} {
		t.Run(c.summary, func(t *testing.T) {
			var got []string
			for _, p := range mustExpand(t, solver(t, pkginfo.Deb, c.config, path), c.request).Packages {
				letter := func(set bool, s string) string { return strings.Repeat(s, 1-costUnless(set)) }
				got = append(got, fmt.Sprint(p.Binary.Name, ":", letter(p.Preinstall, "P"), letter(p.Base, "B"), letter(p.Support, "S")))
			}
			if got := strings.Join(got, " "); got != c.want {
				t.Errorf("got  %s\nwant %s", got, c.want)
			}
		})
	}
}

func TestFlagsAreAllRead(t *testing.T) {
	for _, flag := range Flags() {
		config := configure(t, "ExpandFlags: "+flag)
		if !*readSettings(config).flags()[flag] || len(config.Warnings) > 0 {
			t.Errorf("%s is not set, or gives the warnings %q", flag, config.Warnings)
		}
	}
	if !slices.Contains(Flags(), "autoprefer") {
		t.Errorf("got %v", Flags())
	}
}
