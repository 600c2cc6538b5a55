package plan

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
)

// MaxRounds is how often a unit is built for changes that only its own cycle made. A cycle
// of reproducible builds settles by itself, and this ends any other.
const MaxRounds = 3

var unsettled = fmt.Sprintf("its dependency cycle still changed after %d rounds, so the last result stands", MaxRounds)

// decideCycle lets the members of a cycle take turns: first those with a change of their
// own, then those that have had the fewest rounds.
func (s *pass) decideCycle(members []int32) {
	epoch := s.epoch(members)
	names := make([]string, len(members))
	var outside []string
	active := map[int32]bool{}
	for i, u := range members {
		s.judge(u, epoch)
		names[i], s.decisions[u].Cycle = s.units[u].Name, names
		if outside == nil {
			outside = s.blockers(u, nil)
		}
		if s.decisions[u].Code == Building {
			active[u] = true
		}
	}
	turn := func(u int32) int {
		if d := &s.decisions[u]; d.Cause == MetaChange {
			return d.Stamp.Round
		}
		return 0
	}
	members = slices.SortedStableFunc(slices.Values(members), func(a, b int32) int { return cmp.Compare(turn(a), turn(b)) })
	isActive := func(u int32) bool { return active[u] }
	for _, u := range members {
		if s.decisions[u].Code == Scheduled && outside == nil && s.blockers(u, isActive) == nil {
			active[u] = true
		}
	}
	if outside == nil && len(active) == 0 {
		return
	}
	for _, u := range members {
		if active[u] {
			continue
		}
		blockers := s.blockers(u, isActive)
		if blockers == nil {
			blockers = s.blockers(u, func(int32) bool { return true })
		}
		s.block(u, blockers)
	}
}

// epoch hashes all that a cycle depends on but its own results.
func (s *pass) epoch(members []int32) string {
	d := newDigest()
	seen := map[int32]bool{}
	for _, u := range members {
		root := s.roots[u]
		d.add(s.units[u].Name, root.stamp.Source, root.stamp.Config, strconv.FormatInt(s.units[u].Request, 10))
		for _, id := range root.triggers {
			if m := s.maker[id]; !seen[id] && (m == nobody || s.group[m] != s.group[u]) {
				seen[id] = true
				d.add(s.binaries[id].identity)
			}
		}
	}
	return d.sum()
}

// explainUnresolvable says what became of a missing package that is meant to be built here.
func (s *pass) explainUnresolvable() {
	for u := range s.decisions {
		d := &s.decisions[u]
		if d.Code != Unresolvable {
			continue
		}
		for _, id := range s.roots[u].wanted {
			m := s.maker[id]
			if m == nobody || s.decisions[m].Code == Succeeded {
				continue
			}
			switch {
			case int(m) == u:
				d.Details += fmt.Sprintf("; dependency cycle: it builds %s itself", s.binaries[id].name)
			case s.group[m] == s.group[u] && s.decisions[m].Code == Unresolvable:
				d.Details += "; dependency cycle: " + list(d.Cycle)
			default:
				d.Details += fmt.Sprintf("; %s comes from %s, which is %s", s.binaries[id].name, s.units[m].Name, s.decisions[m].Code)
			}
			break
		}
	}
}
