package request_test

import (
	"crypto/md5"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/request"
)

// tree is a package's files in the model: the versions of two lines that are far apart in one
// text file, and then those of two binary files, where 0 is none.
type tree [4]int

const textLines = 2

// file returns the file that holds a slot. Its content is empty if there is none.
func (t tree) file(slot int) (name, content string) {
	switch {
	case slot < textLines:
		return "text", fmt.Sprintf("first %d\n1\n2\n3\n4\n5\n6\n7\nlast %d\n", t[0], t[1])
	case t[slot] != 0:
		content = fmt.Sprint("\x00", t[slot])
	}
	return fmt.Sprint("binary", slot), content
}

// listing returns the names and hashes of the files, in order.
func (t tree) listing() (entries []string) {
	for _, slot := range []int{2, 3, 0} {
		if name, content := t.file(slot); content != "" {
			entries = append(entries, fmt.Sprintf(`name="%s" md5="%x"`, name, md5.Sum([]byte(content))))
		}
	}
	return entries
}

type kind int

const (
	absent kind = iota
	plain
	link
	branch
)

type modelPackage struct {
	kind kind
	// origin is what a link or a branch leads to, and base what that held at the last commit.
	origin    int
	base, own tree
	// changed are the slots in which a link differs from its origin.
	changed [len(tree{})]bool
}

// packages are all that there can be, each in a project of its own. Copying them is a snapshot.
type packages [6]modelPackage

// expand returns what a package holds, unless it is absent or broken.
func (all *packages) expand(i int) (tree, bool) {
	p := all[i]
	if p.kind == absent || p.kind == plain {
		return p.own, p.kind == plain
	}
	t, ok := all.expand(p.origin)
	for slot, theirs := range t {
		switch base, own := p.base[slot], p.own[slot]; {
		case p.kind == branch && own != base:
			t[slot], ok = own, ok && (theirs == base || theirs == own)
		case p.kind == link && p.changed[slot]:
			// A line is patched, and a binary file overlaid.
			t[slot], ok = own, ok && (theirs == base || slot >= textLines)
		}
	}
	return t, ok
}

// commit makes a package hold t. A link or a branch stays one, and so needs its origin.
func (all *packages) commit(i int, t tree) (ok bool) {
	p := &all[i]
	if p.kind == absent || p.kind == plain {
		*p = modelPackage{kind: plain, own: t}
		return true
	}
	p.base, ok = all.expand(p.origin)
	for slot, v := range t {
		overlaid := slot >= textLines && p.changed[slot] && v != 0 && v == p.own[slot]
		p.changed[slot] = overlaid || v != p.base[slot]
	}
	p.own = t
	return ok
}

func (all *packages) derive(i int, k kind, origin int) {
	if t, ok := all.expand(origin); ok {
		all[i] = modelPackage{kind: k, origin: origin, base: t, own: t}
	}
}

type modelAction struct {
	from, to int
	update   request.SourceUpdate
	// pinned is nil if the action names no revision.
	pinned *tree
}

type modelRequest struct {
	id      int64
	state   request.State
	actions []modelAction
}

// accepted returns the packages after a request, and whether it can be accepted.
func (all packages) accepted(actions []modelAction) (packages, bool) {
	before := all
	for _, a := range actions {
		t, ok := before.expand(a.from)
		if a.pinned != nil {
			t, ok = *a.pinned, true
		}
		if !ok || !all.commit(a.to, t) {
			return before, false
		}
	}
	for _, a := range actions {
		if p := all[a.from]; a.update == request.Update && p.kind >= link && p.origin == a.to {
			all.derive(a.from, branch, a.to)
		}
	}
	for _, a := range actions {
		if a.update == request.Cleanup {
			all[a.from] = modelPackage{}
		}
	}
	return all, true
}

