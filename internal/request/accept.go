package request

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/source"
)

// acceptance is the one transaction that accepts a request. Unlike other edits it has all actions.
type acceptance struct {
	*edit
	// trees are the sources of the submit actions, by position, from before any was carried out.
	trees map[int]*source.Tree
	// done are the submissions that have been carried out.
	done []submission
}

// submission is what has been learnt in carrying out a submit action.
type submission struct {
	Action
	tree *source.Tree
	// devel says that the source has become the devel package of a new target.
	devel bool
}

// accept carries out all actions of a request, or none. allowed judges the request's state.
func (s *Service) accept(ctx context.Context, actor account.User, id int64, comment string, allowed func(db.Querier, *Request) error) error {
	r, err := s.Get(ctx, actor, id)
	if err != nil {
		return err
	}
	if err := allowed(s.db, r); err != nil {
		return err
	}
	ahead := s.db.Remembering()
	if err := s.preload(ctx, ahead, r.Actions); err != nil {
		return err
	}
	if err := s.checkAcceptor(ctx, ahead, actor, r); err != nil {
		return err
	}
	if err := s.warm(ctx, ahead, actor, r); err != nil {
		// The winner of a race may have cleaned the source up.
		return cmp.Or(s.update(ctx, actor, id, "", func(e *edit) error { return allowed(e.tx, e.Request) }), err)
	}
	transact := s.db.Update
	if len(r.Actions) >= aloneFrom {
		transact = s.db.UpdateAlone
	}
	return s.updateBy(ctx, transact, actor, id, comment, func(e *edit) (err error) {
		if e.Request, err = loadOne(ctx, e.tx, id, MaxActions, NoHistory); err != nil {
			return err
		}
		if err := allowed(e.tx, e.Request); err != nil {
			return err
		}
		return e.tx.InBulk(ctx, func() error { return (&acceptance{edit: e}).run(ctx) })
	})
}

