package resolve

import (
	"fmt"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
)

func TestDebianRelations(t *testing.T) {
	runExpansions(t, pkginfo.Deb, `
		plum 2:1.0~rc1-1; arch amd64
		plum-turbo; provides plum
		fig-turbo; provides fig (= 8)
		pear; multiarch allowed
		lime; arch i386
		jam; requires plum
		pie; requires ghost | pear | plum
		tart; requires pear:any
		cake; requires fig-turbo:any
		old; conflicts plum (<< 2:1.0), pear (>= 2), fig-turbo:i386
		picky; conflicts plum (<< 1)
		mta; provides mail; conflicts mail
		other-mta; provides mail; conflicts mail`, []expansion{
		{"a real package beats one that provides its name", "", "jam", "jam plum"},
		{"unless that is preferred", "Prefer: plum-turbo", "jam", "jam plum-turbo"},
		{"or there anyway", "", "jam, plum-turbo", "jam plum-turbo"},
		{"the recipe gets the package that it names", "Required: plum-turbo", "plum", "plum plum-turbo"},
		{"the first alternative that exists", "", "pie", "pear pie"},
		{"an alternative that is there", "", "pie, plum", "pie plum"},
		{"a preferred alternative", "Prefer: plum", "pie", "pie plum"},
		{"the recipe's first alternative", "Required: plum", "pear | plum", "pear plum"},
		{"no alternative", "", "ghost | spook", "nothing provides ghost | spook"},
		{"a versioned provide", "", "fig (>= 7)", "fig-turbo"},
		{"that is too old", "", "fig (>= 9)", "nothing provides fig (>= 9) (got fig 8 provided by fig-turbo)"},
		{"epoch and tilde, and a provide without a version", "", "plum (>= 2:1.0)",
			"nothing provides plum (>= 2:1.0) (got plum 2:1.0~rc1-1; plum-turbo provides plum without a version)"},
		{"qualifiers and profiles in a recipe", "", "plum:native, fig-turbo:any, ghost <cross>, pear <!nocheck>", "fig-turbo pear plum"},
		{"architecture lists", "", "ghost [any-arm], plum [linux-any]", "plum"},
		{"any in a package", "", "tart", "pear tart"},
		{"any needs Multi-Arch: allowed", "", "cake", "nothing provides fig-turbo:any, needed by cake (fig-turbo is not Multi-Arch: allowed)"},
		{"an architecture by name", "", "plum:amd64, pear:i386", "nothing provides pear:i386 (got pear for amd64)"},
		{"a foreign package", "", "lime", "nothing provides lime"},
		{"breaks that apply", "", "old, jam", "jam old plum-turbo"},
		{"breaks that do not", "", "old, pear, fig-turbo, picky, plum-turbo", "fig-turbo old pear picky plum-turbo"},
		{"build conflicts", "", "pie, !pear:any", "pie plum"},
		{"a package does not conflict with itself", "", "mta", "mta"},
		{"but with its like", "", "mta, other-mta", "other-mta is in conflict with mta"},
		{"a virtual package is a choice", "", "mail", "have choice for mail: mta other-mta"},
	})
}

func TestAutoPrefer(t *testing.T) {
	runExpansions(t, pkginfo.Deb, `
		gawk; provides awk; priority optional
		mawk; provides awk; priority required
		beet; provides sugar
		cane; provides sugar
		jam; requires sugar
		syrup; requires sugar; recommends cane
		fudge; requires cane | beet, sugar
		ghostly; requires ghost
		pie; requires ghostly | beet
		tart; requires crust | beet, salt
		crust; requires butter
		butter; conflicts salt
		salt
		stew; requires leek | kale, rice | corn
		leek; requires broth
		broth; conflicts starch
		kale
		rice; requires starch
		corn; requires starch
		starch
		doom; requires ghostly | crust, salt`, []expansion{
		{"priority", auto, "awk", "mawk"},
		{"name", auto, "jam", "beet jam"},
		{"a recommendation comes before both", auto, "syrup", "cane syrup"},
		{"one choice may settle the next", auto, "fudge", "cane fudge"},
		{"a strict configuration stays with its choice", "", "pie", "nothing provides ghost, needed by ghostly"},
		{"the next candidate after a missing package", auto, "pie", "beet pie"},
		{"and for the recipe", auto, "ghostly | beet", "beet"},
		{"the next candidate after a conflict further down", auto, "tart", "beet salt tart"},
		{"an earlier choice is taken back", auto, "stew", "kale rice starch stew"},
		{"each candidate's dead end is told", auto, "doom", "conflict for providers of butter needed by crust (provider butter conflicts with salt), " +
			"where crust was taken because ghostly leads to: nothing provides ghost, needed by ghostly"},
	})
}

