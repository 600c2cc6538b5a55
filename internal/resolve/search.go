package resolve

import (
	"fmt"
	"slices"
)

// search is the working state of one expansion. It installs all that is forced, then makes a
// choice, and so on. When a choice leads to a dead end under autoprefer, it learns which
// choices were to blame and starts again.
type search struct {
	*Solver
	base    *base
	name    string
	ignores ignores

	// marks is indexed by node id.
	marks []mark
	// trail lists the installed packages in order. The needs of the first read are taken up.
	trail []entry
	read  int
	bans  []ban
	// open needs have several candidates; waiting needs have conditions that do not hold.
	open, waiting []need
	// weakRead counts the packages whose recommendations are taken up.
	weakRead int
	// recommendations holds those of the first indexed packages, by provider.
	recommendations map[*node][]*clause
	indexed         int

	steps    int
	failures []failure
	lessons  []*clause
	tried    []*node

	// These only save allocations.
	scratch    []*node
	choices    []choice
	costs      []int
	candidates []provider
}

// mark holds a package's positions in trail and bans, plus one.
type mark struct{ installed, banned int32 }

// need is a clause in force for an installed package, or for a goal.
type need struct {
	*clause
	owner *node
	goal  *goal
}

// entry is an installed package, and the reason for it.
type entry struct {
	node *node
	need need
	rule Rule
	// free says that another candidate, or none, might have done.
	free   bool
	traits trait
	// blockers are the packages that ruled out the other candidates.
	blockers []*node
}

type ban struct {
	node *node
	by   need
}

// solve meets a task's goals on top of a base, or returns why it cannot.
func (x *search) solve(b *base, t *task) []Problem {
	x.base, x.name, x.ignores, x.lessons, x.steps = b, t.name, readIgnores(t.ignores), nil, 0
	if len(t.problems) > 0 {
		x.restart()
		return limit(slices.Clone(t.problems))
	}
	for retries := 0; ; retries++ {
		x.restart()
		x.start(t.goals)
		for more := true; more; {
			if x.propagate(); x.steps > MaxSteps {
				return []Problem{{Message: fmt.Sprintf("gave up after %d steps: there are too many choices", MaxSteps)}}
			}
			more = len(x.failures) == 0 && (x.decide() || x.addRecommended() || x.addSupplementing())
		}
		if len(x.failures) == 0 {
			return nil
		}
		if problems := x.finalProblems(retries); len(problems) > 0 {
			return problems
		}
		for _, f := range x.failures {
			x.lessons = append(x.lessons, &clause{role: learned, when: f.blamed, text: f.cause})
		}
		x.tried = x.appendInstalled(x.tried, len(b.trail))
	}
}

// restart returns to the state of the base.
func (x *search) restart() {
	for i := range x.trail {
		x.marks[x.trail[i].node.id] = mark{}
	}
	for _, b := range x.bans {
		x.marks[b.node.id] = mark{}
	}
	clear(x.recommendations)
	x.indexed = 0
	b := x.base
	x.trail, x.bans, x.waiting = append(x.trail[:0], b.trail...), append(x.bans[:0], b.bans...), append(x.waiting[:0], b.waiting...)
	x.read, x.weakRead, x.open, x.failures = len(b.trail), len(b.trail), x.open[:0], nil
	for i := range x.trail {
		x.mark(x.trail[i].node).installed = int32(i + 1)
	}
	for i, b := range x.bans {
		x.mark(b.node).banned = int32(i + 1)
	}
}

// start takes up the goals. As in OBS, a goal that names a package gets that package, even
// where another that provides the name is installed.
func (x *search) start(goals []*goal) {
	each := func(as role, do func(need)) {
		for _, g := range goals {
			for _, c := range g.clauses {
				if c.role == as {
					do(need{clause: c, goal: g})
				}
			}
		}
	}
	each(conflicting, x.add)
	each(requested, func(n need) {
		if !n.rich && len(n.providers) == 1 {
			x.add(n)
		}
	})
	each(requested, func(n need) {
		if n.rich || len(n.providers) != 1 {
			x.installNamed(n)
			x.add(n)
		}
	})
}

func (x *search) installNamed(n need) {
	i := slices.IndexFunc(n.providers, func(p provider) bool { return p.named && p.alternative == 0 })
	if n.rich || i < 0 || x.has(n.providers[i].node) {
		return
	}
	if p := n.providers[i].node; x.refusal(p).clause == nil {
		x.install(entry{node: p, need: n, rule: RealName, free: true})
	}
}

