package buildlog

import (
	"bytes"
	"html/template"
	"iter"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/web/syntax"
)

const escape = 0x1b

// cutStamp splits off the "[   12s] " that a worker puts before each line. seconds is -1 without one.
func cutStamp(line []byte) (seconds int, rest []byte) {
	if len(line) < 8 || line[0] != '[' {
		return -1, line
	}
	for i, b := range line[1:min(len(line), 12)] {
		if b >= '0' && b <= '9' {
			seconds = 10*seconds + int(b-'0')
		} else if rest, ok := bytes.CutPrefix(line[1+i:], []byte("s] ")); ok {
			return seconds, rest
		} else if b != ' ' {
			break
		}
	}
	return -1, line
}

// lastDrawn returns what stays of a line that is drawn over and over, as progress bars are.
func lastDrawn(line []byte) []byte {
	if bytes.IndexByte(line, '\r') < 0 {
		return line
	}
	for len(line) > 0 {
		i := bytes.LastIndexByte(line, '\r')
		if last := line[i+1:]; i < 0 || len(withoutEscapes(last)) > 0 {
			return last
		}
		line = line[:i]
	}
	return line
}

// pen is how text is drawn. colour is one of a terminal's eight counted from 1, or 0.
type pen struct {
	colour int
	bold   bool
}

// runs returns the text between a line's escape sequences. Of those it heeds only colour and weight.
func runs(line []byte) iter.Seq2[pen, []byte] {
	return func(yield func(pen, []byte) bool) {
		var p pen
		for len(line) > 0 {
			text, rest, _ := bytes.Cut(line, []byte{escape})
			if len(text) > 0 && !yield(p, text) {
				return
			}
			line = p.obey(rest)
		}
	}
}

// obey takes what follows an ESC, and returns what follows the sequence, as ECMA-48 ends it.
func (p *pen) obey(rest []byte) []byte {
	if len(rest) == 0 {
		return nil
	}
	switch rest[0] {
	case '[':
		end := 1 + span(rest[1:], 0x20, 0x3f)
		if end < len(rest) && rest[end] == 'm' {
			p.set(string(rest[1:end]))
		}
		return rest[end+min(1, span(rest[end:], 0x40, 0x7e)):]
	case ']', 'P', 'X', '^', '_':
		// A string, such as a title or the target of a link, ends at BEL or at the next sequence.
		end := bytes.IndexAny(rest, "\a\x1b")
		if end < 0 {
			return nil
		}
		return bytes.TrimPrefix(rest[end:], []byte("\a"))
	}
	end := span(rest, 0x20, 0x2f)
	return rest[end+min(1, span(rest[end:], 0x30, 0x7e)):]
}

// span counts the leading bytes within a range.
func span(text []byte, least, most byte) (n int) {
	for n < len(text) && text[n] >= least && text[n] <= most {
		n++
	}
	return n
}

func (p *pen) set(parameters string) {
	codes := strings.Split(parameters, ";")
	for i := 0; i < len(codes); i++ {
		switch code, err := strconv.Atoi("0" + codes[i]); {
		case err != nil:
		case code == 0:
			*p = pen{}
		case code == 1, code == 22:
			p.bold = code == 1
		case code >= 30 && code <= 37, code >= 90 && code <= 97:
			p.colour = code%10 + 1
		case code == 39:
			p.colour = 0
		case (code == 38 || code == 48) && i+1 < len(codes):
			// Other colours might not be readable here. Their arguments are no codes.
			if i += 2; codes[i-1] == "2" {
				i += 2
			}
		}
	}
}

// Black and white stay the page's own colour, which suits both light and dark.
var colourClasses = [...]string{2: "sy-del", 3: "sy-add", 4: "sy-name", 5: "sy-tag", 6: "log-magenta", 7: "sy-tag", 8: ""}

func (p pen) class() string {
	if p.bold {
		return strings.TrimSpace(colourClasses[p.colour] + " log-bold")
	}
	return colourClasses[p.colour]
}

func withoutEscapes(line []byte) []byte {
	if bytes.IndexByte(line, escape) < 0 {
		return line
	}
	text := make([]byte, 0, len(line))
	for _, run := range runs(line) {
		text = append(text, run...)
	}
	return text
}

// plain returns the text that a terminal would show of a line, without its stamp.
func plain(line []byte) []byte {
	_, line = cutStamp(line)
	return withoutEscapes(lastDrawn(line))
}

// unseen are controls that programs write all the time, and that draw nothing.
var unseen = strings.NewReplacer("\a", "", "\b", "", "\x0e", "", "\x0f", "")

func safe(text []byte) template.HTML {
	return syntax.Escape(unseen.Replace(strings.ToValidUTF8(string(text), "\uFFFD")))
}

// writeHTML adds a line with its colours as classes, and with nothing else that it asks of a terminal.
func writeHTML(out *strings.Builder, line []byte) {
	if seconds, rest := cutStamp(line); seconds >= 0 {
		out.WriteString("<i>" + string(line[:len(line)-len(rest)]) + "</i>")
		line = rest
	}
	for p, text := range runs(lastDrawn(line)) {
		if class := p.class(); class != "" {
			out.WriteString(`<span class="` + class + `">` + string(safe(text)) + `</span>`)
		} else {
			out.WriteString(string(safe(text)))
		}
	}
}
