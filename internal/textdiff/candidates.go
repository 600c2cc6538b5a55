package textdiff

import (
	"math/bits"
	"slices"
)

// rarity is how often the other text has a line.
type rarity uint8

const (
	ordinary rarity = iota
	absent
	// frequent lines, such as blank ones, would tie unrelated paragraphs together.
	frequent
)

// sequence is the lines of a side that take part in the search.
type sequence struct {
	lines []int32
	// places has the index of each line in changed.
	places  []int32
	changed []bool
}

func (q *sequence) change(from, to int) {
	for _, place := range q.places[from:to] {
		q.changed[place] = true
	}
}

// candidates returns the lines that are worth matching, and marks the rest as changed: those that
// the other text lacks, and frequent ones that are scattered deep among those. The thresholds are
// GNU diff's, as they decide which of several alignments is found.
func (s *side) candidates(other *side, distinct int) *sequence {
	counts := make([]int32, distinct)
	for _, line := range other.lines {
		counts[line]++
	}
	often := int32(5 * roughRoot(len(s.lines)/64))
	kinds := make([]rarity, len(s.lines))
	for i, line := range s.lines {
		if counts[line] == 0 {
			kinds[i] = absent
		} else if counts[line] > often {
			kinds[i] = frequent
		}
	}
	for i := 0; i < len(kinds); {
		if kinds[i] != absent {
			kinds[i] = ordinary
			i++
			continue
		}
		end := i
		for j := i; j < len(kinds) && kinds[j] != ordinary; j++ {
			if kinds[j] == absent {
				end = j + 1
			}
		}
		spare(kinds[i:end])
		i = end
	}
	q := &sequence{make([]int32, 0, len(kinds)), make([]int32, 0, len(kinds)), s.changed}
	for i, kind := range kinds {
		if s.changed[i] = kind != ordinary; !s.changed[i] {
			q.lines, q.places = append(q.lines, s.lines[i]), append(q.places, int32(i))
		}
	}
	return q
}

// roughRoot is the square root of n, rounded down to a power of two, and at least 1.
func roughRoot(n int) int { return 1 << ((bits.Len(uint(n|1)) - 1) / 2) }

// spare makes ordinary the frequent lines of a stretch that may well be true matches: all if they
// are over a quarter of it, else those that come in a row or near either end.
func spare(stretch []rarity) {
	total := 0
	for _, kind := range stretch {
		if kind == frequent {
			total++
		}
	}
	longest := roughRoot(len(stretch) / 4)
	if 4*total > len(stretch) {
		longest = 0
	}
	row := 0
	for i, kind := range stretch {
		if kind == frequent {
			row++
			continue
		}
		if row > longest {
			clear(stretch[i-row : i])
		}
		row = 0
	}
	for range 2 {
		for i, row := 0, 0; i < len(stretch) && row < 3 && (i < 8 || stretch[i] != absent); i++ {
			if row++; stretch[i] != absent {
				stretch[i], row = ordinary, 0
			}
		}
		slices.Reverse(stretch)
	}
}
