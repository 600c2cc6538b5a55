package staging

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/source"
)

// kindLink is the kind of a package that the target has as a link to a submitted one.
const kindLink request.Type = "link"

// staged is a row of staging_packages.
type staged struct {
	name    string
	request int64
	kind    request.Type
	altered bool
}

func findStaged(ctx context.Context, q db.Querier, p *project.Project, condition string, args ...any) ([]staged, error) {
	return db.All(ctx, q, func(s *staged) []any { return []any{&s.name, &s.request, &s.kind, &s.altered} },
		`SELECT package, request, kind, altered FROM staging_packages WHERE staging = $1 AND `+condition+` ORDER BY package`, append([]any{p.ID}, args...)...)
}

// note comes after the package has been made, so that only later commits count as alterations.
func (c *change) note(ctx context.Context, p *project.Project, row staged) error {
	return c.tx.Exec(ctx, `INSERT INTO staging_packages (staging, package, request, kind) VALUES ($1, $2, $3, $4)`, p.ID, row.name, row.request, row.kind)
}

// addPackages does in a staging project what a request would do to the target's packages.
func (c *change) addPackages(ctx context.Context, p *project.Project, r *request.Request) error {
	if _, err := c.s.projects.CheckWrite(ctx, c.tx, c.actor, p.Name); err != nil {
		return err
	}
	for _, a := range r.Actions {
		if a.Target.Project != c.Target.Name || a.Target.Package == "" || a.Type != request.Submit && a.Type != request.Delete {
			continue
		}
		err := c.makeRoom(ctx, p, a.Target.Package)
		if err == nil && a.Type == request.Submit {
			err = c.link(ctx, p, r.ID, a)
		}
		if err == nil {
			err = c.note(ctx, p, staged{name: a.Target.Package, request: r.ID, kind: a.Type})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// makeRoom refuses a name that is taken, unless by an obsolete request or by a link that only
// followed the target's.
func (c *change) makeRoom(ctx context.Context, p *project.Project, name string) error {
	rows, err := findStaged(ctx, c.tx, p, `package = $2`, name)
	switch {
	case err != nil:
		return err
	case len(rows) > 0 && rows[0].kind == kindLink:
		return c.removePackage(ctx, p, rows[0])
	case len(rows) > 0:
		return c.replace(ctx, p, rows[0])
	}
	if _, err := c.s.projects.Package(ctx, c.tx, p, name); !fault.Missing(err) {
		return cmp.Or(err, invalid("%s has a package %s of its own: delete that first", p.Name, name))
	}
	return nil
}

// replace unstages the request that holds a package, if that can no longer be accepted anyway.
func (c *change) replace(ctx context.Context, p *project.Project, row staged) error {
	switch holder, err := c.s.requests.Read(ctx, c.tx, c.actor, row.request); {
	case fault.Missing(err):
		return invalid("%s has another request for %s already", p.Name, row.name)
	case err != nil:
		return err
	case holder.State.Pending():
		return invalid("%s has request %d for %s already: unstage that first", p.Name, holder.ID, row.name)
	}
	return c.unstage(ctx, p, row.request)
}

// newPackage makes one that is built as the target's of its name is.
func (c *change) newPackage(ctx context.Context, actor account.User, p *project.Project, name string, protected bool) error {
	meta := &obsxml.Package{Project: p.Name, Name: name}
	if like, err := c.s.projects.Package(ctx, c.tx, c.Target, name); err == nil {
		meta.Title, meta.Flags, meta.SyncTag = like.Meta.Title, like.Meta.Flags, like.Meta.SyncTag
		meta.Lock = nil
	} else if !fault.Missing(err) {
		return err
	}
	if protected {
		meta.SourceAccess = obsxml.Disabled()
	}
	_, err := c.s.projects.CreatePackage(ctx, c.tx, actor, meta, "")
	return err
}

// link names the source just as the action does. So the package always has what accepting would take.
func (c *change) link(ctx context.Context, p *project.Project, id int64, a request.Action) error {
	from, err := c.s.projects.CheckReadPackage(ctx, c.tx, c.actor, a.Source.Project, a.Source.Package)
	if err == nil {
		err = c.newPackage(ctx, c.actor, p, a.Target.Package, from.Place().Protects(obsxml.SourceAccess))
	}
	if err != nil {
		return err
	}
	to := source.Target{Project: p.Name, Package: a.Target.Package, Comment: fmt.Sprint("Staged request ", id)}
	return c.s.sources.LinkIn(ctx, c.tx, c.actor, to, &obsxml.SourceLink{Project: a.Source.Project, Package: a.Source.Package, Rev: a.Rev, CiCount: "copy"})
}

func (c *change) removePackages(ctx context.Context, p *project.Project, id int64) error {
	rows, err := findStaged(ctx, c.tx, p, `request = $2`, id)
	for _, row := range rows {
		if err == nil {
			err = c.removePackage(ctx, p, row)
		}
	}
	return err
}

// removePackage leaves one that is locked or gone as it is, since nothing may keep a request staged.
func (c *change) removePackage(ctx context.Context, p *project.Project, row staged) error {
	err := c.tx.Exec(ctx, `DELETE FROM staging_packages WHERE staging = $1 AND package = $2`, p.ID, row.name)
	if err != nil || row.kind == request.Delete {
		return err
	}
	return fault.UnlessRefused(c.s.projects.RemovePackage(ctx, c.tx, empowered(c.actor.Login), p.Name, row.name, project.Edit{Comment: "No longer staged", Force: true}))
}

// reconcile draws the consequences of the packages that a staging project's requests submit and delete.
func (c *change) reconcile(ctx context.Context, p *project.Project) error {
	rows, err := findStaged(ctx, c.tx, p, `TRUE`)
	if err != nil {
		return err
	}
	var removed []string
	for _, row := range rows {
		if row.kind == request.Delete {
			removed = append(removed, row.name)
		}
	}
	if err := c.s.builds.SetTrial(ctx, c.tx, p.ID, c.Target.ID, removed); err != nil {
		return err
	}
	wanted, err := c.followers(ctx, rows)
	if err != nil {
		return err
	}
	for _, row := range rows {
		if row.kind == kindLink && wanted[row.name] == "" {
			if err := c.removePackage(ctx, p, row); err != nil {
				return err
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(wanted)) {
		_, err := c.s.projects.Package(ctx, c.tx, p, name)
		if fault.Missing(err) {
			err = c.follow(ctx, p, name, wanted[name])
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// followers maps the target's packages whose links lead to a submitted one to the package that each
// names. Accepting changes their sources too.
func (c *change) followers(ctx context.Context, rows []staged) (map[string]string, error) {
	var due []string
	taken, found := map[string]bool{}, map[string]string{}
	for _, row := range rows {
		if taken[row.name] = row.kind != kindLink; row.kind == request.Submit {
			due = append(due, row.name)
		}
	}
	for i := 0; i < len(due); i++ {
		linkers, err := c.s.sources.ShowLinked(ctx, c.tx, account.System, c.Target.Name, due[i])
		if fault.UnlessRefused(err) != nil {
			return nil, err
		}
		for _, l := range linkers {
			if l.ProjectID != c.Target.ID || taken[l.Package] {
				continue
			}
			head, err := c.s.sources.Head(ctx, c.tx, l.ProjectID, l.Package)
			if err != nil {
				return nil, err
			}
			if head.Link != nil && head.Link.Project == c.Target.Name && head.Link.Rev == "" {
				taken[l.Package], found[l.Package], due = true, due[i], append(due, l.Package)
			}
		}
	}
	return found, nil
}

// follow copies one of the target's links, so that it leads to the staged package. Where that is
// refused, as by a lock, the link is not tested.
func (c *change) follow(ctx context.Context, p *project.Project, name, to string) error {
	actor := empowered(c.actor.Login)
	original, err := c.s.projects.Package(ctx, c.tx, c.Target, name)
	if err != nil {
		return err
	}
	if ok, err := c.s.projects.Flows(ctx, c.tx, obsxml.SourceAccess, original.Place(), project.Place{Project: p}); !ok {
		return err
	}
	if err := c.newPackage(ctx, actor, p, name, false); err != nil {
		return fault.UnlessRefused(err)
	}
	target := source.Target{Project: p.Name, Package: name, Comment: "Follows the staged " + to}
	if _, err := c.s.sources.Relink(ctx, c.tx, actor, target, source.Ref{Project: c.Target.Name, Package: name}, to); fault.UnlessRefused(err) != nil {
		return err
	}
	if err := c.tx.Exec(ctx, `DELETE FROM staging_packages WHERE staging = $1 AND package = $2`, p.ID, name); err != nil {
		return err
	}
	return c.note(ctx, p, staged{name: name, kind: kindLink})
}
