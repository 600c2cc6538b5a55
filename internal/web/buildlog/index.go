package buildlog

import (
	"bytes"
	"context"
	"io"
	"slices"
	"sort"
	"strings"

	"github.com/packhouse-build/packhouse/internal/web/ui"
)

const (
	// stride is how far apart marks are, and so how much is read in vain to reach a line.
	stride = 32 << 10
	// maxLine is how much of a line is looked at and shown.
	maxLine = 8 << 10
	// maxPhases holds although a build's own output may look like the start of one.
	maxPhases = 200
)

// index says where a log's lines, phases and errors are. It is written the log, in pieces of any size.
type index struct {
	size int64
	// lines counts those that have begun. Lines count from 1.
	lines int
	// marks has the first line, and then each that begins at least a stride after the mark before.
	marks  []mark
	phases []phase

	// open says that the last line has not ended, and pending is what it begins with.
	open    bool
	pending []byte
}

type mark struct {
	offset int64
	line   int
}

type phase struct {
	title string
	// first is its first line, and firstError the first of its errors or 0.
	first, firstError int
	// began and ended are in seconds of the build, or -1.
	began, ended int
	verdict      bool
}

func (ix *index) Write(p []byte) (int, error) {
	for piece := range bytes.Lines(p) {
		if !ix.open {
			if ix.lines++; ix.lines == 1 || ix.size-ix.marks[len(ix.marks)-1].offset >= stride {
				ix.marks = append(ix.marks, mark{ix.size, ix.lines})
			}
		}
		ix.size += int64(len(piece))
		text, ends := bytes.CutSuffix(piece, []byte("\n"))
		if text = text[:min(len(text), maxLine-len(ix.pending))]; ix.open || !ends {
			ix.pending = append(ix.pending, text...)
			text = ix.pending
		}
		if ix.open = !ends; ends {
			ix.note(text)
			ix.pending = ix.pending[:0]
		}
	}
	return len(p), nil
}

// note takes the last line, once it is whole.
func (ix *index) note(line []byte) {
	seconds, _ := cutStamp(line)
	text := plain(line)
	title := phaseTitle(text)
	if n := len(ix.phases); n > 0 && seconds >= 0 {
		ix.phases[n-1].ended = seconds
	}
	if n := len(ix.phases); n == 0 || title != "" && n < maxPhases && title != ix.phases[n-1].title {
		title = ui.Shorten(120, strings.ToValidUTF8(title, "\uFFFD"))
		ix.phases = append(ix.phases, phase{title: title, first: ix.lines, began: seconds, ended: seconds, verdict: isVerdict(text)})
	}
	if p := &ix.phases[len(ix.phases)-1]; p.firstError == 0 && isError(text) {
		p.firstError = ix.lines
	}
}

// snapshot returns a copy that further writing leaves alone. If the log has ended, so has its last line.
func (ix *index) snapshot(ended bool) *index {
	s := *ix
	s.phases, s.pending = slices.Clone(ix.phases), nil
	if ended && s.open {
		s.note(ix.pending)
		s.open = false
	}
	if s.lines > 0 && len(s.phases) == 0 {
		s.phases = []phase{{first: 1}}
	}
	return &s
}

// phaseOf returns the index of a line's phase.
func (ix *index) phaseOf(line int) int {
	return max(0, sort.Search(len(ix.phases), func(i int) bool { return ix.phases[i].first > line })-1)
}

// lastOf returns the last line of a phase.
func (ix *index) lastOf(phase int) int {
	if phase+1 < len(ix.phases) {
		return ix.phases[phase+1].first - 1
	}
	return ix.lines
}

// culprit returns the first error of the phase in which a build failed, as the phases before got over
// theirs. With none it is the worker's verdict, or 0.
func (ix *index) culprit() (line int) {
	for _, p := range slices.Backward(ix.phases) {
		if p.firstError != 0 {
			line = p.firstError
		}
		if !p.verdict {
			break
		}
	}
	return line
}

// content is a log's bytes.
type content interface {
	Copy(ctx context.Context, w io.Writer, start, end int64) error
}

// line is one of a log, without its end. cut says that it goes on.
type line struct {
	number int
	text   []byte
	cut    bool
}

// budget is how much is left to read.
type budget struct{ lines, bytes int }

// read returns lines in their order. It takes them from one line on to another, which may come
// before it, for as long as the budget lasts.
func (ix *index) read(ctx context.Context, log content, from, to int, left budget) (lines []line, err error) {
	from, to = min(max(from, 1), ix.lines), min(max(to, 1), ix.lines)
	step := 1
	if to < from {
		step = -1
		defer func() { slices.Reverse(lines) }()
	}
	var at []line
	for n := from; n > 0 && n != to+step && left.lines > 0 && left.bytes > 0; n += step {
		if len(at) == 0 || n < at[0].number || n > at[len(at)-1].number {
			if at, err = ix.stretch(ctx, log, n); err != nil {
				return nil, err
			}
		}
		l := at[n-at[0].number]
		lines, left = append(lines, l), budget{left.lines - 1, left.bytes - len(l.text)}
	}
	return lines, nil
}

// stretch returns the lines between the two marks around one. All begin within a stride, so only
// the last can be so long that it is not read to its end.
func (ix *index) stretch(ctx context.Context, log content, number int) (lines []line, err error) {
	i := sort.Search(len(ix.marks), func(i int) bool { return ix.marks[i].line > number })
	m, end := ix.marks[i-1], ix.size
	if i < len(ix.marks) {
		end = ix.marks[i].offset
	}
	end = min(end, m.offset+stride+maxLine+1)
	data := bytes.NewBuffer(make([]byte, 0, end-m.offset+bytes.MinRead))
	if err := log.Copy(ctx, data, m.offset, end); err != nil {
		return nil, err
	}
	for text := range bytes.Lines(data.Bytes()) {
		text = bytes.TrimSuffix(text, []byte("\n"))
		lines = append(lines, line{m.line + len(lines), text[:min(len(text), maxLine)], len(text) > maxLine})
	}
	return lines, nil
}
