package changes

import (
	"bytes"
	"fmt"
	"html/template"
	"iter"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/packhouse-build/packhouse/internal/web/ui"
)

// maxLineBytes is how much of one line is shown.
const maxLineBytes = 2000

// line is one of a unified diff. sign is its first byte: one of "+- ", @ for the head of a hunk,
// or a backslash for the remark on a missing line end.
type line struct {
	sign     byte
	old, new int64
	text     []byte
}

// weight is about how many bytes of text the line adds to a page.
func (l line) weight() int { return min(len(l.text), maxLineBytes) }

func (l line) spot(filePath string) Spot {
	if l.sign == '-' {
		return Spot{filePath, true, l.old}
	}
	return Spot{filePath, false, l.new}
}

// numbered yields the lines of hunks. A number is 0 on a side that lacks the line.
func numbered(hunks []byte) iter.Seq[line] {
	return func(yield func(line) bool) {
		var before, after int64
		for text := range bytes.Lines(hunks) {
			l := line{sign: text[0], text: bytes.TrimSuffix(text[1:], []byte("\n"))}
			if l.sign == '@' {
				spans := strings.Fields(string(text))
				before, after = start(spans[1]), start(spans[2])
			}
			if l.sign == ' ' || l.sign == '-' {
				l.old, before = before, before+1
			}
			if l.sign == ' ' || l.sign == '+' {
				l.new, after = after, after+1
			}
			if !yield(l) {
				return
			}
		}
	}
}

// start returns the first line of a span such as "-12,7".
func start(span string) int64 {
	first, _, _ := strings.Cut(span[1:], ",")
	n, _ := strconv.ParseInt(first, 10, 64)
	return n
}

// markUp returns the text of each line. Where some lines replace as many others, it marks what
// differs within each pair.
func markUp(lines []line) []template.HTML {
	run := func(from int, sign byte) (n int) {
		for from+n < len(lines) && lines[from+n].sign == sign {
			n++
		}
		return n
	}
	texts := make([]template.HTML, len(lines))
	for i := 0; i < len(lines); {
		n := run(i, '-')
		if n > 0 && n == run(i+n, '+') {
			for j := i; j < i+n; j++ {
				head, tail := commonEnds(lines[j].text, lines[j+n].text)
				texts[j], texts[j+n] = show(lines[j].text, head, tail), show(lines[j+n].text, head, tail)
			}
			i += 2 * n
			continue
		}
		for end := i + max(n, 1); i < end; i++ {
			texts[i] = show(lines[i].text, 0, 0)
		}
	}
	return texts
}

// commonEnds returns how many bytes two lines share at their start and at their end, without
// parting a word or a character.
func commonEnds(a, b []byte) (head, tail int) {
	inWord := func(c byte) bool { return c >= utf8.RuneSelf || unicode.IsLetter(rune(c)) || unicode.IsDigit(rune(c)) }
	shorter := min(len(a), len(b))
	for head < shorter && a[head] == b[head] {
		head++
	}
	for head > 0 && inWord(a[head-1]) {
		head--
	}
	for head+tail < shorter && a[len(a)-1-tail] == b[len(b)-1-tail] {
		tail++
	}
	for tail > 0 && inWord(a[len(a)-tail]) {
		tail--
	}
	return head, tail
}

// show marks what lies between the first head and the last tail bytes, unless that is all.
func show(text []byte, head, tail int) template.HTML {
	var b strings.Builder
	switch end := len(text) - tail; {
	case len(text) > maxLineBytes:
		escape(&b, text[:maxLineBytes])
		fmt.Fprintf(&b, `<span class="diff-odd">… and %s, which the download has</span>`, ui.Bytes(int64(len(text)-maxLineBytes)))
	case head+tail == 0 || head == end:
		escape(&b, text)
	default:
		escape(&b, text[:head])
		b.WriteString("<mark>")
		escape(&b, text[head:end])
		b.WriteString("</mark>")
		escape(&b, text[end:])
	}
	return template.HTML(b.String())
}

// escape spells out what a reviewer could not see, or what would reorder the line before their eyes.
func escape(b *strings.Builder, text []byte) {
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		switch {
		case r == utf8.RuneError && size == 1:
			fmt.Fprintf(b, `<span class="diff-odd">\x%02x</span>`, text[0])
		case r != '\t' && unicode.In(r, unicode.Cc, unicode.Cf, unicode.Zl, unicode.Zp):
			b.WriteString(`<span class="diff-odd">` + strings.Trim(strconv.QuoteRuneToASCII(r), "'") + `</span>`)
		case r == '<' || r == '>' || r == '&':
			b.WriteString(template.HTMLEscapeString(string(r)))
		default:
			b.WriteRune(r)
		}
		text = text[size:]
	}
}
