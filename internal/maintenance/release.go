package maintenance

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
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
}

func (s *Service) release(ctx context.Context, tx *db.Tx, actor account.User, r *request.Request, actions []*request.Action) error {
	sh, err := s.requested(ctx, tx, actor, r.ID, actions)
	if err != nil {
		return err
	}
	var patchinfos []*obsxml.Patchinfo
	for _, p := range sh.parcels {
		patchinfos = append(patchinfos, p.patchinfo)
	}
	end, err := s.embargo(ctx, tx, sh.in, patchinfos)
	if err = cmp.Or(err, release.CheckEmbargo(sh.in.Name, end)); err != nil {
		return err
	}
	if err := s.setLock(ctx, tx, actor, sh.in.Name, "", "Release"); err != nil {
		return err
	}
	d := &delivery{sh, tx, r.ID, time.Now().UTC(), map[*parcel][]string{}}
	// A local link needs its base, and the main packages come last: the incident's are branches of them.
	slices.SortStableFunc(d.parcels, func(a, b *parcel) int { return cmp.Compare(localLink(a.tree), localLink(b.tree)) })
	for _, step := range []func(context.Context, *parcel) error{d.copySources, d.copyBinaries, d.pin, d.record} {
		for _, p := range d.parcels {
			if err := step(ctx, p); err != nil {
				return err
			}
		}
	}
	return d.conclude(ctx)
}

// embargo returns the latest end of those of an incident and of its patchinfos, of which any may be nil.
func (s *Service) embargo(ctx context.Context, q db.Querier, in *incident, patchinfos []*obsxml.Patchinfo) (time.Time, error) {
	latest, err := s.o.Releases.Embargo(ctx, q, in.Project)
	for _, p := range patchinfos {
		var end time.Time
		if err == nil && p != nil && p.EmbargoDate != "" {
			if end, err = release.EmbargoEnd(p.EmbargoDate); end.After(latest) {
				latest = end
			}
		}
	}
	return latest, err
}

func (d *delivery) target(projectName, name string) source.Target {
	return source.Target{Project: projectName, Package: name, Request: d.request, Comment: "Release from " + d.in.Name}
}

// ensure creates a package of a target, which is never built there. As in OBS, binaries are
// published only by way of a patchinfo.
func (d *delivery) ensure(ctx context.Context, p *parcel, name string) error {
	like := p.tree.Package
	meta := &obsxml.Package{Project: p.into.Name, Name: name, Title: like.Meta.Title, Description: like.Meta.Description, URL: like.Meta.URL}
	if old, err := d.o.Projects.Package(ctx, d.tx, p.into, name); err == nil {
		meta = old.Meta
	} else if !missing(err) {
		return err
	}
	meta.Build, meta.Publish = obsxml.Disabled(), obsxml.Disabled()
	if p.patchinfo != nil {
		meta.Publish, meta.UseForBuild = enabled(), obsxml.Disabled()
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
	if err = unlessRefused(err); err == nil {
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
		return nil, unlessRefused(err)
	}
	if t, err := d.expanded(ctx, d.tx, d.actor, p.into.Name, p.name, ""); err != nil || !sameFiles(t, p.tree) {
		return nil, unlessRefused(err)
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
		if row.replaced = head.Rev; unlessMissing(err) != nil {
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

// mainLink counts as many commits as the update had, so that the next one gets a higher release.
func mainLink(released string, vrev int64) *obsxml.SourceLink {
	return &obsxml.SourceLink{Package: released, VRev: strconv.FormatInt(vrev, 10), CiCount: "copy"}
}

// reach reports whether all packages of the incident are out by now, and all in projects that are not hidden.
func (d *delivery) reach(ctx context.Context) (whole, public bool, err error) {
	err = d.tx.Row(ctx, `SELECT NOT EXISTS (SELECT 1 FROM maintenance_releases r JOIN projects p ON p.id = r.target WHERE r.incident = $1 AND p.hidden)`,
		d.in.ID).Scan(&public)
	if err != nil {
		return false, false, err
	}
	heads, err := d.o.Sources.Heads(ctx, d.tx, d.in.ID)
	for i := 0; i < len(heads) && err == nil; i++ {
		var out bool
		if out, err = d.isOut(ctx, heads[i].Name); !out {
			return false, public, unlessRefused(err)
		}
	}
	return true, public && !d.in.team.Hidden(), err
}

// isOut reports whether a package has nowhere left to go.
func (d *delivery) isOut(ctx context.Context, name string) (bool, error) {
	t, err := d.expanded(ctx, d.tx, d.actor, d.in.Name, name, "")
	if err != nil || holds(t, obsxml.ChannelFile) {
		return err == nil, err
	}
	parcels, err := d.pack(ctx, t)
	for _, p := range parcels {
		if !slices.ContainsFunc(d.parcels, func(sent *parcel) bool { return sent.into.ID == p.into.ID && sent.name == p.name }) {
			return false, nil
		}
	}
	if len(parcels) > 0 || err != nil {
		return err == nil, err
	}
	// One that is built nowhere may be what is still secret.
	earlier, err := findReleased(ctx, d.tx, `incident = $1 AND package = $2`, d.in.ID, request.ReleaseName(t)+"."+d.in.number)
	return len(earlier) > 0, err
}

// conclude locks the incident for good. A hidden one becomes public once all of it is.
func (d *delivery) conclude(ctx context.Context) error {
	whole, public, err := d.reach(ctx)
	if err != nil {
		return err
	}
	_, err = d.o.Projects.Rewrite(ctx, d.tx, deputy(d.actor.Login), d.in.Name, fmt.Sprint("Released by request ", d.request), func(meta *obsxml.Project) error {
		retrigger(meta, obsxml.TriggerMaintenance, "", func(target string) bool {
			return whole || slices.ContainsFunc(d.parcels, func(p *parcel) bool { return p.into.Name == target })
		})
		if whole && public {
			meta.Access = nil
		}
		return meta.Set(obsxml.Lock, obsxml.Scope{}, "enable")
	})
	if err != nil {
		return err
	}
	e := Released{Change: d.in.change(d.actor.Login), Request: d.request}
	for _, ids := range d.ids {
		e.Updates = append(e.Updates, ids...)
	}
	e.Updates = slices.Compact(slices.Sorted(slices.Values(e.Updates)))
	return d.o.Events.Emit(ctx, d.tx, e)
}
