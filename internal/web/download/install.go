package download

import (
	"bytes"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/publish"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

// maxUnfolded is up to how many repositories all are shown unfolded.
const maxUnfolded = 2

var (
	installTemplate = ui.Parse(files, "install.html", "offers.html")
	// embeddedTemplate has a layout of its own.
	embeddedTemplate = ui.Parse(files, "embedded.html", "offers.html")
)

type installPage struct {
	ui.PlacePage
	Offers []offer
	// Colors is the address of the stylesheet with those of an embedded page, if it has any.
	Colors string
}

// offer is what one repository has.
type offer struct {
	publish.Downloads
	URL  string
	Ways []Way
	Open bool
}

// Name returns the repository's as people write that of a distribution.
func (o offer) Name() string { return strings.ReplaceAll(o.Repository, "_", " ") }

// Archs returns those that it has binaries for.
func (o offer) Archs() (archs []string) {
	for _, f := range o.Files {
		if !f.Secondary && !slices.Contains(archs, f.Arch) {
			archs = append(archs, f.Arch)
		}
	}
	return archs
}

// Base returns the name of a file.
func (offer) Base(f publish.Download) string { return path.Base(f.Path) }

// Grouped writes a fingerprint as gpg and the package managers do.
func (offer) Grouped(fingerprint string) string {
	return string(bytes.Join(slices.Collect(slices.Chunk([]byte(strings.ToUpper(fingerprint)), 4)), []byte(" ")))
}

func loadInstall(c *ui.Call, project, pkg string) (p *installPage, err error) {
	p = &installPage{}
	if p.PlacePage, err = c.PlaceAt(project, pkg, "download"); err != nil {
		return nil, err
	}
	only := c.Param("repository")
	if only != "" {
		if _, err := p.At.Project.Repository(only); err != nil {
			return nil, err
		}
	}
	all, err := c.Publisher.Downloads(c.Ctx, c.Actor, project, pkg, only)
	for _, d := range all {
		o := offer{Downloads: d, URL: publish.URLPath(project, d.Repository), Open: len(all) <= maxUnfolded}
		from := Origin{Project: project, Repository: d.Repository, URL: c.Address() + o.URL}
		if d.Private {
			from.Login = c.Actor.Login
		}
		o.Ways = from.ways(d, pkg)
		p.Offers = append(p.Offers, o)
	}
	return p, err
}

func showInstall(c *ui.Call) error {
	p, err := loadInstall(c, c.Path("project"), c.Path("package"))
	if err != nil {
		return err
	}
	return c.Render(installTemplate, p)
}

// Badge returns the address of the package's.
func (p *installPage) Badge() string {
	return ui.URL("/projects", p.Project, "packages", p.Package, "badge.svg")
}

// Markdown returns what shows the badge in a README.
func (p *installPage) Markdown() string {
	return fmt.Sprintf("[![build result](%[1]s%[2]s)](%[1]s%[3]s)", p.Address(), p.Badge(), p.To("show"))
}

// Embedded returns the address of the page without its frame.
func (p *installPage) Embedded() string {
	return ui.Query("/download.html", "project", p.Project, "package", p.Package)
}

// Iframe returns what shows that page on another site.
func (p *installPage) Iframe() string {
	return fmt.Sprintf(`<iframe src="%s%s" title="Install %s" width="100%%" height="600"></iframe>`, p.Address(), strings.ReplaceAll(p.Embedded(), "&", "&amp;"), p.Package)
}

// embeddedPolicy lets any site frame a page. That is safe for one that has no forms.
var embeddedPolicy = strings.NewReplacer("frame-ancestors 'none'", "frame-ancestors *", "form-action 'self'", "form-action 'none'").Replace(ui.Policy)

func showEmbedded(c *ui.Call) error {
	if c.Param("project") == "" || c.Param("package") == "" {
		return fault.Invalid("missing_parameter", "The download page needs the parameters project and package")
	}
	colors, err := readColors(c)
	if err != nil {
		return err
	}
	p, err := loadInstall(c, c.Param("project"), c.Param("package"))
	if err != nil {
		return err
	}
	p.Colors = colors.address()
	c.W.Header().Set("Content-Security-Policy", embeddedPolicy)
	return c.Render(embeddedTemplate, p)
}