// checkAcceptor refuses an actor who may not change every target now. Each change checks that
// again as it is made.
func (s *Service) checkAcceptor(ctx context.Context, q db.Querier, actor account.User, r *Request) error {
	for _, a := range r.Actions {
		err := s.checkWrite(ctx, q, actor, a.Target)
		if fault.KindOf(err) == fault.KindForbidden {
			return denied("No permission to modify %s, the target of the action %s: %s", a.Target, a.Type, err.Error())
		}
		if err == nil && actor.Login == r.Creator && actor != account.System {
			err = s.checkSecondPair(ctx, q, actor, a.Target)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// checkSecondPair refuses a creator where the target wants a second pair of eyes.
func (s *Service) checkSecondPair(ctx context.Context, q db.Querier, creator account.User, target Place) error {
	const name = "OBS:CreatorCannotAcceptOwnRequests"
	at, err := s.locate(ctx, q, creator, target)
	if err != nil {
		return err
	}
	_, set, err := s.attributes.Values(ctx, q, at.Project.ID, 0, name)
	if err == nil && !set && at.Package != nil {
		_, set, err = s.attributes.Values(ctx, q, at.Project.ID, at.Package.ID, name)
	}
	if set {
		return fault.Forbidden("creator_cannot_accept_own_requests", "%s has %s: another must accept the request", target, name)
	}
	return err
}

// warm expands the links that accepting will read, so that the transaction finds them merged,
// and reads the versions of the sources.
func (s *Service) warm(ctx context.Context, q db.Querier, actor account.User, r *Request) error {
	for _, a := range r.Actions {
		if a.Type != Submit && a.Type != Release {
			continue
		}
		from, err := s.submitted(ctx, q, actor, a)
		if err != nil {
			return err
		}
		if _, err := s.sources.Resolve(ctx, q, actor, a.Target.head(false)); fault.UnlessRefused(err) != nil {
			return err
		}
		if into, err := s.projects.ByName(ctx, q, a.Target.Project); err == nil {
			s.sources.Foresee(ctx, into, a.Target.Package, from.Files)
		}
	}
	return nil
}

// phases are those of accepting. Requests that are accepted together go through each side by side.
func (c *acceptance) phases() []func(context.Context) error {
	return []func(context.Context) error{
		c.checkCreator,
		c.readSources,
		// The state comes first, or the deletion of a source would revoke this very request.
		func(ctx context.Context) error { return c.move(ctx, StateAccepted, "Request got accepted") },
		c.maintain,
		// Deletions come last, so that one request can move a package.
		func(ctx context.Context) error { return c.applyAll(ctx, false) },
		func(ctx context.Context) error { return c.applyAll(ctx, true) },
		c.settleSources,
	}
}

func (c *acceptance) run(ctx context.Context) error {
	if err := c.s.preload(ctx, c.tx, c.Actions); err != nil {
		return err
	}
	for _, phase := range c.phases() {
		if err := phase(ctx); err != nil {
			return err
		}
	}
	return nil
}

// applyAll carries out the deletions, or all other actions.
func (c *acceptance) applyAll(ctx context.Context, deleting bool) error {
	var done []int
	for i, a := range c.Actions {
		// maintain has carried out those of maintenance.
		if (a.Type == Delete) != deleting || a.IsMaintenance() {
			continue
		}
		if err := c.apply(ctx, i); err != nil {
			return about(a.Target, err)
		}
		done = append(done, i)
	}
	return c.saveActions(ctx, c.tx, done)
}

// readSources keeps one action from changing what another submits, which its diff did not show.
func (c *acceptance) readSources(ctx context.Context) (err error) {
	c.trees = map[int]*source.Tree{}
	for i, a := range c.Actions {
		if a.Type == Submit && err == nil {
			c.trees[i], err = c.s.submitted(ctx, c.tx, c.actor, a)
		}
	}
	return err
}

// checkCreator refuses to update or clean up a source in the name of one who may not change it now.
func (c *acceptance) checkCreator(ctx context.Context) error {
	if !slices.ContainsFunc(c.Actions, func(a Action) bool { return a.SourceUpdate == Update || a.SourceUpdate == Cleanup }) {
		return nil
	}
	creator, err := c.s.user(ctx, c.tx, c.Creator)
	if fault.KindOf(err) != 0 {
		return denied("the request would change its sources in the name of %s, whose account is not active", c.Creator)
	}
	for _, a := range c.Actions {
		if err == nil {
			err = c.s.checkSourceUpdate(ctx, c.tx, creator, a)
		}
	}
	return err
}

func (c *acceptance) apply(ctx context.Context, i int) (err error) {
	a := &c.Actions[i]
	switch a.Type {
	case Submit:
		a.Accepted, err = c.submit(ctx, *a, c.trees[i])
	case Release:
		a.Accepted, err = c.release(ctx, *a)
	case Delete:
		if a.Accepted, err = c.before(ctx, a.Target); err == nil {
			err = c.remove(ctx, a.Target)
		}
	default:
		err = c.changeMeta(ctx, *a)
	}
	return err
}

// reason is the comment of a change to a meta.
func (c *acceptance) reason() string { return fmt.Sprint("Accepted request ", c.ID) }

// before describes a target that is about to change.
func (c *acceptance) before(ctx context.Context, target Place) (AcceptInfo, error) {
	info := AcceptInfo{OldSrcMD5: source.EmptyMD5}
	if target.Package == "" {
		return info, nil
	}
	old, err := c.s.sources.Resolve(ctx, c.tx, c.actor, target.head(false))
	if err != nil || old.Package.Project.Name != target.Project {
		return info, fault.UnlessMissing(err)
	}
	if info.OldSrcMD5 = old.SrcMD5; old.Link != nil {
		info.OldExpanded = old.Link.XSrcMD5
	}
	return info, nil
}

// after adds to info the revision that has been made.
func (info AcceptInfo) after(t *source.Tree) AcceptInfo {
	if info.Rev, info.SrcMD5 = t.Rev, t.SrcMD5; t.Link != nil {
		info.Expanded = t.Link.XSrcMD5
	}
	return info
}

func (c *acceptance) submit(ctx context.Context, a Action, from *source.Tree) (AcceptInfo, error) {
	info, err := c.before(ctx, a.Target)
	if err != nil {
		return info, err
	}
	_, absence := c.s.projects.CheckReadPackage(ctx, c.tx, c.actor, a.Target.Project, a.Target.Package)
	if err := fault.UnlessMissing(absence); err != nil {
		return info, err
	}
	// The submitted files replace all of the target's, and so settle any conflict that it has.
	target := source.Target{
		Project: a.Target.Project, Package: a.Target.Package, Comment: c.Description, Request: c.ID, KeepLink: !a.UpdateLink, RepairLink: true,
	}
	made, err := c.s.sources.CopyResolved(ctx, c.tx, c.actor, target, from)
	if err != nil {
		return info, err
	}
	if made.Link != nil && made.Link.Error != "" {
		return info, fault.Invalid("expand_error", "it would become a bad link: %s", made.Link.Error)
	}
	done := submission{Action: a, tree: from}
	if fault.Missing(absence) && !a.UpdateLink {
		done.devel, err = c.initializeDevel(ctx, made.Package, from.Package)
	}
	c.done = append(c.done, done)
	return info.after(made), err
}

// initializeDevel makes its source the devel package of a new one, if the project wants that.
func (c *acceptance) initializeDevel(ctx context.Context, pkg, from *project.Package) (bool, error) {
	_, set, err := c.s.attributes.Values(ctx, c.tx, pkg.Project.ID, 0, "OBS:InitializeDevelPackage")
	if !set || err != nil || from.Project.Hidden() && !pkg.Project.Hidden() {
		return false, err
	}
	meta := *pkg.Meta
	meta.Devel = &obsxml.Devel{Project: from.Project.Name, Package: from.Name}
	_, err = c.s.projects.StorePackage(ctx, c.tx, c.actor, &meta, c.reason())
	return true, err
}
