package rpmmacro

import (
	"errors"
	"fmt"
	"strings"
)

// MaxIncludes bounds the nesting of %include.
const MaxIncludes = 16

// Line is one line of a spec file, expanded.
type Line struct {
	Text string
	// Number is the line of the main file that gave it.
	Number int
	// Doubt is about Text, from byte Known on.
	Doubt Doubt
	Known int
	// Branch is the doubt about whether rpm reads the line at all.
	Branch Doubt
	// Skipped marks a line that the guess does not read, although rpm might.
	Skipped bool
}

// source is a file being read.
type source struct {
	name, rest string
	line       int
}

// skipPlain goes on to the next line that has a percent sign.
func (f *source) skipPlain() {
	start := len(f.rest)
	if i := strings.IndexByte(f.rest, '%'); i >= 0 {
		start = strings.LastIndexByte(f.rest[:i], '\n') + 1
	}
	f.rest, f.line = f.rest[start:], f.line+strings.Count(f.rest[:start], "\n")
}

// Reader yields the lines of a spec file as rpm does: it expands macros, follows
// conditionals and reads included files.
type Reader struct {
	// OnlyKeywords lets Next pass over lines that start with no keyword, such as %files, which
	// is much faster. Their definitions are made all the same.
	OnlyKeywords bool

	c          *Context
	files      []source
	conditions Conditions
	// pending is the expansion whose lines are being handed out.
	pending Result
	// others are lines that the expansion may have had, for the reason otherDoubt.
	others     []string
	otherDoubt Doubt
	err        error
}

// NewReader returns a reader of text, which makes its definitions in c.
func NewReader(c *Context, text string) *Reader {
	return &Reader{c: c, files: []source{{rest: text}}}
}

// Err returns the error, with its line, that ended the reading.
func (r *Reader) Err() error { return r.err }

// Next reads the next line into l. It returns false at the end or after an error.
func (r *Reader) Next(l *Line) bool {
	for r.err == nil {
		switch {
		case r.pending.Text != "":
			if r.cut(l) {
				return true
			}
		case len(r.others) > 0:
			text, rest, more := strings.Cut(r.others[0], "\n")
			if r.others[0] = rest; !more {
				r.others = r.others[1:]
			}
			*l = Line{Text: text, Number: r.c.Line, Doubt: r.otherDoubt, Branch: r.otherDoubt, Skipped: true}
			return true
		case !r.fill():
			return false
		}
	}
	return false
}

func (r *Reader) fail(err error) {
	where := fmt.Sprintf("line %d", r.c.Line)
	if n := len(r.files); n > 1 {
		where += fmt.Sprintf(": %s, line %d", r.files[n-1].name, r.files[n-1].line)
	}
	r.err = fmt.Errorf("%s: %w", where, err)
}

// fill expands the next line of the file, with those that continue it.
func (r *Reader) fill() bool {
	f := &r.files[len(r.files)-1]
	if f.rest == "" {
		if len(r.files) > 1 {
			r.files = r.files[:len(r.files)-1]
			return true
		}
		if line := r.conditions.Unclosed(); line > 0 {
			r.err = fmt.Errorf("line %d: %%if without %%endif", line)
		}
		return false
	}
	if f.rest[0] != '%' && (r.OnlyKeywords || !r.conditions.top().possible) {
		if f.skipPlain(); f.rest == "" {
			return true
		}
	}
	if len(r.files) == 1 {
		r.c.Line = f.line + 1
	}
	end := lineEnd(f.rest, 0)
	if text := f.rest[:end]; strings.IndexByte(text, '%') < 0 && !strings.HasSuffix(text, "\\\n") {
		f.rest, f.line, r.pending = f.rest[end:], f.line+1, Result{Text: text, known: end}
		return true
	}
	if r.OnlyKeywords && r.c.work < MaxWork && r.c.idle(f.rest[:end]) {
		f.rest, f.line = f.rest[end:], f.line+1
		return true
	}
	text, rest, closed := CutLine(f.rest)
	f.rest, f.line = rest, f.line+max(strings.Count(text, "\n"), 1)
	if !closed {
		r.fail(fmt.Errorf("a macro's bracket is not closed: %.60s", firstLine(text)))
		return false
	}
	r.expand(text)
	return true
}

