package prjconf

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/format/rpmmacro"
)

// MaxWarnings bounds Config.Warnings. The last one then says that there are more.
const MaxWarnings = 200

type parser struct {
	config     *Config
	context    *rpmmacro.Context
	conditions rpmmacro.Conditions
	// strict makes errors of the mistakes that are otherwise warnings.
	strict bool
	err    error

	rest string
	// project and line say where the line being read starts, and next is the line after it.
	project    string
	line, next int
	// doubtful says that the line has a macro which another project may define.
	doubtful bool

	lists    map[*[]string]*list
	optflags map[string]string
	macros   strings.Builder
	// scratch takes the definitions of macro sections, to try them.
	scratch *rpmmacro.Context
	warned  map[string]bool
}

// ParseText reads a merged configuration, such as a Config's Text, for an architecture.
func ParseText(text, arch string) (*Config, error) {
	return parse(text, arch, MaxTextSize, false)
}

// Check says what is wrong with one project's configuration, before it is saved. It refuses
// broken conditionals, macros and values, and lets through what merely has no effect.
func Check(text string) error {
	_, err := parse(text, "x86_64", MaxSize, true)
	return err
}

func parse(text, arch string, limit int, strict bool) (*Config, error) {
	text, err := normalize(text, limit)
	if err != nil {
		return nil, err
	}
	config := &Config{Text: text, Arch: arch, Substitute: map[string][]string{}, FileProvides: map[string][]string{}}
	p := &parser{
		config: config, context: rpmmacro.Standard(arch), scratch: rpmmacro.Standard(arch), strict: strict, rest: text, next: 1,
		lists: map[*[]string]*list{}, optflags: map[string]string{}, warned: map[string]bool{},
	}
	p.context.Lenient = true
	for p.rest != "" && p.err == nil {
		p.readLine()
	}
	if p.checkClosed(); p.err != nil {
		return nil, p.err
	}
	p.finish()
	return config, nil
}

func (p *parser) where() string {
	if p.project == "" {
		return fmt.Sprintf("line %d", p.line)
	}
	return fmt.Sprintf("%s, line %d", p.project, p.line)
}

func (p *parser) fail(err error) {
	if p.err == nil {
		p.err = fmt.Errorf("%s: %w", p.where(), err)
	}
}

// warn reports a message once for each project.
func (p *parser) warn(format string, args ...any) {
	message, warnings := fmt.Sprintf(format, args...), &p.config.Warnings
	switch key := p.project + " " + message; {
	case p.warned[key] || len(*warnings) == MaxWarnings:
	case len(*warnings) == MaxWarnings-1:
		*warnings = append(*warnings, p.where()+": there are more warnings from here on")
	default:
		p.warned[key], *warnings = true, append(*warnings, p.where()+": "+message)
	}
}

// mistake reports a line that cannot be used. Once saved, it must not stop every build.
func (p *parser) mistake(err error) {
	if errors.Is(err, rpmmacro.ErrLimit) || p.strict && !p.doubtful {
		p.fail(err)
	} else {
		p.warn("%v", err)
	}
}

func (p *parser) checkClosed() {
	if line := p.conditions.Unclosed(); line > 0 && p.err == nil {
		p.line = line
		p.fail(errors.New("%if without %endif"))
	}
}

// take cuts the next line. A definition may go on over several.
func (p *parser) take() string {
	line, rest, _ := strings.Cut(p.rest, "\n")
	if start := strings.TrimSpace(line); strings.HasPrefix(start, "%define") || strings.HasPrefix(start, "%global") {
		line, rest, _ = rpmmacro.CutLine(p.rest)
		line = strings.TrimSuffix(line, "\n")
	}
	p.rest, p.line, p.next = rest, p.next, p.next+1+strings.Count(line, "\n")
	p.context.Line, p.doubtful = p.line, false
	return strings.TrimSpace(line)
}

