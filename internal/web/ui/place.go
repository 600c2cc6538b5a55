package ui

import (
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

// PlacePage is a Page about a project or a package.
type PlacePage struct {
	Page
	// At is the place, and what the viewer may do there.
	At project.Standing
	// Project and Package are the names in the address. Package is empty for a project.
	Project, Package string
}

// tab is the text of one, and the second segment of its address.
type tab struct{ text, page string }

var (
	projectTabs = []tab{
		{"Overview", "show"}, {"Monitor", "monitor"}, {"Repositories", "repositories"}, {"Requests", "requests"},
		{"Staging", "staging"}, {"Subprojects", "subprojects"}, {"People", "users"}, {"Config", "prjconf"}, {"Attributes", "attributes"},
		{"Keys", "keys"}, {"Meta", "meta"},
	}
	packageTabs = []tab{
		{"Overview", "show"}, {"Revisions", "revisions"}, {"Builds", "history"}, {"Requests", "requests"},
		{"Install", "download"}, {"Flags", "repositories"}, {"People", "users"}, {"Attributes", "attributes"}, {"Meta", "meta"},
	}
)

// Place returns the frame of a page about the {project} in the route's pattern, or about the
// {package} if it has one. current is the second segment of the address of the tab to mark.
func (c *Call) Place(current string) (p PlacePage, err error) {
	p.Project, p.Package = c.Path("project"), c.Path("package")
	return c.PlaceAt(p.Project, p.Package, current)
}

// PlaceAt is Place for given names.
func (c *Call) PlaceAt(projectName, pkg, current string) (p PlacePage, err error) {
	if p.At, err = c.Projects.Standing(c.Ctx, c.Actor, projectName, pkg); err != nil {
		return p, err
	}
	p.Call, p.Project, p.Package, p.Subject = c, projectName, pkg, account.Watch{Project: projectName, Package: pkg}
	p.Heading, p.Lead, p.Crumbs = projectName, p.At.Project.Meta.Title, []Link{{Text: "Projects", URL: "/project"}}
	tabs, name := projectTabs, projectName
	if pkg != "" {
		p.Heading, p.Lead = pkg, p.At.Package.Meta.Title
		p.Crumbs = append(p.Crumbs, Link{Text: projectName, URL: URL("/project/show", projectName)})
		tabs, name = packageTabs, pkg+" · "+projectName
	}
	more, err := c.maintenanceTabs(p.At, current)
	if err != nil {
		return p, err
	}
	p.Title, tabs = name, slices.Concat(tabs[:1], more, tabs[1:])
	if pkg == "" && p.At.Maintains {
		tabs = append(tabs, tab{"Quota", "quota"})
	}
	for _, t := range tabs {
		if p.Tabs = append(p.Tabs, Link{t.text, p.To(t.page), t.page == current}); t.page == current && current != "show" {
			p.Title = t.text + " · " + name
		}
	}
	for _, mark := range []struct {
		text string
		set  bool
	}{
		{"hidden", p.At.Project.Hidden()}, {"locked", p.At.Locked}, {"inherited", p.At.Inherited},
		{"sources protected", p.At.Protects(obsxml.SourceAccess)}, {"binaries protected", p.At.Protects(obsxml.BinaryDownload)},
	} {
		if mark.set {
			p.Marks = append(p.Marks, mark.text)
		}
	}
	return p, nil
}

// maintenanceTabs returns those that only the places of maintenance and of releases have.
func (c *Call) maintenanceTabs(at project.Standing, current string) ([]tab, error) {
	meta := at.Project.Meta
	switch {
	case at.Package != nil:
		// osc too knows a patchinfo by its name.
		if current == "patchinfo" || strings.HasPrefix(at.Package.Name, "patchinfo") {
			return []tab{{"Patchinfo", "patchinfo"}}, nil
		}
		return nil, nil
	case meta.Kind == obsxml.KindMaintenance:
		return []tab{{"Incidents", "incidents"}, {"Maintained", "maintained"}}, nil
	case meta.Kind == obsxml.KindIncident:
		return []tab{{"Incident", "update"}}, nil
	case slices.ContainsFunc(meta.Repositories, func(r obsxml.Repository) bool { return len(r.ReleaseTargets) > 0 && r.ReleaseTargets[0].Trigger == "" }):
		return []tab{{"Update", "update"}}, nil
	}
	if tracked, err := c.Releases.Tracks(c.Ctx, at.Project); !tracked {
		return nil, err
	}
	return []tab{{"Released", "released"}}, nil
}

// To returns /project/PAGE/PROJECT or /package/PAGE/PROJECT/PACKAGE, with more segments after it.
func (p PlacePage) To(page string, more ...any) string {
	if p.Package == "" {
		return URL(URL("/project/"+page, p.Project), more...)
	}
	return URL(URL("/package/"+page, p.Project, p.Package), more...)
}
