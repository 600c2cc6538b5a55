package maintenance

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/attribute"
	"github.com/packhouse-build/packhouse/internal/branch"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/source"
)

// merger takes the sources of one request into an incident.
type merger struct {
	*Service
	tx      *db.Tx
	actor   account.User
	request *request.Request
	in      *incident
	items   []item
}

// item is an action with its sources.
type item struct {
	*request.Action
	tree *source.Tree
}

func (s *Service) merge(ctx context.Context, tx *db.Tx, actor account.User, r *request.Request, actions []*request.Action) error {
	m := &merger{Service: s, tx: tx, actor: actor, request: r}
	for _, a := range actions {
		t, err := s.expanded(ctx, tx, actor, a.Source.Project, a.Source.Package, a.Rev)
		if err == nil && t.Link != nil && t.Link.Project == a.ReleaseProject {
			// An update may have been released since, which these files must not undo.
			t, err = s.expanded(ctx, tx, actor, a.Source.Project, a.Source.Package, t.Link.LSrcMD5)
		}
		if err != nil {
			return err
		}
		m.items = append(m.items, item{a, t})
	}
	if err := m.findIncident(ctx); err != nil {
		return err
	}
	for _, it := range m.items {
		it.Target = request.Place{Project: m.in.Name, Package: nameInIncident(it.Action, it.tree)}
	}
	// A branch brings its local links, so those that were submitted come after it.
	for _, links := range []bool{false, true} {
		for _, it := range m.items {
			if (m.baseOf(it) != nil) != links {
				continue
			}
			if err := m.take(ctx, it); err != nil {
				return err
			}
		}
	}
	return cmp.Or(m.takeEmbargo(ctx), m.describe(ctx))
}

// findIncident opens one unless the request names one. Sources that are kept from the public make
// it a hidden one.
func (m *merger) findIncident(ctx context.Context) error {
	target, err := m.o.Projects.CheckWrite(ctx, m.tx, m.actor, m.items[0].Target.Project)
	if err != nil {
		return err
	}
	secret := false
	for _, it := range m.items {
		if secret = secret || it.tree.Package.Project.Hidden(); !secret && it.ReleaseProject != "" && it.tree.Package.Place().Protects(obsxml.SourceAccess) {
			old, err := m.o.Projects.CheckReadPackage(ctx, m.tx, m.actor, it.ReleaseProject, request.ReleaseName(it.tree))
			secret = err != nil || !old.Place().Protects(obsxml.SourceAccess)
		}
	}
	switch {
	case target.Meta.Kind != obsxml.KindIncident:
		m.in, err = m.open(ctx, m.tx, m.actor, target.Name, opening{cmp.Or(m.request.Description, m.request.Title), m.request.Creator, secret})
	case secret && !target.Hidden():
		err = fault.Forbidden("incident_not_hidden", "the sources are hidden or protected, and the incident %s is not hidden", target.Name)
	default:
		m.in, err = m.asIncident(ctx, m.tx, target)
	}
	return err
}

// baseOf returns the item that one is a local link to, or nil.
func (m *merger) baseOf(it item) *item {
	i := slices.IndexFunc(m.items, func(base item) bool {
		return base.Source == request.Place{Project: it.Source.Project, Package: localLink(it.tree)} &&
			base.ReleaseProject != "" && base.ReleaseProject == it.ReleaseProject && localLink(base.tree) == ""
	})
	if i < 0 {
		return nil
	}
	return &m.items[i]
}

func (m *merger) target(name string) source.Target {
	return source.Target{Project: m.in.Name, Package: name, Request: m.request.ID, Comment: fmt.Sprint("Maintenance incident copy by request ", m.request.ID)}
}

// take makes a package of the incident of an item, in place of one of its name.
func (m *merger) take(ctx context.Context, it item) (err error) {
	target, base := m.target(it.Target.Package), m.baseOf(it)
	switch {
	case holds(it.tree, obsxml.PatchinfoFile):
		err = m.makePatchinfoPackage(ctx, m.tx, m.actor, target, false)
	case base != nil:
		err = m.makeLink(ctx, it, base)
	default:
		err = m.makeBranch(ctx, it)
	}
	if err != nil {
		return err
	}
	head := source.Ref{Project: target.Project, Package: target.Package, Rev: source.Latest}
	before, err := m.o.Sources.Resolve(ctx, m.tx, m.actor, head)
	if err != nil {
		return err
	}
	switch {
	case holds(it.tree, obsxml.PatchinfoFile):
		err = m.takePatchinfo(ctx, it, before)
	case base != nil:
		err = m.relink(ctx, it, base)
	default:
		err = m.copyFiles(ctx, it)
	}
	if err != nil {
		return err
	}
	after, err := m.o.Sources.Resolve(ctx, m.tx, m.actor, head)
	if err == nil {
		it.Accepted = request.Changes(before, after)
	}
	return err
}

func (m *merger) makeBranch(ctx context.Context, it item) error {
	o := branch.Order{TargetProject: m.in.Name, IgnoreDevel: true, NewInstance: true, Force: true, Comment: fmt.Sprint("Branch for request ", m.request.ID)}
	if it.ReleaseProject == "" {
		o.Project, o.Package, o.TargetPackage = it.tree.Link.Project, it.tree.Link.Package, it.Target.Package
	} else {
		o.Project, o.Package, o.Maintenance = it.ReleaseProject, request.ReleaseName(it.tree), true
	}
	_, err := m.o.Projects.CheckReadPackage(ctx, m.tx, m.actor, o.Project, o.Package)
	o.MissingOK = fault.Missing(err)
	_, err = m.o.Branches.BranchIn(ctx, m.tx, m.actor, o)
	return err
}

