package rpmmacro

import (
	"errors"
	"path"
	"strconv"
	"strings"
)

// builtin is a macro written in Go. It has one of the three functions.
type builtin struct {
	// parse gets unexpanded text: all that is in the braces if whole, or else all that
	// follows the name, of which it returns what it leaves.
	parse func(c *Context, text string, whole bool) (rest string)
	// text is a function of the expanded arguments alone. Without ok there is no guess.
	text func(args []string) (text string, ok bool)
	// act gets the expanded arguments, and the doubt about them.
	act func(c *Context, args []string, doubt Doubt)
	// least is how many arguments it needs. With most 0 it takes none.
	least, most int
	// replaceable marks what is an ordinary macro in rpm.
	replaceable bool
}

// Values of builtin.most.
const (
	many = 1 << 30
	// inBraces allows an argument, but does not take the rest of the line for one.
	inBraces = -1
)

func (c *Context) run(name string, b *builtin, args []string, doubt Doubt) {
	switch {
	case b.parse != nil || len(args) < b.least:
		c.fail("%%%s lacks an argument", name)
	case b.most == 0 && len(args) > 0:
		c.fail("%%%s takes no argument", name)
	case b.act != nil:
		b.act(c, args, doubt)
	default:
		if name == "gsub" {
			c.work += len(args[0]) * len(args[1])
		}
		if !c.spend(0) {
			return
		}
		text, ok := b.text(args)
		if !ok {
			text, doubt = Hole, doubt.Or(Because(c.Line, "%"+name+" is left to Lua here"))
		}
		c.emit(text, doubt)
	}
}

// emit writes text, as a guess if there is a doubt.
func (c *Context) emit(text string, doubt Doubt) {
	if doubt.Set() {
		c.guess(text, doubt)
	} else {
		c.write(text)
	}
}

func builtins() map[string]*builtin {
	pure := func(f func(string) string) *builtin {
		return &builtin{least: 1, most: 1, text: func(args []string) (string, bool) { return f(args[0]), true }}
	}
	acting := func(f func(*Context, string, Doubt)) *builtin {
		return &builtin{least: 1, most: 1, act: func(c *Context, args []string, doubt Doubt) { f(c, args[0], doubt) }}
	}
	// outside is a macro that looks at the machine.
	outside := func(name, guess string, least, most int) *builtin {
		return &builtin{least: least, most: most, act: func(c *Context, _ []string, _ Doubt) {
			c.guess(guess, Because(c.Line, "%"+name+" depends on the build root"))
		}}
	}
	numbered := func(prefix string) *builtin {
		return acting(func(c *Context, n string, doubt Doubt) {
			if n != "" || doubt.Set() {
				c.expandAgain(prefix+n, doubt)
			}
		})
	}
	silent := func(*Context, []string, Doubt) {}
	return map[string]*builtin{
		"define": {parse: func(c *Context, s string, whole bool) string { return c.define(s, whole, false) }},
		"global": {parse: func(c *Context, s string, whole bool) string { return c.define(s, whole, true) }},
		"dnl":    {parse: func(_ *Context, s string, _ bool) string { return s[lineEnd(s, 0):] }},
		"lua":    {parse: (*Context).lua}, "verbose": {parse: (*Context).verbose},

		"undefine": acting((*Context).undefine), "load": acting((*Context).loadFile),
		"expand": acting((*Context).expandAgain), "macrobody": acting((*Context).macroBody),
		"expr":       acting(func(c *Context, s string, doubt Doubt) { c.expression(s, false, doubt) }),
		"error":      acting((*Context).raise),
		"uncompress": numbered("%__rpmuncompress "), "S": numbered("%SOURCE"), "P": numbered("%PATCH"),
		"quote": {least: 1, most: many, act: (*Context).quote},
		"echo":  {least: 1, most: 1, act: silent}, "warn": {least: 1, most: 1, act: silent},
		"dump": {act: silent}, "trace": {act: silent},

		"basename": pure(baseName), "dirname": pure(dirName), "suffix": pure(suffix),
		"url2path": pure(urlPath), "u2p": pure(urlPath), "shrink": pure(shrink), "reverse": pure(reverse),
		"lower": pure(func(s string) string { return shiftCase(s, 'A', 'a') }),
		"upper": pure(func(s string) string { return shiftCase(s, 'a', 'A') }),
		"len":   pure(func(s string) string { return strconv.Itoa(len(s)) }),
		"sub":   {least: 2, most: 3, text: substring}, "rep": {least: 2, most: 3, text: repeat},
		"gsub": {least: 3, most: 4, text: substitute}, "shescape": {least: 1, most: many, text: shellEscape},

		"exists": outside("exists", "0", 1, 1), "getenv": outside("getenv", "", 1, 1),
		"getncpus": outside("getncpus", "1", 0, inBraces), "getconfdir": outside("getconfdir", "/usr/lib/rpm", 0, 0),
		"rpmversion": outside("rpmversion", "4.20.1", 0, 0),

		"bcond":         switchMacro(2, func(c *Context, a []string, d Doubt) { c.bcond(a[0], a[1], d) }),
		"bcond_with":    switchMacro(1, func(c *Context, a []string, d Doubt) { c.bcond(a[0], "0", d) }),
		"bcond_without": switchMacro(1, func(c *Context, a []string, d Doubt) { c.bcond(a[0], "1", d) }),
		"bcond_override_default": switchMacro(2, func(c *Context, a []string, d Doubt) {
			c.Set("bcond_override_default_"+a[0], a[1], d)
		}),
		"with": definedMacro("with_", true), "without": definedMacro("with_", false),
		"defined": definedMacro("", true), "undefined": definedMacro("", false),
	}
}

