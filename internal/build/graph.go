package build

import (
	"cmp"
	"context"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/plan"
)

// Node is a unit in the graph of its target. It knows the others by their positions.
type Node struct {
	Unit string
	Code plan.Code
	// Needs are the units whose results it is built with. It waits for those that are Blockers.
	Needs, Blockers []int32
	// Cycle is the same for units that need each other, and otherwise 0.
	Cycle int
}

// Graph returns the units of a target, by name. One whose sources actor may not read needs nothing.
func (s *Service) Graph(ctx context.Context, actor account.User, ref Ref) ([]Node, error) {
	v, err := s.readSurvey(ctx, actor, ref)
	if err != nil {
		return nil, err
	}
	nodes := make([]Node, len(v.rows))
	for i := range v.rows {
		nodes[i] = Node{Unit: v.rows[i].name, Code: cmp.Or(v.rows[i].status().Code, Unknown)}
	}
	if v.stock == nil {
		return nodes, nil
	}
	g, err := s.grants(ctx, s.db, s.user(ctx, s.db, actor), v.project)
	if err != nil {
		return nil, err
	}
	edges, cycles := v.graph()
	for n, members := range cycles {
		open := true
		for _, i := range members {
			open = open && g.of(nodes[i].Unit).sources
		}
		for i := 0; open && i < len(members); i++ {
			nodes[members[i]].Cycle = n + 1
		}
	}
	for i := range nodes {
		n := &nodes[i]
		if g.of(n.Unit).sources {
			n.Needs = edges[i]
		}
		if v.rows[i].code == plan.Blocked {
			n.Blockers = v.blockers(nodes, n)
		}
	}
	return nodes, nil
}

// blockers counts the waiting members of a unit's own cycle only if nothing else holds it up,
// as all of them would otherwise seem to wait for each other.
func (v *survey) blockers(nodes []Node, n *Node) (blockers []int32) {
	var fellows []int32
	for _, needed := range n.Needs {
		switch code := v.rows[needed].code; {
		case code == plan.Blocked && n.Cycle != 0 && n.Cycle == nodes[needed].Cycle:
			fellows = append(fellows, needed)
		case code.Pending():
			blockers = append(blockers, needed)
		}
	}
	if blockers == nil {
		return fellows
	}
	return blockers
}
