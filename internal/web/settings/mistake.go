package settings

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

// mistake is the place in a text that a refusal is about.
type mistake struct {
	Line    int
	Message string
	// Guessed says that the refusal names no line, but something that is in this one.
	Guessed bool
	Around  []numberedLine
}

type numberedLine struct {
	Number int
	Text   string
}

const linesAround, maxLineShown = 2, 300

var (
	// lineNumber must not take for one what a message quotes.
	lineNumber = regexp.MustCompile(`^[^"]*?\bline (\d+):`)
	// messageWord is something quoted, an element, or a name.
	messageWord = regexp.MustCompile(`"[^"]+"|<\w+|[\w.+-]+(?::[\w.+-]+)*`)
)

// locate returns nil if it cannot tell where in text the cause of a refusal is.
func locate(refusal error, text string, isXML bool) *mistake {
	if kind := fault.KindOf(refusal); kind != fault.KindInvalid && kind != fault.KindNotFound {
		return nil
	}
	m, lines := &mistake{Message: ui.Sentence(refusal.Error())}, strings.Split(text, "\n")
	if found := lineNumber.FindStringSubmatch(m.Message); found != nil {
		m.Line, _ = strconv.Atoi(found[1])
		m.Line = min(m.Line, len(lines))
	} else if isXML {
		m.Line, m.Guessed = likeliestLine(refusal.Error(), lines), true
	}
	if m.Line == 0 {
		return nil
	}
	for n := max(1, m.Line-linesAround); n <= min(len(lines), m.Line+linesAround); n++ {
		m.Around = append(m.Around, numberedLine{n, ui.Shorten(maxLineShown, lines[n-1])})
	}
	return m
}

// likeliestLine returns the line of XML with most of the values that a message names, or 0. What
// the message quotes counts most. Of equals the last is taken, as that is the one given twice.
func likeliestLine(message string, lines []string) (best int) {
	const quoted, maxWords = 10, 40
	scores := make([]int, len(lines)+1)
	for _, word := range messageWord.FindAllString(message, maxWords) {
		value, weight := strings.Trim(word, `"`), 1
		if value != word {
			weight = quoted
		}
		forms := []string{`"` + value + `"`, "'" + value + "'", ">" + value + "<"}
		if word[0] == '<' {
			forms = []string{word}
		}
		for i, line := range lines {
			for _, form := range forms {
				if strings.Contains(line, form) {
					scores[i+1] += weight
				}
			}
		}
	}
	for line, score := range scores {
		if score > 0 && score >= scores[best] {
			best = line
		}
	}
	return best
}
