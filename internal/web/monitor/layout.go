package monitor

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// The measures of a picture, in pixels.
const (
	margin    = 16
	boxHeight = 42
	boxGap    = 14
	layerGap  = 56
)

// spot is a box, or the place where an arc passes through a layer.
type spot struct {
	X, Y, Width, Height int

	layer         int
	before, after []*spot
	rank          float64
}

func (s *spot) middle() int { return s.Y + s.Height/2 }

// curve is an arc as the data of an SVG path. Back says that it closes a cycle.
type curve struct {
	Path         string
	Blocks, Back bool
}

// layout is a layered drawing, after Sugiyama: what is built first stands to the left.
type layout struct {
	Width, Height int
	Boxes         []*spot
	Curves        []curve

	layers [][]*spot
}

// arrange lays out boxes of those widths.
func arrange(widths []int, arcs []arc) *layout {
	l := &layout{}
	layerOf := assignLayers(len(widths), arcs)
	for i, width := range widths {
		l.Boxes = append(l.Boxes, l.add(&spot{Width: width, Height: boxHeight, layer: layerOf[i]}))
	}
	routes := make([][]*spot, len(arcs))
	for i, a := range arcs {
		routes[i] = l.route(l.Boxes[a.from], l.Boxes[a.to])
	}
	l.untangle()
	l.position()
	for i, a := range arcs {
		l.Curves = append(l.Curves, curve{path(routes[i]), a.blocks, layerOf[a.from] > layerOf[a.to]})
	}
	return l
}

// assignLayers puts each box after all that it needs, except along the arcs that close a cycle.
func assignLayers(boxes int, arcs []arc) []int {
	const unseen, open = -2, -1
	layers := slices.Repeat([]int{unseen}, boxes)
	var visit func(box int) int
	visit = func(box int) int {
		if layers[box] == unseen {
			layers[box] = open
			layer := 0
			for _, a := range arcs {
				if a.to == box {
					layer = max(layer, visit(a.from)+1)
				}
			}
			layers[box] = layer
		}
		return layers[box]
	}
	for box := range boxes {
		visit(box)
	}
	return layers
}

func (l *layout) add(s *spot) *spot {
	for len(l.layers) <= s.layer {
		l.layers = append(l.layers, nil)
	}
	l.layers[s.layer] = append(l.layers[s.layer], s)
	return s
}

// route joins two boxes through a spot in each layer between them, so that no arc crosses a box.
func (l *layout) route(from, to *spot) []*spot {
	if from.layer > to.layer {
		route := l.route(to, from)
		slices.Reverse(route)
		return route
	}
	route := []*spot{from}
	for layer := from.layer + 1; layer < to.layer; layer++ {
		route = append(route, l.add(&spot{layer: layer}))
	}
	route = append(route, to)
	for i, s := range route[1:] {
		route[i].after, s.before = append(route[i].after, s), append(s.before, route[i])
	}
	return route
}

// untangle lessens crossings: it sorts each layer by the mean place of its neighbours, to and fro.
func (l *layout) untangle() {
	const sweeps = 4
	for range sweeps {
		for _, layer := range slices.Backward(l.layers) {
			sortLayer(layer, func(s *spot) []*spot { return s.after })
		}
		for _, layer := range l.layers {
			sortLayer(layer, func(s *spot) []*spot { return s.before })
		}
	}
}

func sortLayer(layer []*spot, neighbours func(*spot) []*spot) {
	for _, s := range layer {
		if near := neighbours(s); len(near) > 0 {
			s.rank = 0
			for _, n := range near {
				s.rank += n.rank / float64(len(near))
			}
		}
	}
	slices.SortStableFunc(layer, func(a, b *spot) int { return cmp.Compare(a.rank, b.rank) })
	for i, s := range layer {
		s.rank = float64(i) - float64(len(layer)-1)/2
	}
}

// position stacks each layer about the picture's middle, with boxes of one width.
func (l *layout) position() {
	heights := make([]int, len(l.layers))
	for i, layer := range l.layers {
		for _, s := range layer {
			heights[i] += s.Height + boxGap
		}
		l.Height = max(l.Height, heights[i]-boxGap+2*margin)
	}
	x := margin
	for i, layer := range l.layers {
		width, y := 0, (l.Height-heights[i]+boxGap)/2
		for _, s := range layer {
			width = max(width, s.Width)
		}
		for _, s := range layer {
			s.X, s.Y, s.Width = x, y, width
			y += s.Height + boxGap
		}
		x += width + layerGap
	}
	l.Width = x - layerGap + margin
}

// path leads from the side of a route's first box to that of its last.
func path(route []*spot) string {
	entry, exit, shift := func(s *spot) int { return s.X }, func(s *spot) int { return s.X + s.Width }, 0
	if route[0].layer > route[1].layer {
		// It runs a little lower, as there may be one the other way too.
		entry, exit, shift = exit, entry, boxGap/2
	}
	var b strings.Builder
	fmt.Fprintf(&b, "M%d %d", exit(route[0]), route[0].middle()+shift)
	for i, s := range route[1:] {
		half := (exit(route[i]) + entry(s)) / 2
		fmt.Fprintf(&b, "C%d %d %[1]d %[3]d %d %[3]d", half, route[i].middle()+shift, s.middle()+shift, entry(s))
		if i+2 < len(route) {
			fmt.Fprintf(&b, "H%d", exit(s))
		}
	}
	return b.String()
}
