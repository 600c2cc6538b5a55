package plan

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"slices"

	"github.com/packhouse-build/packhouse/internal/resolve"
)

// maxRetreats bounds how often requirements are dropped in search of a root to ask in.
const maxRetreats = 8

// Inputs is what a recipe would be built with.
type Inputs struct {
	// Root is nil if there is none to be had.
	Root *resolve.Root
	// Problem says why the recipe's requirements cannot be met. If there is a Root all the
	// same, it lacks those requirements and is good only for asking an inexact recipe.
	Problem *resolve.Unresolvable
	// Key hashes the sources, the effective configuration and the content of the whole root.
	// Builds with the same key have the same result, in whichever project.
	Key string
}

// Inputs resolves a recipe's requirements.
func (r *Repository) Inputs(rec *Recipe) Inputs {
	request := rec.request()
	var in Inputs
	in.Root, in.Problem = r.expand(request)
	for problem, i := in.Problem, 0; problem != nil && len(rec.Info.Inexact) > 0 && i < maxRetreats; i++ {
		fewer := slices.DeleteFunc(slices.Clone(request.Requires), func(requirement string) bool {
			return slices.ContainsFunc(problem.Problems, func(p resolve.Problem) bool { return p.Requirement == requirement })
		})
		if len(fewer) == len(request.Requires) {
			break
		}
		request.Requires = fewer
		in.Root, problem = r.expand(request)
	}
	if in.Root != nil {
		key := newDigest(rec.Source, r.configHash(rec))
		for _, p := range in.Root.Packages {
			key.add(p.Binary.Name, p.Binary.Identity())
		}
		in.Key = key.sum()
	}
	return in
}

func (rec *Recipe) request() resolve.Request {
	info := rec.Info
	return resolve.Request{
		Name: info.Name, Requires: slices.Concat(info.Requires, rec.Tools), Conflicts: info.Conflicts,
		Ignores: info.Ignores, Subpackages: info.Subpackages,
	}
}

func (r *Repository) expand(request resolve.Request) (*resolve.Root, *resolve.Unresolvable) {
	root, err := r.solver.Expand(request)
	if err == nil {
		return root, nil
	}
	if problem, ok := errors.AsType[*resolve.Unresolvable](err); ok {
		return nil, problem
	}
	return nil, &resolve.Unresolvable{Problems: []resolve.Problem{{Message: err.Error()}}}
}

// Triggers reports whether a change of that package of its root rebuilds the recipe.
func (rec *Recipe) Triggers(name string, support bool) bool {
	return !support && !slices.Contains(rec.Info.Subpackages, name)
}

// Stamp returns the part of a stamp that the recipe and its root decide.
func (r *Repository) Stamp(rec *Recipe, root *resolve.Root) Stamp {
	content, origin := newDigest(), newDigest()
	for _, p := range root.Packages {
		name, identity := p.Binary.Name, p.Binary.Identity()
		if !rec.Triggers(name, p.Support) {
			continue
		}
		content.add(name, identity)
		if source := r.origins[name]; p.Pool == 0 && source != "" {
			identity = source
		}
		origin.add(name, identity)
	}
	return Stamp{Source: rec.Source, Config: r.configHash(rec), Content: content.sum(), Origin: origin.sum()}
}

// digest hashes a sequence of strings.
type digest struct{ text []byte }

func newDigest(words ...string) *digest {
	d := &digest{}
	d.add(words...)
	return d
}

func (d *digest) add(words ...string) {
	for _, word := range words {
		d.text = append(append(d.text, word...), 0)
	}
}

func (d *digest) sum() string {
	sum := sha256.Sum256(d.text)
	return hex.EncodeToString(sum[:])
}

// Hash returns the hash of a sequence of strings, none of which holds a NUL.
func Hash(words ...string) string { return newDigest(words...).sum() }
