package maintenance

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/release"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/source"
)

// delivery is the transaction that releases a shipment. What it does to the targets takes the
// actor's rights. What it does to the incident was agreed to by whoever asked for the release.
type delivery struct {
	*shipment
	tx      *db.Tx
	request int64
	time    time.Time
	// ids are those that each patchinfo has got.
	ids map[*parcel][]string
	// templates are those of the ids, by repository.
	templates map[string]string
}

func (s *Service) release(ctx context.Context, tx *db.Tx, actor account.User, r *request.Request, actions []*request.Action) error {
	sh, err := s.requested(ctx, tx, actor, r.ID, actions)
	if err != nil {
		return err
	}
	end, err := s.o.Releases.Embargo(ctx, tx, sh.in.Project)
	if err = cmp.Or(err, release.CheckEmbargo(sh.in.Name, end)); err != nil {
		return err
	}
	if err := s.setLock(ctx, tx, actor, sh.in.Name, "", "Release"); err != nil {
		return err
	}
	d := &delivery{sh, tx, r.ID, time.Now().UTC(), map[*parcel][]string{}, map[string]string{}}
	// A local link needs its base, and the main packages come last: the incident's are branches of them.
	slices.SortStableFunc(d.parcels, func(a, b *parcel) int { return cmp.Compare(localLink(a.tree), localLink(b.tree)) })
	for _, step := range []func(context.Context, *parcel) error{d.copySources, d.copyBinaries, d.pin, d.record, d.renumberOthers} {
		for _, p := range d.parcels {
			if err := step(ctx, p); err != nil {
				return err
			}
		}
	}
	return d.conclude(ctx)
}

func (d *delivery) target(projectName, name string) source.Target {
	return source.Target{Project: projectName, Package: name, Request: d.request, Comment: "Release from " + d.in.Name}
}

// ensure creates a package of a target, which is never built there. As in OBS, binaries are
// published only by way of a patchinfo.
func (d *delivery) ensure(ctx context.Context, p *parcel, name string) error {
	like := p.tree.Package
	meta := &obsxml.Package{Project: p.into.Name, Name: name, Title: like.Meta.Title, Description: like.Meta.Description, URL: like.Meta.URL}
	switch old, err := d.o.Projects.CheckReadPackage(ctx, d.tx, d.actor, p.into.Name, name); {
	case fault.UnlessMissing(err) != nil:
		return err
	case err == nil && old.Project.ID == p.into.ID:
		meta = old.Meta
	case err == nil:
		// It hides the inherited package, whose people are still to be asked and told, but get no rights here.
		advisory := func(role string) bool { return role == obsxml.Reviewer || role == obsxml.Bugowner }
		meta.Persons = slices.DeleteFunc(slices.Clone(old.Meta.Persons), func(r obsxml.Role) bool { return !advisory(r.Role) })
		meta.Groups = slices.DeleteFunc(slices.Clone(old.Meta.Groups), func(r obsxml.GroupRole) bool { return !advisory(r.Role) })
	}
	if meta.Build = obsxml.Disabled(); p.patchinfo != nil {
		meta.Publish, meta.UseForBuild = enabled(), obsxml.Disabled()
	} else if name == p.name {
		meta.Publish = obsxml.Disabled()
	}
	meta.SourceAccess, meta.BinaryDownload = cmp.Or(like.Meta.SourceAccess, meta.SourceAccess), cmp.Or(like.Meta.BinaryDownload, meta.BinaryDownload)
	_, err := d.o.Projects.StorePackage(ctx, d.tx, d.actor, meta, "Release from "+d.in.Name)
	return err
}

func (d *delivery) copySources(ctx context.Context, p *parcel) error {
	before, err := d.expanded(ctx, d.tx, d.actor, p.into.Name, p.name, "")
	if err != nil && p.patchinfo == nil {
		before, err = d.expanded(ctx, d.tx, d.actor, p.into.Name, p.main, "")
	}
	if err = fault.UnlessRefused(err); err == nil {
		err = d.ensure(ctx, p, p.name)
	}
	if err != nil {
		return err
	}
	after, err := d.relink(ctx, p)
	if after == nil && err == nil {
		after, err = d.o.Sources.CopyIn(ctx, d.tx, d.actor, d.target(p.into.Name, p.name),
			source.Ref{Project: d.in.Name, Package: p.tree.Package.Name, Rev: p.tree.SrcMD5, Expand: true})
	}
	if err == nil {
		p.action.Accepted = request.Changes(before, after)
	}
	return err
}

