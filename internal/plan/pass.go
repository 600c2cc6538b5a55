package plan

import (
	"cmp"
	"slices"
)

// nobody stands for the maker of a binary that no unit yields.
const nobody = -1

// pass is one run of a Planner. Units are known by their position.
type pass struct {
	modes    Modes
	units    []Unit
	roots    []*root
	binaries []binary
	// maker gives the unit that yields each binary, and busy those that others are replacing.
	maker []int32
	busy  []bool
	// edges lead from a unit to those whose results it needs.
	edges [][]int32
	// groups are the cycles and single units, each after all that it needs; group is each unit's.
	groups    [][]int32
	group     []int32
	decisions []Decision
}

func (p *Planner) newPass(r *Repository, modes Modes, units []Unit) *pass {
	s := &pass{modes: modes, units: units, roots: p.resolve(r, units), decisions: make([]Decision, len(units))}
	s.binaries = p.binaries
	s.maker, s.busy = slices.Repeat([]int32{nobody}, len(p.binaries)), make([]bool, len(p.binaries))
	for u := range units {
		for _, name := range units[u].Yields {
			if id, ok := p.ids[name]; ok && s.maker[id] == nobody && s.roots[u] != nil {
				s.maker[id] = int32(u)
			}
		}
	}
	for _, name := range modes.Busy {
		if id, ok := p.ids[name]; ok && modes.Block != "local" && r.Pools[0].Lookup(name) == nil {
			s.busy[id] = true
		}
	}
	s.link()
	return s
}

// needs returns the binaries that a unit waits for while they are being built.
func (s *pass) needs(u int32) [2][]int32 {
	if root := s.roots[u]; root != nil {
		return [2][]int32{root.triggers, root.wanted}
	}
	return [2][]int32{}
}

func (s *pass) link() {
	s.edges = make([][]int32, len(s.units))
	linked := slices.Repeat([]int32{nobody}, len(s.units))
	var edges []int32
	for u := range int32(len(s.units)) {
		edges = edges[:0]
		for _, ids := range s.needs(u) {
			for _, id := range ids {
				if m := s.maker[id]; m != nobody && m != u && linked[m] != u {
					linked[m], edges = u, append(edges, m)
				}
			}
		}
		s.edges[u] = slices.Clone(edges)
	}
}

// groupUnits counts units that share a build counter as a cycle, since a build of one calls
// for a build of the other.
func (s *pass) groupUnits() {
	edges, first := slices.Clone(s.edges), map[string]int32{}
	for u := range int32(len(s.units)) {
		tag := s.units[u].SyncTag
		if tag == "" || s.roots[u] == nil {
			continue
		}
		if other, ok := first[tag]; ok {
			edges[u], edges[other] = append(slices.Clip(edges[u]), other), append(slices.Clip(edges[other]), u)
		} else {
			first[tag] = u
		}
	}
	s.groups, s.group = components(edges), make([]int32, len(s.units))
	for g, members := range s.groups {
		for _, u := range members {
			s.group[u] = int32(g)
		}
	}
}

func (s *pass) decide() []Decision {
	s.groupUnits()
	for _, members := range s.groups {
		if len(members) == 1 {
			s.judge(members[0], "")
			s.block(members[0], s.blockers(members[0], nil))
		} else {
			s.decideCycle(members)
		}
	}
	s.explainUnresolvable()
	s.measureChains()
	return s.decisions
}