// walk takes the same random steps on a server and in the model.
type walk struct {
	scene
	*rand.Rand
	prefix   string
	packages packages
	requests []*modelRequest
	version  int
	// seen counts the kinds of step, to show that the walk gets somewhere.
	seen map[string]int
}

func owner(i int) string { return []string{"alice", "bob"}[i%2] }

func (w *walk) project(i int) string { return fmt.Sprint(w.prefix, i) }
func (w *walk) path(i int) string    { return w.project(i) + "/k" }

// send checks that the server refuses exactly what the model does.
func (w *walk) send(what string, ok bool, login, line, body string) string {
	w.t.Helper()
	a := w.Try(login, line, body)
	w.t.Logf("%s as %s %q: %d", line, login, body, a.Status)
	if (a.Status == 200) != ok || a.Status >= 500 {
		w.t.Fatalf("the model says %t, and the server %s\n%+v", ok, a.Body, w.packages)
	}
	if !ok {
		what += " refused"
	}
	w.seen[what]++
	return a.Body
}

// write changes one slot of a package, or creates the package if it is absent.
func (w *walk) write() {
	i, slot := w.IntN(len(w.packages)), w.IntN(len(tree{}))
	if w.packages[i].kind == absent {
		w.add(i)
		return
	}
	t, ok := w.packages.expand(i)
	w.version++
	method, version := "PUT", w.version
	if ok && slot >= textLines && t[slot] != 0 && w.IntN(2) == 0 {
		method, version = "DELETE", 0
	}
	t[slot] = version
	name, content := t.file(slot)
	w.send("commit", ok && w.packages.commit(i, t), owner(i), method+" /source/"+w.path(i)+"/"+name+"?keeplink=1", content)
}

func (w *walk) add(i int) {
	origin := w.IntN(len(w.packages))
	switch _, ok := w.packages.expand(origin); {
	case !ok:
		name, content := tree{}.file(0)
		w.Commit(owner(i), w.path(i), name, content)
		w.packages.commit(i, tree{})
	case w.IntN(3) == 0:
		w.Package(owner(i), w.path(i), "")
		w.send("link", true, owner(i), "PUT /source/"+w.path(i)+"/_link", fmt.Sprintf(`<link project=%q/>`, w.project(origin)))
		w.packages.derive(i, link, origin)
	default:
		w.send("branch", true, owner(i), "POST /source/"+w.path(origin)+"?cmd=branch&target_project="+w.project(i), "")
		w.packages.derive(i, branch, origin)
	}
}

// pick returns one or two actions. Most sources that have an origin go there.
func (w *walk) pick(pin bool) (actions []modelAction) {
	sources, targets := w.Perm(len(w.packages)), w.Perm(len(w.packages))
	for n := range 1 + w.IntN(2) {
		a := modelAction{from: sources[n], to: targets[n]}
		a.update = []request.SourceUpdate{request.Update, request.Update, request.NoUpdate, request.Cleanup}[w.IntN(4)]
		if p := w.packages[a.from]; p.kind >= link && w.IntN(4) > 0 {
			a.to = p.origin
		}
		if a.from != a.to && (len(actions) == 0 || actions[0].to != a.to) {
			actions = append(actions, a)
		}
	}
	// The model does not tell whether a source has changed since it was submitted.
	for n, a := range actions {
		if pin || slices.ContainsFunc(actions, func(b modelAction) bool { return b.to == a.from }) {
			actions[n].update = request.NoUpdate
		}
	}
	return actions
}

func (w *walk) submit() {
	pin, sound := w.IntN(3) == 0, true
	r := &modelRequest{state: request.StateNew}
	var parts []string
	for _, a := range w.pick(pin) {
		parts = append(parts, action("submit", w.path(a.from), w.path(a.to), sourceUpdate(string(a.update))))
		t, ok := w.packages.expand(a.from)
		if sound = sound && ok; pin {
			a.pinned = &t
		}
		if old, ok := w.packages.expand(a.to); !ok || old != t {
			r.actions = append(r.actions, a)
		}
	}
	ok := sound && len(r.actions) > 0
	if answer := w.send("submit", ok, "Admin", fmt.Sprint("POST /request?cmd=create&addrevision=", pin), document(parts...)); ok {
		r.id, w.requests = ids(answer)[0], append(w.requests, r)
	}
}