func switchMacro(least int, act func(*Context, []string, Doubt)) *builtin {
	return &builtin{least: least, most: many, act: act, replaceable: true}
}

func definedMacro(prefix string, want bool) *builtin {
	return switchMacro(1, func(c *Context, args []string, doubt Doubt) {
		defined, about := c.Defined(prefix + args[0])
		c.emit(truth(defined == want).String(), doubt.Or(about))
	})
}

// bcond declares a switch, which %_with_NAME and %_without_NAME turn.
func (c *Context) bcond(name, preset string, doubt Doubt) {
	if doubt.Set() && !validName("with_"+name) {
		c.Unsettle(doubt)
		return
	}
	override, about := c.capture("%{?bcond_override_default_"+name+"}", false)
	if doubt = doubt.Or(about); override != "" {
		preset = override
	}
	n, ok := integer(preset)
	if !ok && !doubt.Set() {
		c.fail("the default of the switch %.80s is %.40q, and must be a number", name, preset)
		return
	}
	turn := "_with_"
	if n != 0 {
		turn = "_without_"
	}
	turned, about := c.Defined(turn + name)
	given := c.given
	if c.given = given.Or(doubt).Or(about); (n != 0) != turned {
		c.Set("with_"+name, "1", Doubt{})
	} else if doubt.Or(about).Set() {
		c.Suspect("with_"+name, c.given)
	}
	c.given = given
}

func (c *Context) expandAgain(text string, doubt Doubt) {
	c.emit("", doubt)
	c.under(doubt, text)
}

func (c *Context) undefine(name string, doubt Doubt) {
	if doubt.Set() {
		c.Unsettle(doubt)
	} else if err := c.checkName(name); err != nil {
		c.fail("%w", err)
	} else {
		c.pop(name)
	}
}

func (c *Context) macroBody(name string, doubt Doubt) {
	if name == "" {
		return
	}
	m, about := c.find(name)
	switch doubt = doubt.Or(about); {
	case m != nil:
		c.emit(m.body, doubt.Or(m.doubt))
	case doubt.Set():
		c.guess(Hole, doubt)
	default:
		c.fail("%%%.80s is not defined", name)
	}
}

func (c *Context) raise(message string, _ Doubt) {
	if c.dry == 0 {
		c.fail("%.200s", message)
	}
}

func (c *Context) quote(args []string, doubt Doubt) {
	if c.quoting {
		c.emit(quoteAll(args), doubt)
	} else {
		c.emit(strings.Join(args, " "), doubt)
	}
}

func (c *Context) verbose(rest string, whole bool) string {
	if !whole || rest == "" {
		c.write("0")
	}
	return rest
}

// lua leaves a hole. Code that reaches rpm's macros may also change any of them.
func (c *Context) lua(code string, _ bool) string {
	doubt := Because(c.Line, "%{lua:...} runs only in the build root")
	for _, word := range [...]string{"define", "macros", "global", "bcond", "load", "require", "dofile", "call"} {
		if c.spend(len(code)) && strings.Contains(code, word) {
			c.Unsettle(doubt)
		}
	}
	c.guess(Hole, doubt)
	return ""
}

func (c *Context) loadFile(name string, doubt Doubt) {
	text, err := c.open(name, doubt)
	switch {
	case errors.Is(err, ErrElsewhere):
		c.Unsettle(doubt.Or(Because(c.Line, "%load reads "+name+" in the build root")))
	case err != nil:
		c.fail("%%load: %w", err)
	default:
		if doubt.Set() {
			c.Unsettle(doubt)
		}
		// A file's definitions outlast the call that loads it.
		call := c.call
		c.call = nil
		c.load(text)
		c.call = call
	}
}

// open reads a file. One that a guess names and that is not there may be anywhere.
func (c *Context) open(name string, doubt Doubt) (string, error) {
	if c.Open == nil {
		return "", ErrElsewhere
	}
	text, err := c.Open(path.Clean(name))
	if err != nil && doubt.Or(c.given).Set() {
		err = ErrElsewhere
	}
	c.work += len(text) + openCost
	return text, err
}

const openCost = 64 << 10
