package textdiff

import "math"

// MaxSteps bounds the search for the fewest edits in one comparison. Past half of it the search
// looks only a little way ahead, and past all of it what is left counts as replaced.
const MaxSteps = 1 << 27

// How many edits the search tries from each end before it settles for the furthest that it got.
const (
	patience = 4096
	haste    = 32
)

// box is the part of the edit graph between the points (x0, y0) and (x1, y1).
type box struct{ x0, y0, x1, y1 int }

// search is the algorithm of Myers, "An O(ND) Difference Algorithm and Its Variations", in linear space.
type search struct {
	a, b *sequence
	// forward and backward hold the furthest x on each diagonal x-y, at the index x-y+origin.
	forward, backward []int32
	origin            int
	steps             int
}

// align marks as changed the lines of a and b that are not in a longest common subsequence.
func align(a, b *sequence) {
	n, m := len(a.lines), len(b.lines)
	s := search{a: a, b: b, forward: make([]int32, n+m+3), backward: make([]int32, n+m+3), origin: m + 1}
	for todo := []box{{0, 0, n, m}}; len(todo) > 0; {
		r := todo[len(todo)-1]
		todo = todo[:len(todo)-1]
		for r.x0 < r.x1 && r.y0 < r.y1 && a.lines[r.x0] == b.lines[r.y0] {
			r.x0, r.y0 = r.x0+1, r.y0+1
		}
		for r.x0 < r.x1 && r.y0 < r.y1 && a.lines[r.x1-1] == b.lines[r.y1-1] {
			r.x1, r.y1 = r.x1-1, r.y1-1
		}
		if r.x0 == r.x1 || r.y0 == r.y1 || s.steps > MaxSteps {
			a.change(r.x0, r.x1)
			b.change(r.y0, r.y1)
			continue
		}
		x, y := s.middle(r)
		todo = append(todo, box{x, y, r.x1, r.y1}, box{r.x0, r.y0, x, y})
	}
}

// front is every second diagonal from low to high, as indexes.
type front struct{ low, high int }

func (f front) has(k int) bool { return f.low <= k && k <= f.high && (k-f.low)%2 == 0 }

// widen returns the front that one more edit reaches, and fences it with a value that loses.
func (f front) widen(limits front, furthest []int32, fence int32) front {
	if f.low--; f.low < limits.low {
		f.low += 2
	} else {
		furthest[f.low-1] = fence
	}
	if f.high++; f.high > limits.high {
		f.high -= 2
	} else {
		furthest[f.high+1] = fence
	}
	return f
}

// middle returns a point of a shortest path through r, found from both corners at once.
func (s *search) middle(r box) (x, y int) {
	a, b, forward, backward := s.a.lines[:r.x1], s.b.lines[:r.y1], s.forward, s.backward
	limits := front{r.x0 - r.y1 + s.origin, r.x1 - r.y0 + s.origin}
	first, last := r.x0-r.y0+s.origin, r.x1-r.y1+s.origin
	down, up := front{first, first}, front{last, last}
	forward[first], backward[last] = int32(r.x0), int32(r.x1)
	for edits := 1; ; edits++ {
		down = down.widen(limits, forward, -1)
		for k := down.high; k >= down.low; k -= 2 {
			from := int(max(forward[k-1]+1, forward[k+1]))
			for x, y = from, from-k+s.origin; x < len(a) && y < len(b) && a[x] == b[y]; {
				x, y = x+1, y+1
			}
			forward[k], s.steps = int32(x), s.steps+1+x-from
			if up.has(k) && int(backward[k]) <= x {
				return x, y
			}
		}
		up = up.widen(limits, backward, math.MaxInt32)
		for k := up.high; k >= up.low; k -= 2 {
			from := int(min(backward[k-1], backward[k+1]-1))
			for x, y = from, from-k+s.origin; x > r.x0 && y > r.y0 && a[x-1] == b[y-1]; {
				x, y = x-1, y-1
			}
			backward[k], s.steps = int32(x), s.steps+1+from-x
			if down.has(k) && x <= int(forward[k]) {
				return x, y
			}
		}
		if edits >= patience || edits >= haste && s.steps > MaxSteps/2 {
			return s.furthest(r, down, up)
		}
	}
}

// furthest returns the point of either front that has left its corner furthest behind.
func (s *search) furthest(r box, down, up front) (bestX, bestY int) {
	best := -1
	for k := up.high; k >= up.low; k -= 2 {
		x := max(int(s.backward[k]), r.x0, r.y0+k-s.origin)
		if y := x - k + s.origin; r.x1-x+r.y1-y > best {
			best, bestX, bestY = r.x1-x+r.y1-y, x, y
		}
	}
	for k := down.high; k >= down.low; k -= 2 {
		x := min(int(s.forward[k]), r.x1, r.y1+k-s.origin)
		if y := x - k + s.origin; x-r.x0+y-r.y0 > best {
			best, bestX, bestY = x-r.x0+y-r.y0, x, y
		}
	}
	return bestX, bestY
}