// makeLink makes a local link that is built where its base is, unless the branch has brought it.
func (m *merger) makeLink(ctx context.Context, it item, base *item) error {
	if _, err := m.o.Projects.Package(ctx, m.tx, m.in.Project, it.Target.Package); !fault.Missing(err) {
		return err
	}
	like, err := m.o.Projects.Package(ctx, m.tx, m.in.Project, base.Target.Package)
	if err != nil {
		return err
	}
	from := it.tree.Package.Meta
	meta := &obsxml.Package{Project: m.in.Name, Name: it.Target.Package, Title: from.Title, Description: from.Description, Flags: like.Meta.Flags}
	meta.ReleaseName = request.ReleaseName(it.tree)
	if _, err := m.o.Projects.CreatePackage(ctx, m.tx, m.actor, meta, ""); err != nil {
		return err
	}
	return m.o.Sources.LinkIn(ctx, m.tx, m.actor, m.target(meta.Name), &obsxml.SourceLink{Package: like.Name, CiCount: "copy"})
}

// relink takes only a local link's own files, as its base may have been merged with another update.
func (m *merger) relink(ctx context.Context, it item, base *item) error {
	from := source.Ref{Project: it.Source.Project, Package: it.Source.Package, Rev: source.Latest}
	if head, err := m.o.Sources.Resolve(ctx, m.tx, m.actor, from); err != nil || head.SrcMD5 != it.tree.Link.LSrcMD5 {
		return cmp.Or(err, fault.Conflict("source_changed", "the local link %s has changed since it was submitted: make a new request", it.Source))
	}
	t, err := m.o.Sources.Relink(ctx, m.tx, m.actor, m.target(it.Target.Package), from, base.Target.Package)
	if err != nil || t.Link.Error == "" {
		return err
	}
	return m.copyFiles(ctx, it)
}

// copyFiles gives the incident's package, which stays a link, the submitted files.
func (m *merger) copyFiles(ctx context.Context, it item) error {
	target := m.target(it.Target.Package)
	if have, err := m.expanded(ctx, m.tx, m.actor, target.Project, target.Package, ""); fault.UnlessRefused(err) != nil || err == nil && sameFiles(have, it.tree) {
		return err
	}
	target.KeepLink, target.RepairLink = true, true
	if _, err := m.o.Sources.CopyIn(ctx, m.tx, m.actor, target, source.Ref{Project: it.Source.Project, Package: it.Source.Package, Rev: it.tree.SrcMD5, Expand: true}); err != nil {
		return err
	}
	return m.modifyChannel(ctx, m.tx, m.actor, m.in.Name, target.Package, AddDisabled)
}

// takePatchinfo keeps the issues of one that it replaces, its urgency, and what holds it back.
func (m *merger) takePatchinfo(ctx context.Context, it item, before *source.Tree) error {
	p, err := m.patchinfoIn(ctx, it.tree)
	if err != nil {
		return err
	}
	if old, err := m.patchinfoIn(ctx, before); fault.UnlessRefused(err) != nil {
		return err
	} else if err == nil {
		m.addIssues(ctx, p, old.Issues)
		p.Stopped, p.EmbargoDate = cmp.Or(old.Stopped, p.Stopped), cmp.Or(old.EmbargoDate, p.EmbargoDate)
		if slices.Index(obsxml.Ratings, old.Rating) > slices.Index(obsxml.Ratings, p.Rating) {
			p.Rating = old.Rating
		}
	}
	for i, name := range p.Packages {
		for _, other := range m.items {
			if other.Source == (request.Place{Project: it.Source.Project, Package: name}) {
				p.Packages[i] = other.Target.Package
			}
		}
	}
	p.Incident = m.in.number
	return m.putPatchinfo(ctx, m.tx, m.actor, m.target(it.Target.Package), p)
}

// describe sees to it that the incident has a patchinfo with the issues that the request fixes,
// unless the request has brought its own.
func (m *merger) describe(ctx context.Context) error {
	if slices.ContainsFunc(m.items, func(it item) bool { return holds(it.tree, obsxml.PatchinfoFile) }) {
		return nil
	}
	var names []string
	for _, it := range m.items {
		names = append(names, it.Target.Package)
	}
	issues, err := m.fixedIssues(ctx, m.tx, m.actor, m.in.Name, names)
	if err != nil {
		return err
	}
	have, err := m.patchinfos(ctx, m.tx, m.actor, m.in.Project)
	if err != nil || len(have) > 1 || len(have) == 1 && have[0].Problem != "" {
		return err
	}
	target, p := m.target(DefaultPatchinfo), blankPatchinfo(m.in.number, m.request.Creator, cmp.Or(m.request.Description, m.request.Title))
	if len(have) == 1 {
		target.Package, p = have[0].Package, have[0].Patchinfo
	}
	if err := m.makePatchinfoPackage(ctx, m.tx, m.actor, target, false); err != nil {
		return err
	}
	m.addIssues(ctx, p, issues)
	return m.putPatchinfo(ctx, m.tx, m.actor, target, p)
}

// takeEmbargo gives the incident the latest embargo of its own and those of the sources.
func (m *merger) takeEmbargo(ctx context.Context) error {
	own, err := m.o.Releases.Embargo(ctx, m.tx, m.in.Project)
	if err != nil {
		return err
	}
	latest := own
	for _, it := range m.items {
		end, err := m.o.Releases.Embargo(ctx, m.tx, it.tree.Package.Project)
		if err != nil {
			return err
		} else if end.After(latest) {
			latest = end
		}
	}
	if latest.Equal(own) {
		return nil
	}
	return m.o.Attributes.Put(ctx, m.tx, m.actor, m.in.Name, "", attribute.EmbargoDate, []string{latest.UTC().Format(time.RFC3339)})
}
