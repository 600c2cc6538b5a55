package resolve

import (
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/arch"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
)

// syntax is all that the resolver knows of a package format. Where a method takes a binary
// and which, they stand for one of that binary's offers.
type syntax interface {
	// architectures lists those that install, the best first.
	architectures() []string
	// compare orders two full versions.
	compare(a, b string) int
	// nameOf returns the first name in a relation, even a malformed one.
	nameOf(text string) string
	parse(text string) (*expression, error)
	checkProvides(text string) error
	// meets reports whether an offer of an atom's name meets the rest of it. A malformed
	// offer does, so that it is its package that gets the blame.
	meets(b *pkginfo.Binary, which int32, a *atom, as role) bool
	// mismatch words why an offer does not meet an atom.
	mismatch(b *pkginfo.Binary, which int32, a *atom, as role) string
}

func syntaxOf(format pkginfo.Format, architecture string) syntax {
	if format == pkginfo.Deb {
		return debSyntax{arch.Debian(architecture)}
	}
	return rpmSyntax{archs: append(arch.RPM(architecture), "noarch")}
}

// atom is one name in a relation, with its conditions.
type atom struct {
	name, text string
	// qualifier is what Debian has after a colon.
	qualifier string
	// admits tests the version of an offer, in a form that is its syntax's own. It is nil if
	// any will do.
	admits func(string) bool
	// condition says that it follows an "if" or "unless", and is not wanted for its own sake.
	condition bool
}

type operator uint8

const (
	opAtom operator = iota
	opAnd
	opOr
	opNot
	// opWith and opWithout speak of one package, and have only atoms, opOr and themselves below them.
	opWith
	opWithout
)

// expression is a relation of either format.
type expression struct {
	op   operator
	atom *atom
	args []*expression
}

func combine(op operator, args ...*expression) *expression { return &expression{op: op, args: args} }

// atoms appends the expression's atoms, from left to right.
func (e *expression) atoms(atoms []*atom) []*atom {
	if e.op == opAtom {
		return append(atoms, e.atom)
	}
	for _, arg := range e.args {
		atoms = arg.atoms(atoms)
	}
	return atoms
}

// got words an offer whose version is wrong, as OBS does.
func got(b *pkginfo.Binary, name, version string) string {
	switch {
	case version == "":
		return b.Name + " provides " + name + " without a version"
	case b.Name == name:
		return "got " + name + " " + version
	}
	return "got " + name + " " + version + " provided by " + b.Name
}

// cutName returns text up to the first of some bytes.
func cutName(text, delimiters string) string {
	text = strings.TrimSpace(text)
	if i := strings.IndexAny(text, delimiters); i >= 0 {
		return text[:i]
	}
	return text
}
