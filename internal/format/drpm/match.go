package drpm

import (
	"bytes"
	"encoding/binary"
	"iter"
	"math/bits"
	"sort"
)

// match is a stretch of the new payload that is much like one of the old archive.
type match struct{ source, target, size int }

const (
	// blockSize is how many bytes must be equal for a match to be found.
	blockSize = 16
	// minMatch is about what a copy costs in the script.
	minMatch = 32
	// patience is for how many bytes a match may get no better before it ends. It keeps the search linear.
	patience = 256
)

// matches yields matches in the order of payload. They go on across unequal bytes, since code that
// has been compiled again differs in its addresses throughout, and those differences compress well.
func matches(s *source, payload []byte) iter.Seq[match] {
	width := bits.Len(uint(len(s.archive)/blockSize)) + 1
	slot := func(block []byte) uint64 {
		a, b := binary.LittleEndian.Uint64(block), binary.LittleEndian.Uint64(block[8:])
		return (bits.RotateLeft64(a*0x9e3779b97f4a7c15, 32) + b) * 0xc2b2ae3d27d4eb4f >> (64 - width)
	}
	blocks := make([]uint32, 1<<width) // no content starts at 0
	for _, c := range s.contents {
		for at := c.start; at+blockSize <= c.end; at += blockSize {
			if first := &blocks[slot(s.archive[at:])]; *first == 0 {
				*first = uint32(at)
			}
		}
	}
	return func(yield func(match) bool) {
		for at, done := 0, 0; at+blockSize <= len(payload); at++ {
			from := int(blocks[slot(payload[at:])])
			if from == 0 || !bytes.Equal(s.archive[from:from+blockSize], payload[at:at+blockSize]) {
				continue
			}
			c := s.contents[sort.Search(len(s.contents), func(i int) bool { return s.contents[i].end > from })]
			before := reach(s.archive, payload, from-1, at-1, -1, min(from-c.start, at-done))
			after := reach(s.archive, payload, from, at, 1, min(c.end-from, len(payload)-at))
			if before+after < minMatch {
				continue
			}
			if !yield(match{from - before, at - before, before + after}) {
				return
			}
			done = at + after
			at = done - 1
		}
	}
}

// reach returns after how many steps from a[i] and b[j] the equal bytes lead by most.
func reach(a, b []byte, i, j, step, limit int) (steps int) {
	for n, lead, best := 0, 0, 0; n < limit && n < steps+patience; n++ {
		if a[i+n*step] != b[j+n*step] {
			lead--
		} else if lead++; lead > best {
			steps, best = n+1, lead
		}
	}
	return steps
}