// decide tries to accept one of the latest requests, as somebody who may or may not.
func (w *walk) decide() {
	if len(w.requests) == 0 {
		return
	}
	r := w.requests[len(w.requests)-1-w.IntN(min(len(w.requests), 3))]
	login := []string{"alice", "bob", "Admin", "Admin"}[w.IntN(4)]
	allowed := r.state == request.StateNew && (login == "Admin" || !slices.ContainsFunc(r.actions, func(a modelAction) bool { return owner(a.to) != login }))
	after, possible := w.packages.accepted(r.actions)
	w.send(fmt.Sprint("accept of ", len(r.actions)), allowed && possible, login, command(r.id, accept), "")
	if !allowed || !possible {
		return
	}
	w.packages, r.state = after, request.StateAccepted
	for _, a := range r.actions {
		if w.seen[string(a.update)]++; a.update == request.Cleanup {
			w.removed(a.from)
		}
	}
}

func (w *walk) removed(i int) {
	for _, r := range w.requests {
		for _, a := range r.actions {
			if r.state.Open() && a.from == i {
				r.state = request.StateRevoked
			} else if r.state.Open() && a.to == i {
				r.state = request.StateDeclined
			}
		}
	}
}

var entry = regexp.MustCompile(`name="\w+" md5="\w+"`)

func (w *walk) compare() {
	for i, p := range w.packages {
		t, ok := w.packages.expand(i)
		a := w.Try("carol", "GET /source/"+w.path(i)+"?expand=1", "")
		status := 200
		switch {
		case p.kind == absent:
			status = 404
		case !ok:
			status = 400
			if strings.Contains(a.Body, "conflict in file") {
				w.seen["conflict"]++
			}
		case p.kind == branch && t[0] != p.own[0] && p.own[1] != p.base[1], p.kind == branch && t[1] != p.own[1] && p.own[0] != p.base[0]:
			w.seen["merge"]++
		}
		if a.Status != status || ok && !slices.Equal(entry.FindAllString(a.Body, -1), t.listing()) {
			w.t.Fatalf("%s: want %d %v, got %d %s\n%+v", w.path(i), status, t.listing(), a.Status, a.Body, w.packages)
		}
	}
}

func TestRandomHistoriesFollowTheModel(t *testing.T) {
	const seeds, steps = 3, 80
	t.Parallel()
	each(t, func(t *testing.T, s scene) {
		seen := map[string]int{}
		for seed := range uint64(seeds) {
			t.Run(fmt.Sprint("seed-", seed), func(t *testing.T) {
				w := &walk{scene: scene{s.For(t), t}, Rand: rand.New(rand.NewPCG(seed, 0)), prefix: fmt.Sprint("walk", seed, ":"), seen: seen}
				for i := range w.packages {
					w.Project("Admin", w.project(i), fmt.Sprintf(`<person userid=%q role="maintainer"/>`, owner(i)))
				}
				moves := []func(){w.write, w.write, w.write, w.write, w.submit, w.submit, w.decide, w.decide}
				for range steps {
					moves[w.IntN(len(moves))]()
					w.compare()
				}
				for _, r := range w.requests {
					w.want(r.id, r.state)
				}
			})
		}
		for _, what := range []string{
			"commit", "commit refused", "link", "branch", "merge", "conflict", "submit refused", "accept of 1", "accept of 2", "accept of 2 refused", "update", "cleanup",
		} {
			if seen[what] == 0 {
				t.Errorf("no walk had %q: %v", what, seen)
			}
		}
	})
}
