package buildroot

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"sync"
	"time"
	"unicode"
)

// maxQuote bounds the output that a cause quotes.
const maxQuote = 300

// buildLog starts each line with the seconds since the job began, and watches the size and
// the pauses of what commands write.
type buildLog struct {
	out   io.Writer
	start time.Time
	limit int64
	// overflow is called when commands have written too much.
	overflow func()
	// lost is called when the log cannot be written.
	lost func(error)

	mu      sync.Mutex
	size    int64
	midLine bool
	// silence, if set, is put off by maxSilence at each write.
	silence    *time.Timer
	maxSilence time.Duration
	// tail is the end of the present phase's output.
	tail []byte
	err  error
}

// Write takes a command's output.
func (l *buildLog) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.silence != nil {
		l.silence.Reset(l.maxSilence)
	}
	l.tail = append(l.tail, p[max(0, len(p)-4*maxQuote):]...)
	l.tail = l.tail[max(0, len(l.tail)-4*maxQuote):]
	text := l.prefixed(p)
	if l.limit > 0 && l.size+int64(len(text)) > l.limit {
		text = text[:max(0, l.limit-l.size)]
		l.overflow()
	}
	l.emit(text)
	return len(p), l.err
}

func (l *buildLog) prefixed(p []byte) []byte {
	prefix := fmt.Appendf(nil, "[%5ds] ", int(time.Since(l.start).Seconds()))
	text := make([]byte, 0, len(p)+len(prefix)*(1+bytes.Count(p, []byte("\n"))))
	for line := range bytes.Lines(p) {
		if len(text) > 0 || !l.midLine {
			text = append(text, prefix...)
		}
		text = append(text, line...)
	}
	return text
}

func (l *buildLog) emit(text []byte) {
	if len(text) > 0 && l.err == nil {
		if _, l.err = l.out.Write(text); l.err != nil && l.lost != nil {
			l.lost(l.err)
		}
		l.size += int64(len(text))
		l.midLine = text[len(text)-1] != '\n'
	}
}

// printf adds a line of the worker's own, even beyond the limit.
func (l *buildLog) printf(format string, args ...any) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.midLine {
		l.emit([]byte("\n"))
	}
	l.emit(l.prefixed(fmt.Appendf(nil, format+"\n", args...)))
}

// title starts a phase.
func (l *buildLog) title(format string, args ...any) {
	l.printf("== "+format, args...)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.tail = nil
}

// list prints words, several to a line.
func (l *buildLog) list(words []string) {
	var text strings.Builder
	width := 0
	for _, word := range words {
		if width > 0 && width+len(word) >= 100 {
			text.WriteByte('\n')
			width = 0
		} else if width > 0 {
			text.WriteByte(' ')
		}
		text.WriteString(word)
		width += len(word) + 1
	}
	if width > 0 {
		l.printf("%s", &text)
	}
}

// watch calls silent if nothing is written for d, until stop is called. Zero means never.
func (l *buildLog) watch(d time.Duration, silent func()) (stop func()) {
	if d <= 0 {
		return func() {}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.silence, l.maxSilence = time.AfterFunc(d, silent), d
	return func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.silence.Stop()
		l.silence = nil
	}
}

// lastWords returns the end of the present phase's output as one line.
func (l *buildLog) lastWords() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	lines := strings.FieldsFunc(string(l.tail), func(r rune) bool { return r == '\n' })
	for i := range lines {
		lines[i] = strings.TrimSpace(lines[i])
	}
	text := strings.Join(lines[max(0, len(lines)-3):], "; ")
	return oneLine(text[max(0, len(text)-maxQuote):])
}

// oneLine makes text safe to show as a status.
func oneLine(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, strings.ToValidUTF8(text, "?"))
}
