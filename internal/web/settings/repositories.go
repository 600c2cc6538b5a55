package settings

import (
	"slices"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/instance"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/publish"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var repositoriesTemplate = parse("repositories.html", "flags.html")

const repositoriesPerPage = 20

// repository is one in the list.
type repository struct {
	obsxml.Repository
	Results []build.Column
	// Published is the address of its files, if it has any.
	Published string
}

// offer is a distribution that can be built for.
type offer struct {
	instance.Distribution
	Added bool
}

type repositoriesPage struct {
	ui.PlacePage
	List   []repository
	Pager  *ui.Pager
	Offers []offer
	Grids  []grid
	Guards []guard
}

func showRepositories(c *ui.Call) (err error) {
	p := &repositoriesPage{}
	if p.PlacePage, err = c.Place("repositories"); err != nil {
		return err
	}
	if p.Pager, err = c.Pager(repositoriesPerPage); err != nil {
		return err
	}
	shown := ui.Cut(p.Pager, p.At.Project.Meta.Repositories)
	p.Grids, p.Guards = grids(p.At.Place, shown), guards(p.At.Place)
	if p.Package == "" {
		if err := p.list(c, shown); err != nil {
			return err
		}
	}
	if p.Package == "" && p.At.Writes() {
		distributions, err := c.Instance.Distributions(c.Ctx, c.Actor)
		if err != nil {
			return err
		}
		for _, d := range distributions {
			p.Offers = append(p.Offers, offer{d, slices.ContainsFunc(p.At.Project.Meta.Repositories, func(r obsxml.Repository) bool {
				return slices.Contains(r.Paths, pathOf(d))
			})})
		}
	}
	return c.Render(repositoriesTemplate, p)
}

func (p *repositoriesPage) list(c *ui.Call, shown []obsxml.Repository) error {
	var window build.Window
	for _, r := range shown {
		window.Repositories = append(window.Repositories, r.Name)
	}
	m, _, err := c.Builds.Matrix(c.Ctx, c.Actor, p.Project, window)
	if err != nil {
		return err
	}
	for _, r := range shown {
		item := repository{Repository: r}
		for _, column := range m.Columns {
			if column.Repository == r.Name {
				item.Results = append(item.Results, column)
			}
		}
		if slices.ContainsFunc(item.Results, func(c build.Column) bool { return c.Code == "published" }) {
			item.Published = publish.URLPath(p.Project, r.Name)
		}
		p.List = append(p.List, item)
	}
	return nil
}

func pathOf(d instance.Distribution) obsxml.Path {
	return obsxml.Path{Project: d.Project, Repository: d.Repository}
}

func amend(c *ui.Call, change func(*obsxml.Project) error) error {
	return c.Projects.Amend(c.Ctx, c.Actor, c.Path("project"), project.Edit{Force: c.Checked("force")}, change)
}

func add(meta *obsxml.Project, r obsxml.Repository) error {
	if meta.Repository(r.Name) != nil {
		return fault.Conflict("repository_exists", "The project has a repository %s already. In expert mode you can choose another name", r.Name)
	}
	meta.Repositories = append(meta.Repositories, r)
	return nil
}

func addDistribution(c *ui.Call) error {
	distributions, err := c.Instance.Distributions(c.Ctx, c.Actor)
	if err != nil {
		return err
	}
	i := slices.IndexFunc(distributions, func(d instance.Distribution) bool { return pathOf(d).String() == c.Field("distribution") })
	if i < 0 {
		return fault.NotFound("not_found", "There is no distribution %.200q", c.Field("distribution"))
	}
	d := distributions[i]
	if len(d.Archs) == 0 {
		base, err := c.Projects.Get(c.Ctx, c.Actor, d.Project, false)
		if err != nil {
			return err
		}
		r, err := base.Repository(d.Repository)
		if err != nil {
			return err
		}
		d.Archs = r.Archs
	}
	return c.Done(amend(c, func(meta *obsxml.Project) error {
		return add(meta, obsxml.Repository{Name: d.RepoName, Paths: []obsxml.Path{pathOf(d)}, Archs: d.Archs})
	}), "The project now builds for "+d.Name+", in the repository "+d.RepoName+".")
}

func findRepository(meta *obsxml.Project, name string) (*obsxml.Repository, error) {
	if r := meta.Repository(name); r != nil {
		return r, nil
	}
	return nil, fault.NotFound("unknown_repository", "project %s has no repository %.200q", meta.Name, name)
}

func removeRepository(c *ui.Call) error {
	name := c.Param("name")
	return returnTo(c, "repositories", amend(c, func(meta *obsxml.Project) error {
		if _, err := findRepository(meta, name); err != nil {
			return err
		}
		meta.Repositories = slices.DeleteFunc(meta.Repositories, func(r obsxml.Repository) bool { return r.Name == name })
		// No grid would show what is set for it.
		for _, flag := range []*obsxml.Flag{meta.Build, meta.Publish, meta.UseForBuild, meta.DebugInfo} {
			if its := func(s obsxml.Scope) bool { return s.Repository == name }; flag != nil {
				flag.Enable, flag.Disable = slices.DeleteFunc(flag.Enable, its), slices.DeleteFunc(flag.Disable, its)
			}
		}
		return nil
	}), "The repository "+name+" is removed.")
}
