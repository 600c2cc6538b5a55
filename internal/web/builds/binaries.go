package builds

import (
	"slices"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/publish"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

// filesPerPage holds for each architecture, and maxRoot bounds the packages shown of its root.
const filesPerPage, maxRoot = 200, 1000

var (
	binariesTemplate = ui.Parse(files, "binaries.html", "unit.html")
	binaryTemplate   = ui.Parse(files, "binary.html")
)

type binariesPage struct {
	Page
	Products []product
	Pager    *ui.Pager
}

// product is what one architecture has.
type product struct {
	*build.Product
	Row Row
	// Installed counts the packages of the root, of which Root may have fewer.
	Installed int
}

func showBinaries(c *ui.Call) (err error) {
	p := &binariesPage{}
	if p.Page, err = packagePage(c); err != nil {
		return err
	}
	if p.Pager, err = c.Pager(filesPerPage); err != nil {
		return err
	}
	ref := RefOf(c)
	rows, err := results(c, ref.Project, ref.Unit, build.Filter{Repositories: []string{ref.Repository}})
	if err != nil {
		return err
	}
	most := 0
	for _, row := range rows {
		made, err := c.Builds.Product(c.Ctx, c.Actor, row.Ref)
		if err != nil {
			return err
		}
		p.Products, most = append(p.Products, product{made, row, len(made.Root)}), max(most, len(made.Files))
		made.Files = made.Files[min(len(made.Files), p.Pager.Offset):min(len(made.Files), p.Pager.Offset+filesPerPage)]
		made.Root = made.Root[:min(len(made.Root), maxRoot)]
	}
	p.Pager.Of(most)
	p.Title = "Binaries · " + ref.Unit + " · " + ref.Repository
	return c.Render(binariesTemplate, p)
}

// Link returns the address of a page about one of the unit's files.
func (r Row) Link(page, file string) string { return To(page, r.Ref, file) }

func findResult(c *ui.Call) (build.File, error) {
	made, err := c.Builds.Product(c.Ctx, c.Actor, RefOf(c))
	if err != nil {
		return build.File{}, err
	}
	name := c.Path("file")
	switch i := slices.IndexFunc(made.Files, func(f build.File) bool { return f.Name == name }); {
	case i >= 0:
		return made.Files[i], nil
	case made.Withheld != nil && publish.RevealsSources(name):
		return build.File{}, made.Withheld
	}
	return build.File{}, fault.NotFound("unknown_binary", "the package has no result %.255q; a newer build may have replaced it", name)
}

func downloadBinary(c *ui.Call) error {
	f, err := findResult(c)
	if err != nil {
		return err
	}
	content, err := c.Builds.Open(c.Ctx, f)
	if err != nil {
		return err
	}
	defer content.Close()
	return c.Download(f.Name, string(f.Blob), content)
}

type binaryPage struct {
	Page
	File build.File
	// Contents is nil unless the file is a package.
	Contents *contents
	Pager    *ui.Pager
}

func showBinary(c *ui.Call) (err error) {
	p := &binaryPage{}
	if p.Page, err = UnitPage(c, c.Path("file")); err != nil {
		return err
	}
	if p.File, err = findResult(c); err != nil {
		return err
	}
	if p.Pager, err = c.Pager(filesPerPage); err != nil {
		return err
	}
	content, err := c.Builds.Open(c.Ctx, p.File)
	if err != nil {
		return err
	}
	defer content.Close()
	if p.Contents, err = readContents(c.Ctx, p.File.Name, content, c.Param("path"), p.Pager); err != nil {
		return err
	}
	return c.Render(binaryTemplate, p)
}
