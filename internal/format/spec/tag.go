package spec

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/rpmmacro"
)

// tag describes a tag of the preamble.
type tag struct {
	name string
	// macro and upper are the macros that it defines, upper only in the main package.
	macro, upper string
	// qualified says that it may have a word in parentheses, and numbered, a number.
	qualified, numbered bool
}

var tags = func() map[string]*tag {
	m := map[string]*tag{}
	add := func(names string, t tag, defines bool) {
		for name := range strings.FieldsSeq(names) {
			if t.name = name; defines {
				t.macro, t.upper = name, strings.ToUpper(name)
			}
			m[name] = new(t)
		}
	}
	add(`name version release epoch license sourcelicense distribution disturl vendor packager url vcs prefix prefixes
		buildsystem disttag bugurl translationurl upstreamreleases removepathpostfixes modularitylabel`, tag{}, true)
	add("summary group", tag{qualified: true}, true)
	add("source patch", tag{numbered: true}, false)
	add("requires recommends suggests supplements enhances prereq orderwithrequires buildoption", tag{qualified: true}, false)
	add(`nosource nopatch excludearch exclusivearch excludeos exclusiveos icon provides conflicts obsoletes buildroot
		buildarch buildarchitectures buildconflicts buildprereq buildrequires autoreqprov autoreq autoprov docdir`, tag{}, false)
	return m
}()

// splitTag returns the tag that a line starts with, or nil, with its number and its value.
func splitTag(text string) (t *tag, number, value string) {
	name := letters(text)
	between, value, ok := strings.Cut(text[len(name):], ":")
	if t, between = lookup(tags, name), strings.TrimSpace(between); !ok || t == nil {
		return nil, "", ""
	}
	if between != "" && !t.numbered && (!t.qualified || between[0] != '(' || between[len(between)-1] != ')') {
		return nil, "", ""
	}
	return t, between, strings.TrimSpace(value)
}

func (p *parser) preambleLine(text string, unknownStart bool) error {
	l := &p.line
	t, number, value := splitTag(text)
	// The line may be any tag if it is a guess and no tag, or if a guess completes its first word.
	if unknownStart && t == nil || !unknownStart && l.Doubt.Set() && isTagStart(l.Text[:l.Known]) {
		p.anything(l.Doubt)
	}
	if t == nil {
		if l.Skipped || p.section != preamble {
			return nil
		}
		return fmt.Errorf("unknown tag: %.60q", text)
	}
	if p.section != preamble {
		l.Skipped = true
	}
	doubt := p.doubt()
	if err := p.useTag(t, number, value, doubt); err != nil {
		return err
	}
	if t.name == "release" {
		doubt = doubt.Or(rpmmacro.Because(l.Number, "%release is set when the build starts"))
	}
	if t.macro != "" {
		if p.define(t.macro, value, doubt); !p.inSubpackage {
			p.define(t.upper, value, doubt)
		}
	}
	return nil
}

// isTagStart reports whether more letters could make s into a tag.
func isTagStart(s string) bool {
	s = strings.ToLower(strings.TrimSpace(s))
	if letters(s) != s {
		return false
	}
	for name := range tags {
		if len(name) > len(s) && strings.HasPrefix(name, s) && s != "source" {
			return true
		}
	}
	return false
}

// define makes a macro that a tag defines.
func (p *parser) define(name, body string, doubt rpmmacro.Doubt) {
	// A line that rpm may not read leaves open whether the macro is defined at all.
	if p.line.Skipped || p.line.Branch.Set() || p.moved.Set() || p.line.Known == 0 {
		p.macros.SetPerhaps(name, body, doubt, !p.line.Skipped)
	} else {
		p.macros.Set(name, body, doubt)
	}
}

