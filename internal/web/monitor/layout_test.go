package monitor

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/packhouse-build/packhouse/internal/build"
)

// Whatever the graph, a picture says what leads to what, in boxes that do not overlap.
func TestPictures(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(1, 2))
	for round := range 60 {
		n, cyclic := 1+random.IntN(maxNodes), round%2 == 0
		nodes, units, edges := make([]build.Node, n), make([]int32, n), make([]uint64, n)
		density := random.Float64() * random.Float64()
		for to := range n {
			units[to] = int32(to)
			for from := range n {
				if (from < to || cyclic && from > to) && random.Float64() < density {
					nodes[to].Needs, edges[from] = append(nodes[to].Needs, int32(from)), edges[from]|1<<to
				}
			}
		}
		arcs, drawn := newGraph(nodes).arcs(units), make([]uint64, n)
		l := arrange(slices.Repeat([]int{80}, n), arcs)
		for i, a := range arcs {
			drawn[a.from] |= 1 << a.to
			if back := l.Boxes[a.from].X >= l.Boxes[a.to].X; back != l.Curves[i].Back || back && !cyclic {
				t.Fatalf("round %d: the arc %v runs the wrong way", round, a)
			}
		}
		for i, a := range l.Boxes {
			if reachable(drawn, i) != reachable(edges, i) {
				t.Fatalf("round %d: the arcs from %d lead elsewhere than its edges", round, i)
			}
			overlaps := func(b *spot) bool {
				return a.X < b.X+b.Width && b.X < a.X+a.Width && a.Y < b.Y+b.Height && b.Y < a.Y+a.Height
			}
			if slices.ContainsFunc(l.Boxes[:i], overlaps) || min(a.X, a.Y) < 0 || a.X+a.Width > l.Width || a.Y+a.Height > l.Height {
				t.Fatalf("round %d: box %d is out of place: %+v", round, i, a)
			}
		}
	}
}

func TestAround(t *testing.T) {
	t.Parallel()
	// A chain from 0 to 4, and 5 beside 3.
	g := newGraph([]build.Node{{}, {Needs: []int32{0}}, {Needs: []int32{1}}, {Needs: []int32{2}}, {Needs: []int32{3}}, {Needs: []int32{1}}})
	if got, want := g.around(2), []int32{2, 1, 3, 0, 4}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