// Pigeons that outnumber their holes take any such search exponential time.
func TestRetriesAreBounded(t *testing.T) {
	const holes = 9
	var path, pigeons []string
	for pigeon := range holes + 1 {
		pigeons = append(pigeons, fmt.Sprint("pigeon", pigeon))
		for hole := range holes {
			path = append(path, fmt.Sprintf("p%d-h%d; provides pigeon%[1]d, hole%[2]d; conflicts hole%[2]d", pigeon, hole))
		}
	}
	got := problems(t, solver(t, pkginfo.Deb, auto, strings.Join(path, "\n")), strings.Join(pigeons, ", "))
	if want := fmt.Sprintf("gave up after %d other choices", MaxRetries); len(got) != 1 || !strings.HasSuffix(got[0].Message, want) {
		t.Errorf("got %v, want it to end in %q", got, want)
	}
}

func TestStepsAreBounded(t *testing.T) {
	var path, virtual []string
	for i := range 5000 {
		path = append(path, fmt.Sprintf("a%d; provides v%[1]d\nb%[1]d; provides v%[1]d", i))
		virtual = append(virtual, fmt.Sprint("v", i))
	}
	got := problems(t, solver(t, pkginfo.Deb, auto, strings.Join(path, "\n")), strings.Join(virtual, ", "))
	if want := fmt.Sprintf("gave up after %d steps", MaxSteps); len(got) != 1 || !strings.HasPrefix(got[0].Message, want) {
		t.Errorf("got %v, want %q", got, want)
	}
}

func TestHiddenVersions(t *testing.T) {
	const path = `
		fig 1-1
		--
		fig 2-1; provides fruit
		plum 1-1; source plum
		plum 2-1; source plum-next
		jam; requires plum (= 1-1)`
	runExpansions(t, pkginfo.Deb, path, []expansion{
		{"by a higher one", "", "jam", "nothing provides plum (= 1-1), needed by jam (got plum 2-1; plum 1-1 is hidden by plum 2-1 from plum-next)"},
		{"by an earlier pool", auto, "fruit", "nothing provides fruit (fig 2-1 is hidden by fig 1-1)"},
	})
	root := mustExpand(t, solver(t, pkginfo.Deb, "", path), "plum, fig")
	if fig, plum := root.Packages[0], root.Packages[1]; fig.Binary.Version != "1" || fig.Pool != 0 || plum.Binary.Version != "2" || plum.Pool != 1 {
		t.Errorf("got fig %s of pool %d and plum %s of pool %d", fig.Binary.Version, fig.Pool, plum.Binary.Version, plum.Pool)
	}
}

func TestMalformedRelations(t *testing.T) {
	const path = `
		fig; provides fruit; requires sugar (>= 1
		pear; provides fruit (>= 1)
		plum; provides fruit; recommends (((`
	runExpansions(t, pkginfo.Deb, path, []expansion{
		{"spoil their package", "", "fig", `cannot parse dependency sugar (>= 1 from fig: bad relation "sugar (>= 1": ) is missing`},
		{"also among provides", "", "pear", "cannot parse dependency fruit (>= 1) from pear: only an exact version can be provided"},
		{"and no other", "ExpandFlags: dorecommends", "fruit", "plum"},
		{"the recipe's", "", "plum (1)", `cannot parse dependency plum (1): bad relation "plum (1)": the version needs one of << <= = >= >> before it`},
		{"one that is too long", "", strings.Repeat("a | ", MaxRelation) + "a",
			"cannot parse dependency " + strings.Repeat("a | ", maxQuoted/4) + "...: it is longer than 16384 bytes"},
	})
}
