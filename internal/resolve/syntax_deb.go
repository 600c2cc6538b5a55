package resolve

import (
	"errors"

	"github.com/packhouse-build/packhouse/internal/format/deb"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
)

// debSyntax reads relations as dpkg does on a system of one architecture.
type debSyntax struct{ arch string }

func (s debSyntax) architectures() []string { return []string{s.arch, "all"} }

func (debSyntax) compare(a, b string) int { return deb.CompareVersions(a, b) }

func (debSyntax) nameOf(text string) string { return cutName(text, " \t\n(:[<|") }

func (s debSyntax) parse(text string) (*expression, error) {
	alternatives, err := deb.ParseAlternatives(text)
	if err != nil {
		return nil, err
	}
	e := combine(opOr)
	for _, r := range alternatives.Reduce(deb.Target{Arch: s.arch}) {
		a := &atom{name: r.Name, qualifier: r.Qualifier}
		if r.Op != "" {
			a.admits = r.Admits
		}
		e.args = append(e.args, &expression{atom: a})
	}
	return e, nil
}

func (debSyntax) checkProvides(text string) error {
	r, err := deb.ParseRelation(text)
	if err == nil && r.Op != "" && r.Op != deb.Equal {
		return errors.New("only an exact version can be provided")
	}
	return err
}

func (s debSyntax) meets(b *pkginfo.Binary, which int32, a *atom, as role) bool {
	if !s.qualifies(b, a, as) {
		return false
	}
	if which < 0 {
		return a.admits == nil || a.admits(b.EVR())
	}
	r, err := deb.ParseRelation(b.Provides[which])
	if err != nil {
		return as != conflicting
	}
	isNative := r.Qualifier == "" || r.Qualifier == "any" || r.Qualifier == s.arch
	return isNative && (a.admits == nil || r.Op != "" && a.admits(r.Version))
}

// qualifies applies an architecture qualifier. In a recipe, :any and :native matter only to a
// cross build, so any package will do.
func (s debSyntax) qualifies(b *pkginfo.Binary, a *atom, as role) bool {
	if a.qualifier == "any" {
		return as == requested || as == conflicting || b.MultiArch == "allowed"
	}
	return a.qualifier == "" || a.qualifier == "native" || a.qualifier == s.arch
}

func (s debSyntax) mismatch(b *pkginfo.Binary, which int32, a *atom, as role) string {
	switch {
	case !s.qualifies(b, a, as) && a.qualifier == "any":
		return b.Name + " is not Multi-Arch: allowed"
	case !s.qualifies(b, a, as):
		return "got " + b.Name + " for " + s.arch
	case which < 0:
		return got(b, a.name, b.EVR())
	}
	r, _ := deb.ParseRelation(b.Provides[which])
	return got(b, a.name, r.Version)
}
