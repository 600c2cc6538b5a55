package textdiff

// Edit replaces the lines [A, EndA) of one text with the lines [B, EndB) of another.
type Edit struct{ A, EndA, B, EndB int }

// side is one of two texts under comparison. Equal lines have the same number.
type side struct {
	lines   []int32
	changed []bool
}

// Compare returns the edits that turn a into b, in order, with at least one line between any two.
// They are always right. They are also few, unless finding few would take more than MaxSteps.
func Compare(a, b []string) []Edit { return compare(a, b, Context) }

// compare leaves out what both texts start and end with, but for margin lines, into which an edit
// may slide.
func compare(a, b []string, margin int) []Edit {
	head, tail, shorter := 0, 0, min(len(a), len(b))
	for head < shorter && a[head] == b[head] {
		head++
	}
	head = max(head-margin, 0)
	for head+tail < shorter && a[len(a)-1-tail] == b[len(b)-1-tail] {
		tail++
	}
	tail = max(tail-margin, 0)

	numbers := make(map[string]int32, len(a)-head-tail)
	x, y := number(a[head:len(a)-tail], numbers), number(b[head:len(b)-tail], numbers)
	align(x.candidates(y, len(numbers)), y.candidates(x, len(numbers)))
	x.slide(y)
	y.slide(x)

	var edits []Edit
	for i, j := 0, 0; i < len(x.lines) || j < len(y.lines); i, j = i+1, j+1 {
		if endI, endJ := x.runEnd(i), y.runEnd(j); endI > i || endJ > j {
			edits = append(edits, Edit{head + i, head + endI, head + j, head + endJ})
			i, j = endI, endJ
		}
	}
	return edits
}

func number(lines []string, numbers map[string]int32) *side {
	s := &side{lines: make([]int32, len(lines)), changed: make([]bool, len(lines))}
	for i, line := range lines {
		n, seen := numbers[line]
		if !seen {
			n = int32(len(numbers))
			numbers[line] = n
		}
		s.lines[i] = n
	}
	return s
}

// runEnd returns the first unchanged line from i on.
func (s *side) runEnd(i int) int {
	for i < len(s.changed) && s.changed[i] {
		i++
	}
	return i
}

// runStart returns the first of the changed lines that end at i.
func (s *side) runStart(i int) int {
	for i > 0 && s.changed[i-1] {
		i--
	}
	return i
}

// slide settles each run of changed lines that could as well be higher or lower. It joins the runs
// that it can reach, and then lies as low as it can, or at the lowest place that faces a change
// in the other text.
func (s *side) slide(other *side) {
	// faces[k] says whether the other text has a change after its first k unchanged lines.
	faces := make([]bool, 1, len(other.changed)+1)
	for _, changed := range other.changed {
		if changed {
			faces[len(faces)-1] = true
		} else {
			faces = append(faces, false)
		}
	}
	r := run{side: s}
	for r.end < len(s.lines) {
		if !s.changed[r.end] {
			r.end, r.kept = r.end+1, r.kept+1
			continue
		}
		r.start, r.end = r.end, s.runEnd(r.end)
		facing := 0
		for size := 0; size != r.end-r.start; {
			size, facing = r.end-r.start, 0
			for r.start > 0 && s.lines[r.start-1] == s.lines[r.end-1] {
				r.up()
			}
			for {
				if faces[r.kept] {
					facing = r.end
				}
				if r.end == len(s.lines) || s.lines[r.start] != s.lines[r.end] {
					break
				}
				r.down()
			}
		}
		for facing > 0 && r.end > facing {
			r.up()
		}
	}
}

// run is the changed lines [start, end), which follow kept unchanged ones.
type run struct {
	*side
	start, end, kept int
}

func (r *run) up() {
	r.changed[r.start-1], r.changed[r.end-1] = true, false
	r.start, r.end, r.kept = r.runStart(r.start-1), r.end-1, r.kept-1
}

func (r *run) down() {
	r.changed[r.start], r.changed[r.end] = false, true
	r.start, r.end, r.kept = r.start+1, r.runEnd(r.end), r.kept+1
}
