package rpmmacro

import (
	"regexp"
	"strconv"
	"strings"
)

// shell stands in for %(command). The few idioms by which specs cut up a version get a
// guess, since a right guess at the version spares the build a second start.
func (c *Context) shell(command string) {
	command, _ = c.capture(command, false)
	c.work += 4 * callCost
	c.guess(guessOutput(strings.TrimSpace(command)), Because(c.Line, "%(...) runs only in the build root"))
}

const shellWord = `["']?([\w.+~^:/-]*)["']?`

var (
	sliceIdiom = regexp.MustCompile(`^\w+=` + shellWord + `\s*;\s*echo\s+"?\$\{\w+:(\d*):(\d+)\}"?;?$`)
	echoIdiom  = regexp.MustCompile(`^echo\s+(?:-n\s+)?` + shellWord + `$`)
	bytesIdiom = regexp.MustCompile(`^(?:cut\s+-[bc]\s*1?-|head\s+-c\s*)(\d+)$`)
	fieldIdiom = regexp.MustCompile(`^cut\s+-d\s*["'\\]?([.~^_+-])["']?\s+-f\s*(\d)(?:[-,](\d))?$`)
	trIdiom    = regexp.MustCompile(`^tr\s+(?:-d\s+["']?([.~^_+-])["']?|["']?([.~^_+-])["']?\s+["']?([.~^_+-])["']?)$`)
	sedIdiom   = regexp.MustCompile(`^sed\s+(?:-e\s+)?["']?s/(?:\\+([.^])|([~_+-]))/([\w.~^+-]*)/(g?)["']?$`)
)

func guessOutput(command string) string {
	if len(command) > 256 || !strings.Contains(command, "echo") {
		return Hole
	}
	if m := sliceIdiom.FindStringSubmatch(command); m != nil {
		rest := m[1][min(number(m[2]), len(m[1])):]
		return rest[:min(number(m[3]), len(rest))]
	}
	stages := strings.Split(command, "|")
	m := echoIdiom.FindStringSubmatch(strings.TrimSpace(stages[0]))
	if m == nil {
		return Hole
	}
	text := m[1]
	for _, stage := range stages[1:] {
		if text = guessFilter(strings.TrimSpace(stage), text); text == Hole || len(text) > 256 {
			return Hole
		}
	}
	return text
}

func guessFilter(command, text string) string {
	if m := bytesIdiom.FindStringSubmatch(command); m != nil {
		return text[:min(number(m[1]), len(text))]
	}
	if m := fieldIdiom.FindStringSubmatch(command); m != nil && m[2] != "0" {
		fields := strings.Split(text, m[1])
		if len(fields) == 1 {
			return text
		}
		from, to := number(m[2]), max(number(m[2]), number(m[3]))
		return strings.Join(fields[min(from-1, len(fields)):min(to, len(fields))], m[1])
	}
	if m := trIdiom.FindStringSubmatch(command); m != nil {
		return strings.ReplaceAll(text, m[1]+m[2], m[3])
	}
	if m := sedIdiom.FindStringSubmatch(command); m != nil {
		if m[4] == "g" {
			return strings.ReplaceAll(text, m[1]+m[2], m[3])
		}
		return strings.Replace(text, m[1]+m[2], m[3], 1)
	}
	return Hole
}

// number reads digits. No digits are 0, and too many are the largest number.
func number(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}