func (p *parser) useTag(t *tag, number, value string, doubt rpmmacro.Doubt) error {
	if value == "" && !doubt.Set() {
		return fmt.Errorf("%.40s has no value", strings.TrimSpace(p.line.Text))
	}
	switch t.name {
	case "name":
		return p.identity(&p.Name, value, "_.+-%{}", doubt)
	case "version":
		return p.identity(&p.Version, value, "_.+~^%{}", doubt)
	case "release":
		if !p.inSubpackage && !p.line.Skipped {
			p.Release = value
		}
	case "source", "patch":
		return p.source(t.name == "patch", number, value)
	case "nosource", "nopatch":
		p.noSource = true
	case "buildrequires", "buildprereq":
		return p.dependencies(&p.BuildRequires, value, doubt)
	case "buildconflicts":
		return p.dependencies(&p.BuildConflicts, value, doubt)
	case "exclusivearch":
		p.restrict(&p.ExclusiveArch, value, doubt)
	case "excludearch":
		p.restrict(&p.ExcludeArch, value, doubt)
	case "exclusiveos":
		p.restrict(&p.ExclusiveOS, value, doubt)
	case "excludeos":
		p.restrict(&p.ExcludeOS, value, doubt)
	case "buildarch", "buildarchitectures":
		return p.buildArch(value, doubt)
	case "buildsystem":
		p.inexact(rpmmacro.Because(p.line.Number, fmt.Sprintf("the build system %.40s may generate build requirements", value)))
	}
	return nil
}

// identity sets the name or the version, which may have the punctuation given.
func (p *parser) identity(field *string, value, punctuation string, doubt rpmmacro.Doubt) error {
	if p.inSubpackage {
		return nil
	}
	if p.inexact(doubt); !p.line.Skipped {
		*field = value
	}
	if doubt.Set() {
		return nil
	}
	for _, r := range value {
		if r|0x20-'a' >= 26 || r < 'A' {
			if (r < '0' || r > '9') && !strings.ContainsRune(punctuation, r) {
				return fmt.Errorf("%q is not allowed in %.80q", r, strings.Join(strings.Fields(p.line.Text), " "))
			}
		}
	}
	return nil
}

func (p *parser) restrict(list *[]string, value string, doubt rpmmacro.Doubt) {
	p.inexact(doubt)
	p.RestrictionsExact = p.RestrictionsExact && !doubt.Set()
	if !p.line.Skipped {
		for word := range strings.FieldsSeq(value) {
			*list = append(*list, strings.Trim(word, `"'`))
			p.entries++
		}
	}
}

func (p *parser) buildArch(value string, doubt rpmmacro.Doubt) error {
	if p.inSubpackage {
		return nil
	}
	p.restrict(&p.BuildArch, value, doubt)
	switch {
	case p.again:
	case p.line.Skipped:
		p.macros.Suspect("_target_cpu", doubt)
	case len(p.BuildArch) == 1:
		p.macros.Set("_target_cpu", p.BuildArch[0], doubt)
		return errAgain
	default:
		p.macros.Suspect("_target_cpu", doubt.Or(rpmmacro.Because(p.line.Number, "rpm chooses among the architectures of BuildArch")))
	}
	return nil
}

func (p *parser) source(patch bool, number, value string) error {
	kind, next := "SOURCE", &p.sources
	if patch {
		kind, next = "PATCH", &p.patches
	}
	n := *next
	if number != "" {
		given, err := strconv.ParseUint(strings.Fields(number)[0], 10, 32)
		if err != nil {
			return fmt.Errorf("%.40q is not the number of a source or a patch", number)
		}
		n = int(given)
	}
	name := value
	if i := strings.LastIndexByte(name, '/'); i >= 0 {
		name = name[i+1:]
		name = name[strings.LastIndexByte(name, '=')+1:]
	}
	doubt := p.doubt()
	if !p.line.Skipped {
		*next = max(*next, n+1)
		p.Sources = append(p.Sources, Source{name, p.line.Number, !doubt.Set()})
		p.entries++
	}
	// Which number is next depends on every source before.
	if number == "" {
		doubt = doubt.Or(p.numbering)
	}
	p.numbering = p.numbering.Or(p.line.Branch)
	number = strconv.Itoa(n)
	p.define(kind+number, "%{_sourcedir}/"+name, doubt)
	p.define(kind+"URL"+number, value, doubt)
	return nil
}
