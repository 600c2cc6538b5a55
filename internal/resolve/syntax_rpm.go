package resolve

import (
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/format/rpm"
)

// rpmSyntax reads relations as rpm does.
type rpmSyntax struct{ archs []string }

func (s rpmSyntax) architectures() []string { return s.archs }

func (rpmSyntax) compare(a, b string) int { return rpm.ParseEVR(a).Compare(rpm.ParseEVR(b)) }

func (rpmSyntax) nameOf(text string) string { return cutName(text, " \t\n") }

func (rpmSyntax) parse(text string) (*expression, error) {
	// libsolv knows these two from before there were rich dependencies.
	if name, ok := argumentOf("otherproviders", text); ok {
		text = name
	} else if names, ok := argumentOf("packageand", text); ok {
		text = "(" + strings.ReplaceAll(names, ":", " and ") + ")"
	}
	parsed, err := rpm.ParseExpr(text)
	if err != nil {
		return nil, err
	}
	t := rpmTranslation{}
	if e := t.expression(parsed, false); t.atoms <= MaxClauses {
		return e, nil
	}
	return nil, errTooComplex
}

func argumentOf(function, text string) (string, bool) {
	rest, ok := strings.CutPrefix(text, function+"(")
	argument, closed := strings.CutSuffix(rest, ")")
	return argument, ok && closed
}

// rpmTranslation spells out "if" and "unless". An "else" doubles its condition, so it counts
// the atoms that it makes, and makes no more once they are too many.
type rpmTranslation struct{ atoms int }

func (t *rpmTranslation) expression(e *rpm.Expr, condition bool) *expression {
	if t.atoms > MaxClauses {
		return nil
	}
	switch e.Op {
	case rpm.Simple:
		t.atoms++
		a := &atom{name: e.Dep.Name, text: e.Dep.String(), condition: condition}
		if e.Dep.Op != 0 {
			a.admits = func(version string) bool { return offered(a.name, version).Overlaps(e.Dep) }
		}
		return &expression{atom: a}
	case rpm.If, rpm.Unless:
		return t.conditional(e, condition)
	}
	result := combine(map[rpm.Connective]operator{rpm.And: opAnd, rpm.Or: opOr, rpm.With: opWith, rpm.Without: opWithout}[e.Op])
	for _, arg := range e.Args {
		result.args = append(result.args, t.expression(arg, condition))
	}
	return result
}

func (t *rpmTranslation) conditional(e *rpm.Expr, condition bool) *expression {
	subject, absent := t.expression(e.Args[0], condition), combine(opNot, t.expression(e.Args[1], true))
	switch {
	case len(e.Args) == 2 && e.Op == rpm.If:
		return combine(opOr, subject, absent)
	case len(e.Args) == 2:
		return combine(opAnd, subject, absent)
	}
	with, without := subject, t.expression(e.Args[2], condition)
	if e.Op == rpm.Unless {
		with, without = without, with
	}
	return combine(opAnd, combine(opOr, with, absent), combine(opOr, without, t.expression(e.Args[1], true)))
}

// offered returns a name with versions in the form that versionsOf gives them.
func offered(name, versions string) rpm.Dep {
	op, evr, _ := strings.Cut(versions, " ")
	return rpm.Dep{Name: name, Op: rpm.ParseOp(op), EVR: rpm.ParseEVR(evr)}
}

// versionsOf returns "OP EVR" for an offer, or nothing if it stands for all versions.
func versionsOf(b *pkginfo.Binary, which int32) string {
	switch which {
	case ownName:
		return "= " + b.EVR()
	case ownFile:
		return ""
	}
	if d, err := rpm.ParseDep(b.Provides[which]); err == nil && d.Op != 0 {
		return d.Op.String() + " " + d.EVR.String()
	}
	return ""
}

func (rpmSyntax) checkProvides(text string) error {
	_, err := rpm.ParseDep(text)
	return err
}

func (rpmSyntax) meets(b *pkginfo.Binary, which int32, a *atom, _ role) bool {
	return a.admits == nil || a.admits(versionsOf(b, which))
}

func (rpmSyntax) mismatch(b *pkginfo.Binary, which int32, a *atom, _ role) string {
	return got(b, a.name, strings.TrimPrefix(versionsOf(b, which), "= "))
}