func (p *parser) readLine() {
	line := p.take()
	keyword, argument := rpmmacro.Conditional(line)
	switch {
	case strings.HasPrefix(line, lineMark):
		p.mark(line[len(lineMark):])
	case line == "" || line[0] == '#':
	case strings.EqualFold(line, "macros:"):
		p.macroSection()
	case keyword == "endif" && p.conditions.Unclosed() == 0: // as in some of SUSE's configurations
		p.warn("%%endif has no effect: there is no %%if")
	case keyword != "":
		if p.conditions.Asks(keyword) {
			argument = p.expand(argument)
		}
		if err := p.conditions.Apply(p.context, keyword, argument, rpmmacro.Doubt{}); err != nil {
			p.mistake(err)
		}
	case p.conditions.Taken():
		for expanded := range strings.Lines(p.expand(line)) {
			p.setting(strings.TrimSpace(expanded))
		}
	}
}

func (p *parser) mark(place string) {
	i := strings.LastIndexByte(place, ':')
	if line, err := strconv.Atoi(place[i+1:]); err == nil && i > 0 && line >= 0 {
		p.checkClosed()
		p.project, p.next = place[:i], line+1
	}
}

func (p *parser) expand(text string) string {
	result, err := p.context.Expand(text)
	switch p.doubtful = result.Doubt.Set(); {
	case err != nil && strings.HasPrefix(text, "%define") && !errors.Is(err, rpmmacro.ErrLimit):
		p.warn("%%define has no effect: %v", err)
	case err != nil:
		p.mistake(err)
	case strings.Contains(result.Text, rpmmacro.Hole):
		p.warn("Lua and %%(...) have no effect in a configuration, outside Macros")
	}
	return result.Text
}

// macroSection reads up to ":Macros" or the end. Its text is verbatim, even where a
// conditional skips it.
func (p *parser) macroSection() {
	section, first, length := p.rest, p.next, 0
	for p.rest != "" {
		line, rest, _ := strings.Cut(p.rest, "\n")
		if p.rest, p.next = rest, p.next+1; strings.EqualFold(strings.TrimSpace(line), ":macros") {
			break
		}
		length = len(section) - len(rest)
	}
	if !p.conditions.Taken() {
		return
	}
	p.line = first
	for text := section[:length]; text != "" && p.err == nil; {
		var entry string
		entry, text = rpmmacro.CutDefinition(text)
		if entry == "!\n" && p.line == first {
			p.macros.Reset()
		} else if strings.HasPrefix(entry, "%") {
			p.macro(entry)
		}
		p.line += strings.Count(entry, "\n")
	}
}

func (p *parser) macro(definition string) {
	if keyword, _ := rpmmacro.Conditional(definition); keyword != "" {
		p.warn("%%%s has no effect inside Macros: put it before Macros, and %%endif after :Macros", keyword)
	} else if err := p.scratch.Define(definition); errors.Is(err, rpmmacro.ErrLimit) {
		p.fail(err)
	} else if err != nil {
		p.warn("a macro has no effect: %v", err)
	} else {
		// A backslash at the end must not join the next section's first line to it.
		definition = strings.TrimSuffix(definition, "\n")
		if p.macros.WriteString(definition + "\n"); strings.HasSuffix(definition, `\`) {
			p.macros.WriteString("\n")
		}
	}
}

// finish deduces what the text leaves out.
func (p *parser) finish() {
	c := p.config
	for field, l := range p.lists {
		*field = l.entries()
	}
	c.Macros = p.macros.String()
	c.base = c.MacroBase()
	c.Release = cmp.Or(c.Release, "<CI_CNT>.<B_CNT>") + c.ReleaseSuffix
	if flags, ok := p.optflags[c.CPU()]; ok || p.optflags["*"] != "" {
		c.Optflags = strings.TrimSpace(flags + " " + p.optflags["*"])
	}
	switch {
	case c.Type != "":
	case slices.Contains(c.Preinstall, "rpm"), c.BinaryType == pkginfo.RPM:
		c.Type = "spec"
	case slices.Contains(c.Preinstall, "debianutils"), c.BinaryType == pkginfo.Deb:
		c.Type = "dsc"
	}
	if c.BinaryType == "" {
		c.BinaryType = map[string]pkginfo.Format{"spec": pkginfo.RPM, "dsc": pkginfo.Deb}[c.Type]
	}
	switch {
	case c.RepoTypes != nil:
	case c.BinaryType == pkginfo.RPM || c.Type == "spec":
		c.RepoTypes = []string{"rpm-md"}
	case c.BinaryType == pkginfo.Deb:
		c.RepoTypes = []string{"debian"}
	}
}
