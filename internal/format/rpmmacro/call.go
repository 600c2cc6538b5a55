package rpmmacro

import (
	"strconv"
	"strings"
)

// call is a parametric macro under way.
type call struct {
	name  string
	level int
	// all has the options too, and arguments has not.
	all, arguments []string
	options        []option
	doubt          Doubt
}

type option struct {
	letter   byte
	value    string
	hasValue bool
}

// invoke expands a macro that takes arguments, and returns the text that follows them.
func (c *Context) invoke(u *use, m *macro, doubt Doubt) string {
	b, rest := m.builtin, u.rest
	if b != nil && b.parse != nil {
		if !u.braced {
			return b.parse(c, rest, false)
		}
		b.parse(c, u.argument, true)
		return rest
	}
	text, split := u.argument, u.spaced
	if !u.braced && rest != "" && isBlank(rest[0]) && (b == nil || b.most > 0) {
		text, split = firstLine(rest), true
		if rest = rest[len(text):]; rest != "" && strings.HasSuffix(text, `\`) {
			rest = rest[1:]
		}
	}
	text, argumentDoubt := c.capture(text, split || c.quoting)
	var args []string
	if split {
		args = splitArguments(text)
	} else if u.colon {
		args = []string{text}
	}
	switch {
	case !c.spend(len(text) + callCost*len(args)):
	case b != nil:
		c.run(u.name, b, args, argumentDoubt)
	default:
		c.callMacro(&call{name: u.name, all: args, doubt: argumentDoubt}, m, doubt.Or(argumentDoubt))
	}
	return rest
}

func (c *Context) callMacro(k *call, m *macro, doubt Doubt) {
	if letter := k.readOptions(m.options); letter != 0 {
		c.fail("%%%s has no option -%c, or it lacks its value", k.name, letter)
		return
	}
	outer, locals := c.call, len(c.locals)
	k.level, c.call = outer.depth()+1, k
	c.body(m, doubt)
	for _, name := range c.locals[locals:] {
		if local := c.own[name]; local != nil && local.level >= k.level {
			c.own[name] = local.hidden
		}
	}
	c.call, c.locals = outer, c.locals[:locals]
}

func (k *call) depth() int {
	if k == nil {
		return 0
	}
	return k.level
}

// readOptions does what GNU getopt does. It returns the letter of an option that is wrong.
func (k *call) readOptions(letters string) (wrong byte) {
	if letters == "-" {
		k.arguments = k.all
		return 0
	}
	for i := 0; i < len(k.all); i++ {
		word := k.all[i]
		if word == "--" {
			k.arguments = append(k.arguments, k.all[i+1:]...)
			break
		}
		if len(word) < 2 || word[0] != '-' {
			k.arguments = append(k.arguments, word)
			continue
		}
		for word = word[1:]; word != ""; {
			o := option{letter: word[0]}
			_, after, known := strings.Cut(letters, word[:1])
			switch word = word[1:]; {
			case !known || o.letter == ':':
				return o.letter
			case !strings.HasPrefix(after, ":"):
			case word != "":
				o.value, o.hasValue, word = word, true, ""
			case strings.HasPrefix(after, "::"):
			case i+1 == len(k.all):
				return o.letter
			default:
				i++
				o.value, o.hasValue = k.all[i], true
			}
			k.setOption(o)
		}
	}
	return 0
}

func (k *call) setOption(o option) {
	for i := range k.options {
		if k.options[i].letter == o.letter {
			k.options[i] = o
			return
		}
	}
	k.options = append(k.options, o)
}

// find returns one of the automatic macros, such as %1 and %{-f*}.
func (k *call) find(name string) (*macro, Doubt) {
	if k == nil {
		return nil, Doubt{}
	}
	if text, ok := k.automatic(name); ok {
		return &macro{body: text, literal: true}, k.doubt
	}
	return nil, k.doubt
}

func (k *call) automatic(name string) (string, bool) {
	switch name {
	case "0":
		return k.name, true
	case "#":
		return strconv.Itoa(len(k.arguments)), true
	case "*":
		return strings.Join(k.arguments, " "), true
	case "**":
		return quoteAll(k.all), true
	}
	if name[0] == '-' {
		for _, o := range k.options {
			switch flag := "-" + string(o.letter); {
			case name == flag && o.hasValue:
				return flag + " " + o.value, true
			case name == flag:
				return flag, true
			case name == flag+"*":
				return o.value, o.hasValue
			}
		}
	} else if n, err := strconv.Atoi(name); err == nil && name[0] > '0' && n <= len(k.arguments) {
		return k.arguments[n-1], true
	}
	return "", false
}

func splitArguments(s string) []string {
	var args []string
	start, quoted := 0, false
	for i := 0; i <= len(s); i++ {
		switch {
		case i == len(s) || !quoted && isBlank(s[i]):
			if i > start {
				args = append(args, unquote(s[start:i]))
			}
			start = i + 1
		case s[i] == quote[0]:
			quoted = !quoted
		}
	}
	return args
}

func quoteAll(args []string) string {
	if len(args) == 0 {
		return ""
	}
	return quote + strings.Join(args, quote+" "+quote) + quote
}
