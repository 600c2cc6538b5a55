package settings

import (
	"cmp"
	"encoding/xml"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var expertTemplate = parse("expert.html")

// usualArchs have their check boxes in view.
var usualArchs = strings.Fields("x86_64 i586 aarch64 armv7l ppc64le s390x riscv64")

// mode is an attribute of a repository that has a few values, of which the first is the default.
type mode struct {
	Field, Title, Value string
	Choices             []modeChoice
}

type modeChoice struct{ Value, Text string }

func modes(r *obsxml.Repository) []mode {
	return []mode{
		{"rebuild", "Rebuild a package", r.Rebuild, []modeChoice{
			{"transitive", "when anything that it is built with changes"},
			{"direct", "when the sources of what it is built with change"},
			{"local", "only when its own sources change"},
		}},
		{"block", "Let a build wait", r.Block, []modeChoice{
			{"all", "for all that it needs and that is being built"},
			{"local", "only for packages of this repository"},
			{"never", "for nothing"},
		}},
		{"linkedbuild", "Build inherited packages", r.LinkedBuild, []modeChoice{
			{"off", "none"},
			{"localdep", "those that need a package built here"},
			{"alldirect", "all of the projects linked directly"},
			{"all", "all"},
		}},
	}
}

// chosen leaves a default out of the meta, unless it was written there.
func (m mode) chosen(c *ui.Call) string {
	if value := c.Field(m.Field); m.Value != "" || value != m.Choices[0].Value {
		return value
	}
	return ""
}

// asXML returns a part of the meta, to show it or to tell whether it has changed.
func asXML(element string, v any) string {
	var text strings.Builder
	e := xml.NewEncoder(&text)
	e.Indent("", "  ")
	_ = e.EncodeElement(v, xml.StartElement{Name: xml.Name{Local: element}}) // meta can always be written
	return text.String()
}

type expertPage struct {
	ui.PlacePage
	// Repository has no name if it is new.
	Repository       *obsxml.Repository
	Present, Paths   string
	Archs, RareArchs []string
	Modes            []mode
}

func showRepository(c *ui.Call) (err error) {
	p := &expertPage{Repository: &obsxml.Repository{Archs: usualArchs[:1]}}
	if p.PlacePage, err = c.Place("repositories"); err != nil {
		return err
	}
	if name := c.Param("name"); name != "" {
		if p.Repository, err = findRepository(p.At.Project.Meta, name); err != nil {
			return err
		}
	}
	for _, path := range p.Repository.Paths {
		p.Paths += path.String() + "\n"
	}
	p.Present, p.Modes, p.Archs = asXML("repository", p.Repository), modes(p.Repository), slices.Clone(usualArchs)
	for _, arch := range obsxml.Architectures() {
		switch {
		case slices.Contains(usualArchs, arch):
		case slices.Contains(p.Repository.Archs, arch):
			p.Archs = append(p.Archs, arch)
		default:
			p.RareArchs = append(p.RareArchs, arch)
		}
	}
	return c.Render(expertTemplate, p)
}

func saveRepository(c *ui.Call) error {
	name := cmp.Or(c.Param("name"), c.Field("name"))
	return returnTo(c, "repositories", amend(c, func(meta *obsxml.Project) error {
		if c.Param("name") == "" {
			r := obsxml.Repository{Name: name}
			if err := readRepository(c, &r); err != nil {
				return err
			}
			return add(meta, r)
		}
		r, err := findRepository(meta, name)
		if err != nil {
			return err
		}
		return cmp.Or(c.CheckSeen(asXML("repository", r), "The repository"), readRepository(c, r))
	}), "The repository "+name+" is saved.")
}

// readRepository leaves alone what the form does not have.
func readRepository(c *ui.Call, r *obsxml.Repository) error {
	r.Paths = nil
	for i, line := range strings.Split(c.Text("paths"), "\n") {
		project, repository, ok := strings.Cut(line, "/")
		if ok {
			r.Paths = append(r.Paths, obsxml.Path{Project: strings.TrimSpace(project), Repository: strings.TrimSpace(repository)})
		} else if strings.TrimSpace(line) != "" {
			return fault.Invalid("invalid_path", "Line %d of the paths must be PROJECT/REPOSITORY, not %.80q", i+1, line)
		}
	}
	// Those that stay keep their order.
	wanted, had := c.Fields("arch"), slices.Clone(r.Archs)
	r.Archs = append(slices.DeleteFunc(r.Archs, func(arch string) bool { return !slices.Contains(wanted, arch) }),
		slices.DeleteFunc(slices.Clone(wanted), func(arch string) bool { return slices.Contains(had, arch) })...)
	m := modes(r)
	r.Rebuild, r.Block, r.LinkedBuild = m[0].chosen(c), m[1].chosen(c), m[2].chosen(c)
	return nil
}