func (r *Reader) expand(text string) {
	keyword, _ := Conditional(text)
	if !r.conditions.Asks(keyword) {
		r.pending = Result{Text: text, known: len(text)}
		return
	}
	c, top := r.c, r.conditions.top()
	if c.given = top.doubt; !top.taken && (!top.laterTaken || !strings.HasPrefix(keyword, "elif")) {
		c.dry = 1
	}
	result, err := c.Expand(text)
	c.given, c.dry = Doubt{}, 0
	if doubt := result.Doubt.Or(top.doubt); err != nil && excusable(err, doubt) {
		c.Unsettle(doubt)
		if result = (Result{Text: Hole, Doubt: doubt}); keyword != "" {
			result.Text = "%" + keyword + " #"
		}
	} else if err != nil {
		r.fail(err)
	}
	r.pending, r.otherDoubt = result, result.Doubt
	if len(result.others) > 0 {
		r.others = otherLines(result)
	}
}

// otherLines returns what may stand at the start of a line. An unknown value that comes
// after other text on the last line is taken to stay on that line.
func otherLines(result Result) []string {
	before := result.Text[:result.known]
	before = before[strings.LastIndexByte(before, '\n')+1:]
	after := strings.TrimRight(result.Text[result.known:], "\n")
	if strings.TrimSpace(before) == "" || strings.Contains(strings.ReplaceAll(after, "\\\n", ""), "\n") {
		return append([]string(nil), result.others...)
	}
	var lines []string
	for _, other := range result.others {
		if _, rest, ok := strings.Cut(other, "\n"); ok {
			lines = append(lines, rest)
		}
	}
	return lines
}

// cut takes a line from the pending expansion, and reports whether it is one for the caller.
func (r *Reader) cut(l *Line) bool {
	p := &r.pending
	end := lineEnd(p.Text, 0)
	keyword, argument := Conditional(p.Text[:end])
	if keyword != "" {
		for end < len(p.Text) && strings.HasSuffix(p.Text[:end], "\\\n") {
			end = lineEnd(p.Text, end)
		}
		_, argument = Conditional(strings.ReplaceAll(p.Text[:end], "\\\n", "  "))
	}
	top := r.conditions.top()
	*l = Line{Text: strings.TrimSuffix(p.Text[:end], "\n"), Number: r.c.Line, Branch: top.doubt, Skipped: !top.taken}
	if l.Known = min(p.known, len(l.Text)); p.known <= len(l.Text) {
		l.Doubt = p.Doubt
	}
	p.Text, p.known = p.Text[end:], max(p.known-end, 0)
	if keyword != "" {
		if err := r.conditions.Apply(r.c, keyword, argument, l.Doubt); err != nil {
			r.fail(err)
		}
		return false
	}
	if !top.possible {
		return false
	}
	if name, ok := strings.CutPrefix(l.Text[span(l.Text, 0, isSpace):], "%include"); ok && (name == "" || isSpace(name[0])) {
		return !r.include(strings.TrimSpace(name), l)
	}
	return true
}

// include starts on another file. If only the build root has that, l becomes a hole.
func (r *Reader) include(name string, l *Line) bool {
	if len(r.files) > MaxIncludes {
		r.fail(fmt.Errorf("%%include nests too deeply: %w of %d files", ErrLimit, MaxIncludes))
		return true
	}
	r.c.begin()
	text, err := r.c.open(name, l.Doubt.Or(l.Branch))
	switch {
	case !r.c.spend(0):
		r.fail(r.c.err)
	case errors.Is(err, ErrElsewhere):
		l.Doubt = l.Doubt.Or(Because(l.Number, "%include reads "+name+" in the build root"))
		l.Text, l.Known = Hole, 0
		r.c.Unsettle(l.Doubt)
		return false
	case err != nil:
		r.fail(fmt.Errorf("%%include: %w", err))
	default:
		if l.Doubt.Set() {
			r.others, r.otherDoubt = append(r.others, Hole), l.Doubt
		}
		r.files = append(r.files, source{name: name, rest: text})
	}
	return true
}
