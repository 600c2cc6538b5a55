package rpmmacro

import (
	"errors"
	"fmt"
	"maps"
)

// Limits on expansion.
const (
	// MaxDepth bounds the nesting of macros, as in rpm, and of parentheses.
	MaxDepth = 64
	// MaxText bounds the text that one expansion yields.
	MaxText = 16 << 20
	// MaxWork bounds all that one Context does, in bytes read and written. Each use of a
	// macro counts as 32 more.
	MaxWork = 48 << 20

	callCost = 32
	// maxDry bounds the nesting of branches that are read dry.
	maxDry = 3
)

// ErrLimit is in the chain of every error that comes of a limit.
var ErrLimit = errors.New("over the limit")

// macro is one definition. It is never changed, so contexts can share it.
type macro struct {
	body, options string
	builtin       *builtin
	// hidden is the definition that %undefine brings back.
	hidden *macro
	// doubt is about the body, and with maybe also about whether the macro is defined.
	doubt Doubt
	// level is that of the call at whose end the definition goes, or 0.
	level int

	parametric, literal, maybe bool
	// absent marks a name that the guess leaves undefined.
	absent bool
}

// Base is an immutable set of macros. It is safe to share.
type Base struct {
	macros   map[string]*macro
	families families
}

// Context is a Base and the changes made to it. It is for one goroutine.
type Context struct {
	// Line is recorded in each doubt that arises.
	Line int
	// Open, if set, reads the files that %load and %include name. It returns ErrElsewhere
	// for one that only the build root has.
	Open func(path string) (string, error)
	// Lenient lets expressions have bare words and mixed types, as OBS's configurations do.
	Lenient bool

	base *Base
	own  map[string]*macro
	work int
	// unsettled, once set, casts doubt on every macro.
	unsettled Doubt
	// given is the doubt under which definitions are being made. While dry is above 0
	// they are not made, and only cast that doubt on their names.
	given Doubt
	dry   int

	expansion
}

// ErrElsewhere is Context.Open's answer for a path outside the package's own files.
var ErrElsewhere = errors.New("not among the package's files")

// NewContext returns a context with b's macros. It copies nothing.
func (b *Base) NewContext() *Context {
	return &Context{base: b, own: make(map[string]*macro, 32)}
}

// Freeze returns the context's macros as a Base. Those that identify a distribution, such
// as %fedora, settle that the macros of other distributions are undefined.
func (c *Context) Freeze() *Base {
	b := &Base{macros: maps.Clone(c.base.macros)}
	maps.Copy(b.macros, c.own)
	for name, m := range b.macros {
		if m != nil && !m.absent {
			b.families |= familyOf(name)
		}
	}
	return b
}

// Has reports whether b defines a macro.
func (b *Base) Has(name string) bool {
	m := b.macros[name]
	return m != nil && !m.absent
}

func (c *Context) entry(name string) *macro {
	if m, ok := c.own[name]; ok {
		return m
	}
	return c.base.macros[name]
}

// find returns a macro, or nil, and the doubt about whether it is defined.
func (c *Context) find(name string) (*macro, Doubt) {
	if !isLetter(name[0]) && name[0] != '_' {
		return c.call.find(name)
	}
	m := c.entry(name)
	switch {
	case m == nil && !c.closed(name):
		return nil, Doubt{c.Line, undefinedMacro, name}
	case m == nil && keywords[name], m != nil && m.builtin != nil:
		return m, Doubt{}
	case m == nil:
		return nil, c.unsettled
	case m.absent:
		return nil, m.doubt
	case m.maybe:
		return m, m.doubt
	}
	return m, c.unsettled
}

// Defined reports whether a macro is defined, and the doubt about that.
func (c *Context) Defined(name string) (bool, Doubt) {
	if name == "" {
		return false, Doubt{}
	}
	m, doubt := c.find(name)
	return m != nil, doubt
}

// Set defines a macro whose body is expanded at each use. A doubt makes the body a guess.
func (c *Context) Set(name, body string, doubt Doubt) {
	c.push(name, &macro{body: body, doubt: doubt})
}

// SetPerhaps is Set for a definition that rpm may not make. The guess makes it if guessed.
func (c *Context) SetPerhaps(name, body string, doubt Doubt, guessed bool) {
	if !guessed {
		c.Suspect(name, doubt)
		return
	}
	given := c.given
	c.given = given.Or(doubt)
	c.Set(name, body, Doubt{})
	c.given = given
}

// Suspect casts a doubt on whether and how a macro is defined, and leaves the guess as it is.
func (c *Context) Suspect(name string, doubt Doubt) {
	m := macro{absent: true, maybe: true}
	if old := c.entry(name); old != nil {
		m = *old
	}
	m.doubt = m.doubt.Or(doubt)
	c.own[name] = &m
}

// Unsettle casts a doubt on every macro from now on. It follows code that may define any.
func (c *Context) Unsettle(doubt Doubt) { c.unsettled = c.unsettled.Or(doubt) }

func (c *Context) push(name string, m *macro) {
	c.work += 4 * callCost // for the memory that it holds
	if c.dry > 0 {
		c.Suspect(name, c.given)
		return
	}
	m.hidden = c.entry(name)
	if c.given.Set() {
		m.doubt = m.doubt.Or(c.given)
		m.maybe = m.hidden == nil || m.hidden.maybe
	}
	if m.level > 0 {
		c.locals = append(c.locals, name)
	}
	c.own[name] = m
}

func (c *Context) pop(name string) {
	m := c.entry(name)
	if m == nil {
		return
	}
	doubt := c.given
	if c.dry == 0 && !m.absent {
		c.own[name], doubt = m.hidden, doubt.Or(m.doubt)
	}
	if doubt.Set() {
		c.Suspect(name, doubt)
		c.own[name].maybe = true
	}
}

// spend counts work, and reports whether the expansion may go on.
func (c *Context) spend(work int) bool {
	c.work += work
	switch {
	case c.err != nil:
	case c.work > MaxWork:
		c.fail("macros take too much work to expand: %w of %d MiB", ErrLimit, MaxWork>>20)
	case len(c.out) > MaxText:
		c.fail("macros expand to too much text: %w of %d MiB", ErrLimit, MaxText>>20)
	}
	return c.err == nil
}

func (c *Context) fail(format string, args ...any) {
	if c.err == nil {
		c.err = fmt.Errorf(format, args...)
	}
}
