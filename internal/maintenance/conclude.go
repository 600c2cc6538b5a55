package maintenance

import (
	"context"
	"fmt"
	"slices"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/request"
)

// reach reports whether all packages of the incident are out by now, and all in projects that
// are not hidden. One that has been deleted from it can still be read, and may be a secret.
func (d *delivery) reach(ctx context.Context) (whole, public bool, err error) {
	err = d.tx.Row(ctx, `SELECT NOT EXISTS (SELECT 1 FROM maintenance_releases r JOIN projects p ON p.id = r.target WHERE r.incident = $1 AND p.hidden)
		AND NOT EXISTS (SELECT 1 FROM packages WHERE project = $1 AND deleted)`, d.in.ID).Scan(&public)
	if err != nil {
		return false, false, err
	}
	heads, err := d.o.Sources.Heads(ctx, d.tx, d.in.ID)
	for i := 0; i < len(heads) && err == nil; i++ {
		var out bool
		if out, err = d.isOut(ctx, heads[i].Name); !out {
			return false, public, fault.UnlessRefused(err)
		}
	}
	return true, public && !d.in.team.Hidden(), err
}

// isOut reports whether a package has nowhere left to go.
func (d *delivery) isOut(ctx context.Context, name string) (bool, error) {
	t, err := d.expanded(ctx, d.tx, d.actor, d.in.Name, name, "")
	if err != nil {
		return false, err
	}
	if holds(t, obsxml.ChannelFile) {
		origin, err := d.o.Projects.ByName(ctx, d.tx, linkedProject(t))
		return err != nil || !origin.Hidden(), fault.UnlessRefused(err)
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