// relink keeps a local link one, so that the next branch of its base takes it along. It returns nil
// unless that gives the right files.
func (d *delivery) relink(ctx context.Context, p *parcel) (*source.Tree, error) {
	i := slices.IndexFunc(d.parcels, func(base *parcel) bool {
		return base.into.ID == p.into.ID && base.tree.Package.Name == localLink(p.tree) && localLink(base.tree) == ""
	})
	if i < 0 {
		return nil, nil
	}
	made, err := d.o.Sources.Relink(ctx, d.tx, d.actor, d.target(p.into.Name, p.name), source.Ref{Project: d.in.Name, Package: p.tree.Package.Name}, d.parcels[i].name)
	if err != nil {
		return nil, fault.UnlessRefused(err)
	}
	if t, err := d.expanded(ctx, d.tx, d.actor, p.into.Name, p.name, ""); err != nil || !sameFiles(t, p.tree) {
		return nil, fault.UnlessRefused(err)
	}
	return made, nil
}

func (d *delivery) copyBinaries(ctx context.Context, p *parcel) (err error) {
	for _, l := range p.loads {
		if p.patchinfo != nil && p.patchinfo.Category != obsxml.NoUpdateinfo {
			if l.Edition, err = d.edition(ctx, p, l.into); err != nil {
				return err
			}
			if !slices.Contains(d.ids[p], l.Edition.ID) {
				d.ids[p] = append(d.ids[p], l.Edition.ID)
			}
		}
		if err := d.o.Releases.Deliver(ctx, d.tx, d.actor, l.Finished, l.into, p.name); err != nil {
			return err
		}
	}
	return nil
}

// pin keeps a package of the incident as it was released, whatever updates follow.
func (d *delivery) pin(ctx context.Context, p *parcel) error {
	link := p.tree.Link
	if link == nil || link.Rev != "" || link.Project != p.into.Name {
		return nil
	}
	target := d.target(d.in.Name, p.tree.Package.Name)
	target.Comment = "Keep the sources as they were released"
	origin := source.Origin{Ref: source.Ref{Project: link.Project, Package: link.Package, Rev: link.SrcMD5}, MissingOK: true, Content: p.tree}
	_, err := d.o.Sources.Rebranch(ctx, d.tx, deputy(d.actor.Login), target, origin)
	return err
}

// record notes the release, and makes it that of its main package.
func (d *delivery) record(ctx context.Context, p *parcel) error {
	row := released{incident: d.in.ID, target: p.into.ID, Package: p.name, ids: strings.Join(d.ids[p], " "), Request: d.request, Who: d.actor.Login, Time: d.time.Unix()}
	if p.patchinfo == nil {
		history, err := releasesOf(ctx, d.tx, p.into.ID, p.main)
		if err != nil || superseded(history, p.name) {
			return err
		}
		row.main, row.vrev = p.main, p.tree.VRev
		for _, earlier := range history {
			row.vrev = max(row.vrev, earlier.vrev)
		}
		for _, l := range p.loads {
			row.vrev = max(row.vrev, l.Commits)
		}
		head, err := d.o.Sources.Head(ctx, d.tx, p.into.ID, p.main)
		if row.replaced = head.Rev; fault.UnlessMissing(err) != nil {
			return err
		}
		if err := d.ensure(ctx, p, p.main); err != nil {
			return err
		}
		if err := d.o.Sources.LinkIn(ctx, d.tx, d.actor, d.target(p.into.Name, p.main), mainLink(p.name, row.vrev)); err != nil {
			return err
		}
	}
	return row.insert(ctx, d.tx)
}

// renumberOthers has the open incidents that follow a main package built again. One that had this
// update's changes already would otherwise keep a release that is no longer the higher.
func (d *delivery) renumberOthers(ctx context.Context, p *parcel) error {
	if p.patchinfo != nil {
		return nil
	}
	linkers, err := d.o.Sources.Linkers(ctx, d.tx, p.into.ID, p.main)
	for i := 0; i < len(linkers) && err == nil; i++ {
		var other *project.Project
		other, err = d.o.Projects.ByID(ctx, d.tx, linkers[i].ProjectID)
		if err == nil && other.ID != d.in.ID && other.Meta.Kind == obsxml.KindIncident && !other.Locked() {
			err = d.o.Builds.Renumber(ctx, d.tx, other, linkers[i].Package)
		}
	}
	return err
}

// mainLink counts as many commits as the update had, so that the next one gets a higher release.
func mainLink(released string, vrev int64) *obsxml.SourceLink {
	return &obsxml.SourceLink{Package: released, VRev: strconv.FormatInt(vrev, 10), CiCount: "copy"}
}