// judge decides a unit's state as if nothing that it needs were being built.
func (s *pass) judge(u int32, epoch string) {
	unit, root, d := &s.units[u], s.roots[u], &s.decisions[u]
	if unit.Fixed != "" {
		*d = Decision{Code: unit.Fixed, Details: unit.Details, Outdated: unit.Running != nil}
		return
	}
	stamp := root.stamp
	stamp.Request, stamp.Epoch, stamp.Round = unit.Request, epoch, 1
	if unit.Last != nil && epoch != "" && unit.Last.Epoch == epoch {
		stamp.Round = unit.Last.Round + 1
	}
	cause := s.cause(unit, stamp)
	asked := root.key == "" || unit.Recipe.AskedIn == root.key
	switch {
	case unit.Baseline == root.outlook():
		*d = Decision{Code: Excluded, Details: "the changes that are tried here do not affect it"}
	case unit.OnlyIfLocal && unit.Baseline == "" && !root.local && root.key != "":
		*d = Decision{Code: Excluded, Details: "it is a linked project's, and needs nothing that is built here"}
	case unit.Running != nil && unit.Running.Source == unit.Recipe.Source:
		*d = Decision{Code: Building}
	case root.problem != nil && (asked || cause == "" && unit.Outcome == Succeeded):
		*d = Decision{Code: Unresolvable, Details: root.problem.Error()}
	case cause == "":
		*d = Decision{Code: unit.Outcome, Details: unit.Failure}
	case cause == MetaChange && stamp.Round > MaxRounds:
		*d = Decision{Code: unit.Outcome, Details: cmp.Or(unit.Failure, unsettled)}
	default:
		*d = Decision{Code: Scheduled, Cause: cause, Stamp: stamp, Key: root.key, Probe: root.problem != nil}
	}
	d.Outdated = unit.Running != nil && d.Code != Building
}

// cause says why a build with that stamp is due, if it is.
func (s *pass) cause(unit *Unit, stamp Stamp) Cause {
	last := unit.Last
	switch {
	case last == nil:
		return NewBuild
	case last.Source != stamp.Source:
		return SourceChange
	case last.Request != stamp.Request:
		return Requested
	case unit.Behind && unit.Outcome == Succeeded:
		return CounterSync
	case s.modes.Rebuild == "local":
		return ""
	case last.Config != stamp.Config:
		return ConfigChange
	case last.Content == stamp.Content, s.modes.Rebuild == "direct" && last.Origin == stamp.Origin:
		return ""
	}
	return MetaChange
}

// blockers names the binaries that a unit needs and that are about to change. Of the makers
// in its own cycle, it counts those that inCycle accepts.
func (s *pass) blockers(u int32, inCycle func(maker int32) bool) (names []string) {
	for _, ids := range s.needs(u) {
		for _, id := range ids {
			m, changing := s.maker[id], s.busy[id]
			switch {
			case m == nobody || m == u:
			case s.group[m] == s.group[u]:
				changing = changing || inCycle != nil && inCycle(m)
			default:
				changing = changing || s.decisions[m].Code.Pending()
			}
			if changing && !slices.Contains(names, s.binaries[id].name) {
				if names = append(names, s.binaries[id].name); len(names) > maxListed {
					return names
				}
			}
		}
	}
	return names
}

// block makes a unit wait, whether or not a build is due: one may be, once they are built.
func (s *pass) block(u int32, blockers []string) {
	d := &s.decisions[u]
	switch {
	case len(blockers) == 0, s.modes.Block == "never", d.Code == Building:
	case s.modes.Rebuild == "local" && d.Code != Scheduled && d.Code != Unresolvable && d.Code != Excluded:
	default:
		d.Code, d.Details = Blocked, list(blockers)
	}
}

// unknownSeconds stands in for the duration of a first build.
const unknownSeconds = 60

// measureChains goes from the units that nothing needs back to those that they wait for.
func (s *pass) measureChains() {
	for _, members := range slices.Backward(s.groups) {
		for _, u := range members {
			d := &s.decisions[u]
			if !d.Code.Pending() {
				continue
			}
			d.Chain += cmp.Or(s.units[u].Seconds, unknownSeconds)
			for _, m := range s.edges[u] {
				if needed := &s.decisions[m]; s.group[m] != s.group[u] && needed.Code.Pending() {
					needed.Chain = max(needed.Chain, d.Chain)
				}
			}
		}
	}
}
