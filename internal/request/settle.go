package request

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/source"
)

// maxSpared bounds the sources of which the history says that they were left alone.
const maxSpared = 20

// settlement updates and cleans up the sources of an accepted request, in its creator's name.
type settlement struct {
	*acceptance
	creator account.User
	spared  int
}

func (c *acceptance) settleSources(ctx context.Context) error {
	if len(c.done) == 0 {
		return nil
	}
	creator, err := c.s.user(ctx, c.tx, c.Creator)
	if err != nil {
		return fault.UnlessRefused(err) // checkCreator has refused what was asked for in so many words.
	}
	m := &settlement{acceptance: c, creator: creator}
	unwanted := map[string][]string{}
	for _, done := range c.done {
		cleanup := done.SourceUpdate == Cleanup && !done.devel
		if !cleanup && (done.SourceUpdate == NoUpdate || !done.devel && !linksTo(done.tree, done.Target)) {
			continue
		}
		switch current, err := m.current(ctx, done); {
		case err != nil:
			return err
		case current && cleanup:
			unwanted[done.Source.Project] = append(unwanted[done.Source.Project], done.Source.Package)
		case current:
			if err := m.update(ctx, done); err != nil {
				return err
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(unwanted)) {
		if err := m.cleanUp(ctx, name, slices.Compact(slices.Sorted(slices.Values(unwanted[name])))); err != nil {
			return err
		}
	}
	return nil
}

// current reports whether a source is still what was submitted, so that no work would be lost.
func (m *settlement) current(ctx context.Context, done submission) (bool, error) {
	head, err := m.s.sources.Resolve(ctx, m.tx, m.creator, source.Ref{Project: done.Source.Project, Package: done.Source.Package, Rev: source.Upload})
	if err != nil {
		return false, fault.UnlessRefused(err)
	}
	submitted := done.tree.SrcMD5
	if done.tree.Expanded {
		submitted = done.tree.Link.LSrcMD5
	}
	if head.SrcMD5 == submitted {
		return true, nil
	}
	return false, m.spare(ctx, done.Source, "it has changed since it was submitted")
}

func (m *settlement) spare(ctx context.Context, p Place, why string) error {
	if m.spared++; m.spared > maxSpared {
		return nil
	}
	return m.record(ctx, m.tx, Entry{Who: m.actor.Login, Description: "Source " + p.String() + " was left alone: " + why})
}

func (m *settlement) update(ctx context.Context, done submission) error {
	target := source.Target{Project: done.Source.Project, Package: done.Source.Package, Comment: m.reason(), Request: m.ID}
	_, err := m.s.sources.Rebranch(ctx, m.tx, m.creator, target, source.Origin{Ref: source.Ref{Project: done.Target.Project, Package: done.Target.Package}})
	if err != nil && fault.UnlessRefused(err) == nil {
		return m.spare(ctx, done.Source, m.creator.Login+" may not make it a branch of "+done.Target.String())
	}
	return err
}

// cleanUp deletes packages of one project, or the whole project if it was there only for them.
func (m *settlement) cleanUp(ctx context.Context, name string, packages []string) error {
	how := project.Edit{Comment: m.reason()}
	if whole, err := m.emptied(ctx, name, len(packages)); err != nil {
		return err
	} else if whole {
		if err := m.s.projects.Remove(ctx, m.tx, m.creator, name, how); err == nil || fault.UnlessRefused(err) != nil {
			return err
		}
	}
	for _, pkg := range packages {
		err := m.s.projects.RemovePackage(ctx, m.tx, m.creator, name, pkg, how)
		if err != nil && fault.UnlessRefused(err) == nil {
			err = m.spare(ctx, Place{Project: name, Package: pkg}, "another package is developed there")
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// emptied reports whether a branch project is to go along with so many of its packages.
func (m *settlement) emptied(ctx context.Context, name string, going int) (bool, error) {
	config, err := m.s.instance.Config(ctx, m.tx)
	if parts := strings.Split(name, ":"); err != nil || !config.CleanupEmptyProjects || len(parts) < 4 || parts[0] != "home" || parts[2] != "branches" {
		return false, err
	}
	var packages int
	err = m.tx.Row(ctx, `SELECT COUNT(*) FROM packages k JOIN projects p ON p.id = k.project WHERE p.name = $1 AND NOT k.deleted`, name).Scan(&packages)
	return packages == going, err
}
