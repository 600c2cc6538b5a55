package packages

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/branch"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/source"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var branchTemplate = ui.Parse(files, "branch.html")

type branchPage struct {
	ui.PlacePage
	Devel *obsxml.Linked
	// Existing are branches that the viewer might rather go on with.
	Existing []obsxml.Linked
}

func showBranch(c *ui.Call) (err error) {
	p := &branchPage{}
	if p.PlacePage, err = c.Place("show"); err != nil {
		return err
	}
	p.Title, p.Devel = "Branch "+p.Title, develOf(p.PlacePage)
	// The service's words are fixed, as osc reads the name from them too.
	if refused, ok := errors.AsType[*fault.Error](c.Refusal()); ok && refused.Code == "double_branch_package" {
		_, name, _ := strings.Cut(refused.Error(), "exists: ")
		projectName, pkg, _ := strings.Cut(name, "/")
		p.Existing = append(p.Existing, obsxml.Linked{Project: projectName, Package: pkg})
	}
	linkers, err := c.Sources.Linked(c.Ctx, c.Actor, p.Project, p.Package)
	if err != nil {
		return err
	}
	for _, l := range linkers {
		own := obsxml.Linked{Project: l.Project, Package: l.Package}
		if strings.HasPrefix(l.Project+":", project.Home(c.Actor.Login)+":") && !slices.Contains(p.Existing, own) && len(p.Existing) < linkersShown {
			p.Existing = append(p.Existing, own)
		}
	}
	return c.Render(branchTemplate, p)
}

func makeBranch(c *ui.Call) error {
	return branchAs(c, branch.Order{
		Project: c.Path("project"), Package: c.Path("package"), Rev: c.Param("rev"), IgnoreDevel: c.Checked("ignore_devel"),
		TargetProject: c.Field("target_project"), TargetPackage: c.Field("target_package"),
		AddRepositories: c.Checked("add_repositories"), Hidden: c.Checked("hidden"),
	})
}

func branchAs(c *ui.Call, o branch.Order) error {
	r, err := c.Branches.Branch(c.Ctx, c.Actor, o)
	return arrive(c, err, r.TargetProject, r.TargetPackage, "This is your branch of "+r.SourceProject+"/"+r.SourcePackage+". Change its files, and then submit it.")
}

// link adds a package to a project that follows one which exists.
func link(c *ui.Call) error {
	from := obsxml.Linked{Project: c.Field("from_project"), Package: c.Field("from_package")}
	to := source.Target{Project: c.Path("project"), Package: cmp.Or(c.Field("target_package"), from.Package), Comment: "Link to " + from.String()}
	switch c.Field("kind") {
	case "branch":
		return branchAs(c, branch.Order{Project: from.Project, Package: from.Package, IgnoreDevel: true, TargetProject: to.Project, TargetPackage: to.Package})
	case "link":
		return arrive(c, c.Sources.NewLink(c.Ctx, c.Actor, to, from), to.Project, to.Package, "The link is created.")
	}
	return fault.Invalid("invalid_parameter", "Choose a branch or a link")
}
