package maintenance

import (
	"cmp"
	"context"
	"errors"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

const defaultTemplate = "%Y-%C"

// edition returns what a patchinfo's update is called in a repository. It keeps its ID when it is
// released again, and gets a higher version.
func (d *delivery) edition(ctx context.Context, p *parcel, into project.Repository) (*build.Edition, error) {
	earlier, err := findReleased(ctx, d.tx, `target = $1 AND package = $2`, p.into.ID, p.name)
	if err != nil {
		return nil, err
	}
	e := &build.Edition{Version: cmp.Or(p.patchinfo.Version, strconv.Itoa(len(earlier)+1)), Issued: d.time.Unix(), Updated: d.time.Unix()}
	if d.templates[into.String()] == "" {
		if d.templates[into.String()], err = d.template(ctx, into); err != nil {
			return nil, err
		}
	}
	// The repository's own id comes first, and then one that another has by the same template.
	args := []any{d.in.ID, p.tree.Package.Name, p.into.ID, into.Name, d.templates[into.String()]}
	err = d.tx.Row(ctx, `SELECT id, issued FROM maintenance_ids WHERE incident = $1 AND package = $2 AND (target = $3 AND repository = $4 OR template = $5)
		ORDER BY (target = $3 AND repository = $4) DESC LIMIT 1`, args...).Scan(&e.ID, &e.Issued)
	if errors.Is(err, db.ErrNoRows) {
		e.ID, err = d.newID(ctx, p, d.templates[into.String()])
	}
	if err != nil {
		return nil, err
	}
	return e, d.tx.Exec(ctx, `INSERT INTO maintenance_ids (incident, package, target, repository, template, team, id, issued)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8) ON CONFLICT DO NOTHING`, append(args, d.in.team.ID, e.ID, e.Issued)...)
}

// template returns that of a channel with the target, or else the maintenance project's.
func (d *delivery) template(ctx context.Context, into project.Repository) (string, error) {
	names, err := d.o.Sources.EverHolding(ctx, d.tx, d.in.ID, obsxml.ChannelFile)
	if err != nil {
		return "", err
	}
	var template, giver string
	for _, name := range names {
		t, err := d.expanded(ctx, d.tx, d.actor, d.in.Name, name, "")
		if err != nil {
			return "", err
		}
		c, err := d.channelIn(ctx, t)
		if err != nil {
			return "", err
		}
		switch target := cmp.Or(c, &obsxml.Channel{}).Target(into.Project.Name, into.Name); {
		case target == nil || target.IDTemplate == "":
		case template != "" && template != target.IDTemplate:
			return "", fault.Invalid("multiple_update_info_template", "the channels %s and %s have different id templates for %s", giver, name, into)
		default:
			template, giver = target.IDTemplate, name
		}
	}
	values, _, err := d.o.Attributes.Values(ctx, d.tx, d.in.team.ID, 0, "OBS:MaintenanceIdTemplate")
	return cmp.Or(template, cmp.Or(values...), defaultTemplate), err
}

// newID fills in a template. Its counter starts anew when its dates change.
func (d *delivery) newID(ctx context.Context, p *parcel, template string) (string, error) {
	if strings.Contains(template, "%N") && p.patchinfo.Name == "" {
		return "", fault.Invalid("incomplete_patchinfo", "the patchinfo %s needs a <name> for the id template %s", p.tree.Package, template)
	}
	year, month, day := d.time.Date()
	dated := strings.NewReplacer("%Y", strconv.Itoa(year), "%M", strconv.Itoa(int(month)), "%D", strconv.Itoa(day)).Replace(template)
	for {
		n, err := count(ctx, d.tx, d.in.team, dated)
		if err != nil {
			return "", err
		}
		id := strings.NewReplacer("%C", strconv.FormatInt(n, 10), "%N", p.patchinfo.Name, "%i", d.in.number, "%g", strconv.FormatInt(d.in.ID, 10)).Replace(dated)
		var taken bool
		err = d.tx.Row(ctx, `SELECT EXISTS (SELECT 1 FROM maintenance_ids WHERE id = $1 AND (team = $2 OR target = $3))`, id, d.in.team.ID, p.into.ID).Scan(&taken)
		if !taken || err != nil {
			return id, err
		}
		if !strings.Contains(template, "%C") {
			return "", fault.Conflict("update_id_taken", "another update has the id %s: put %%C into the template %s", id, template)
		}
	}
}
