package spec

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/rpmmacro"
)

// errAgain ends the first reading at the main package's BuildArch. rpm then starts again
// for that architecture, and keeps the macros.
var errAgain = errors.New("read again")

type parser struct {
	*Spec
	macros *rpmmacro.Context
	again  bool
	line   rpmmacro.Line

	// section is where the guess is, and possible is where rpm may be.
	section, possible section
	// moved is the doubt that makes them differ.
	moved rpmmacro.Doubt
	// inSubpackage is set from the first %package on.
	inSubpackage bool
	// opaque says that a line could have been anything, so no later line is sure to be wrong.
	opaque bool

	reasons []rpmmacro.Doubt
	entries int
	seen    map[dependency]bool
	// sources and patches hold the highest number so far, plus 1.
	sources, patches int
	// numbering is the doubt about those.
	numbering rpmmacro.Doubt
	noSource  bool
}

func newParser(macros *rpmmacro.Context, again bool) *parser {
	return &parser{
		Spec: &Spec{RestrictionsExact: true}, macros: macros, again: again,
		section: preamble, possible: preamble, seen: make(map[dependency]bool, 16),
	}
}

func (p *parser) read(text string) error {
	r := rpmmacro.NewReader(p.macros, text)
	for r.Next(&p.line) {
		err := p.readLine()
		if doubt := p.doubt(); err != nil && !errors.Is(err, errAgain) && (doubt.Set() || p.opaque) {
			p.inexact(doubt)
			err = nil
		}
		if p.entries > MaxEntries {
			err = fmt.Errorf("more packages, sources and dependencies than the limit of %d", MaxEntries)
		}
		if err != nil {
			return fmt.Errorf("line %d: %w", p.line.Number, err)
		}
		r.OnlyKeywords = p.possible&^inert == 0
	}
	if r.Err() != nil {
		return r.Err()
	}
	return p.finish()
}

func (p *parser) finish() error {
	for _, doubt := range p.reasons {
		p.Inexact = append(p.Inexact, fmt.Sprintf("line %d: %s", doubt.Line, doubt))
	}
	for _, required := range [...][2]string{{"Name", p.Name}, {"Version", p.Version}} {
		if required[1] == "" && len(p.Inexact) == 0 {
			return fmt.Errorf("there is no %s tag", required[0])
		}
	}
	if p.Name != "" {
		p.Packages = slices.Insert(p.Packages, 0, p.Name)
	}
	for i := range p.Sources {
		p.Sources[i].Needed = p.Sources[i].Needed && !p.noSource
	}
	return nil
}

// doubt returns any doubt about the present line.
func (p *parser) doubt() rpmmacro.Doubt { return p.line.Branch.Or(p.line.Doubt).Or(p.moved) }

// inexact records a doubt that reaches the answer.
func (p *parser) inexact(doubt rpmmacro.Doubt) {
	if doubt.Set() && len(p.reasons) < MaxReasons && !slices.Contains(p.reasons, doubt) {
		p.reasons = append(p.reasons, doubt)
	}
}

func (p *parser) readLine() error {
	l := &p.line
	if kind, arguments := header(l.Text); kind != 0 {
		return p.startSection(kind, arguments)
	}
	if p.possible&^inert == 0 {
		return nil
	}
	text := strings.TrimSpace(l.Text)
	// A line whose very start is a guess may be any line, or many.
	unknownStart := l.Doubt.Set() && strings.TrimSpace(l.Text[:l.Known]) == ""
	switch {
	case text == "":
	case text[0] == '#' && !unknownStart:
		p.comment(text)
	case p.possible&preamble != 0:
		return p.preambleLine(text, unknownStart)
	case unknownStart && (l.Skipped && strings.Contains(text, rpmmacro.Hole) || text[0] == '%' && !l.Skipped):
		if p.possible&(description|sourceList|patchList) != 0 {
			p.anything(l.Doubt)
		}
	case p.section&(sourceList|patchList) != 0:
		return p.source(p.section == patchList, "", text)
	}
	return nil
}

// anything records that the line may give any tag and define any macro.
func (p *parser) anything(doubt rpmmacro.Doubt) {
	p.inexact(doubt)
	p.macros.Unsettle(doubt)
	p.opaque, p.RestrictionsExact = true, false
}

func (p *parser) startSection(kind section, arguments string) error {
	l := &p.line
	doubt := l.Branch
	if l.Known == 0 {
		doubt = doubt.Or(l.Doubt)
	}
	if p.possible |= kind; !doubt.Set() {
		p.possible = kind
	}
	if p.moved = p.moved.Or(doubt); p.possible == kind && !doubt.Set() {
		p.moved = doubt
	}
	if kind == generator {
		p.inexact(rpmmacro.Because(l.Number, "%generate_buildrequires runs only in the build root"))
	}
	if l.Skipped {
		return nil
	}
	if p.section = kind; kind != preamble {
		return nil
	}
	p.inSubpackage = true
	p.entries++
	switch words := strings.Fields(arguments); {
	case len(words) == 1 && words[0] != "-n":
		p.Packages = append(p.Packages, p.Name+"-"+words[0])
	case len(words) == 2 && words[0] == "-n":
		p.Packages = append(p.Packages, words[1])
	default:
		return fmt.Errorf("%%package takes NAME or -n NAME, and not %.60q", strings.TrimSpace(arguments))
	}
	return nil
}

// dependencyDirectives are the "#!" lines that bear on the build root.
var dependencyDirectives = map[string]bool{"buildrequires": true, "buildconflicts": true, "buildignore": true}

// ParseDirective reads a line such as "#!BuildIgnore: plum", and reports whether it is one.
func ParseDirective(line string) (Directive, bool) {
	rest, ok := strings.CutPrefix(strings.TrimSpace(line), "#!")
	name := letters(rest)
	rest = rest[len(name):]
	if !ok || name == "" || rest != "" && !strings.Contains(": \t", rest[:1]) {
		return Directive{}, false
	}
	return Directive{Name: name, Argument: strings.TrimSpace(strings.TrimPrefix(strings.TrimSpace(rest), ":"))}, true
}

// ShapesRoot reports whether the directive adds packages to the build root or keeps them out.
func (d Directive) ShapesRoot() bool { return lookup(dependencyDirectives, d.Name) }

func (p *parser) comment(text string) {
	d, ok := ParseDirective(text)
	if !ok || p.possible&preamble == 0 && !d.ShapesRoot() {
		return
	}
	doubt := p.line.Branch.Or(p.line.Doubt)
	if d.ShapesRoot() {
		p.inexact(doubt)
	}
	if d.Line, d.Exact = p.line.Number, !doubt.Set(); !p.line.Skipped {
		p.Directives = append(p.Directives, d)
		p.entries++
	}
}