// propagate installs all that is forced. It goes on after a failure, so as to find the others.
func (x *search) propagate() {
	for {
		for ; x.read < len(x.trail); x.read++ {
			owner := x.trail[x.read].node
			rules := x.rulesOf(owner)
			for i, id := range rules.usual {
				if !x.hasID(id) {
					x.add(need{clause: rules.needs[i], owner: owner})
				}
			}
		}
		count := len(x.waiting)
		for i := range count {
			x.add(x.waiting[i])
		}
		x.waiting = slices.Delete(x.waiting, 0, count)
		x.open = slices.DeleteFunc(x.open, x.settle)
		if x.steps += count + len(x.open); x.read == len(x.trail) || x.steps > MaxSteps {
			return
		}
	}
}

// add puts a clause in force.
func (x *search) add(n need) {
	if x.met(n.clause) || x.ignored(n) {
		return
	}
	var absent *node
	for _, p := range n.when {
		if x.has(p) {
			continue
		}
		if absent != nil || len(n.providers) > 0 {
			x.waiting = append(x.waiting, n)
			return
		}
		absent = p
	}
	switch {
	case absent != nil:
		if m := x.mark(absent); m.banned == 0 {
			x.bans = append(x.bans, ban{absent, n})
			m.banned = int32(len(x.bans))
		}
	case len(n.providers) > 1:
		x.open = append(x.open, n)
	default:
		x.settle(n)
	}
}

// ignored reports whether the request ignores a need. The configuration has had its turn in binds.
func (x *search) ignored(n need) bool {
	return x.ignores != nil && (n.role == required || n.role == recommended) && x.ignores.cover(n.owner.name, n.clause)
}

// settle deals with a need, unless that takes a choice.
func (x *search) settle(n need) (done bool) {
	if x.met(n.clause) {
		return true
	}
	var only *node
	var blockers []*node
	for _, p := range n.providers {
		if by := x.refusal(p.node); by.clause != nil {
			blockers = by.appendCauses(blockers, p.node)
		} else if only == nil {
			only = p.node
		} else {
			return false
		}
	}
	switch {
	case only != nil:
		rule := OnlyProvider
		if len(n.providers) > 1 {
			rule = OnlyOneLeft
		}
		x.install(entry{node: only, need: n, rule: rule, free: n.role == recommended, blockers: blockers})
	case n.role != recommended:
		x.fail(n, blockers)
	}
	return true
}

// refusal returns what keeps a package out. Its clause is nil if nothing does.
func (x *search) refusal(p *node) need {
	x.steps++
	if banned := x.mark(p).banned; banned != 0 {
		return x.bans[banned-1].by
	}
	vetoes := x.rulesOf(p).vetoes
	x.steps += len(vetoes) + len(x.lessons)
	for _, c := range vetoes {
		if x.hasAll(c.when, p) {
			return need{clause: c, owner: p}
		}
	}
	for _, c := range x.lessons {
		if slices.Contains(c.when, p) && x.hasAll(c.when, p) {
			return need{clause: c}
		}
	}
	return need{}
}

// appendCauses appends the packages that put a need in force, but for one.
func (n need) appendCauses(causes []*node, except *node) []*node {
	if n.owner != nil && n.owner != except {
		causes = append(causes, n.owner)
	}
	for _, p := range n.when {
		if p != except && p != n.owner {
			causes = append(causes, p)
		}
	}
	return causes
}

func (x *search) install(e entry) {
	x.trail = append(x.trail, e)
	x.mark(e.node).installed = int32(len(x.trail))
	for _, c := range x.rulesOf(e.node).vetoes {
		x.add(need{clause: c, owner: e.node})
	}
}

func (x *search) mark(n *node) *mark {
	if int(n.id) >= len(x.marks) {
		x.marks = append(x.marks, make([]mark, int(n.id)+1-len(x.marks))...)
	}
	return &x.marks[n.id]
}

func (x *search) has(n *node) bool { return x.hasID(n.id) }

func (x *search) hasID(id int32) bool {
	return uint(id) < uint(len(x.marks)) && x.marks[id].installed != 0
}

// hasAll reports whether all of nodes would be installed if one more were.
func (x *search) hasAll(nodes []*node, more *node) bool {
	for _, n := range nodes {
		if n != more && !x.has(n) {
			return false
		}
	}
	return true
}

// met reports whether one of a clause's providers is installed.
func (x *search) met(c *clause) bool {
	for i := range c.providers {
		if x.has(c.providers[i].node) {
			return true
		}
	}
	return false
}

// entryOf returns the entry of an installed package.
func (x *search) entryOf(n *node) *entry { return &x.trail[x.marks[n.id].installed-1] }

// appendInstalled appends the packages of the trail from a position on.
func (x *search) appendInstalled(nodes []*node, from int) []*node {
	for i := from; i < len(x.trail); i++ {
		nodes = append(nodes, x.trail[i].node)
	}
	return nodes
}
