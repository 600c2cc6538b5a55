package publications

import (
	"fmt"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/publish"
	"github.com/packhouse-build/packhouse/internal/web/download"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

const differencesPerPage = 200

var publicationTemplate = ui.Parse(files, "publication.html", "common.html")

type publicationPage struct {
	repositoryPage
	Shown publish.Publication
	// URL is the path to install from.
	URL  string
	Ways []download.Way
	// From is the publication that it is compared with, and Previous the one before it. 0 is none.
	From, Previous int64
	Differences    []publish.Difference
	Paging         *ui.Pager
}

func showPublication(c *ui.Call) (err error) {
	p := &publicationPage{}
	if err := p.place(c); err != nil {
		return err
	}
	serial, err := c.Number("publication")
	if err != nil {
		return err
	}
	if p.Shown, p.Previous, err = c.Publisher.Publication(c.Ctx, c.Actor, p.Project, p.Repository, serial); err != nil {
		return err
	}
	if p.History, err = c.Publisher.History(c.Ctx, c.Actor, p.Project, p.Repository, 0, 0); err != nil {
		return err
	}
	if err := p.compare(c); err != nil {
		return err
	}
	p.URL = publish.HistoryPath(p.Project, p.Repository, serial)
	from := download.Origin{Project: p.Project, Repository: p.Repository, URL: c.Address() + p.URL}
	if p.Private {
		from.Login = c.Actor.Login
	}
	p.Ways = from.Switch(p.Shown.Formats)
	p.Title = fmt.Sprintf("Publication %d of %s · %s", serial, p.Repository, p.Project)
	return c.Render(publicationTemplate, p)
}

func (p *publicationPage) compare(c *ui.Call) (err error) {
	if p.From = p.Previous; c.Param("from") != "" {
		if p.From, err = c.Number("from"); err != nil {
			return err
		}
	}
	if p.Paging, err = c.Pager(differencesPerPage); err != nil {
		return err
	}
	differences, err := c.Publisher.Compare(c.Ctx, c.Actor, p.Project, p.Repository, p.From, p.Shown.Serial)
	sought := strings.ToLower(strings.TrimSpace(c.Param("q")))
	p.Differences = ui.Cut(p.Paging, slices.DeleteFunc(differences, func(d publish.Difference) bool {
		return !strings.Contains(strings.ToLower(d.Name), sought)
	}))
	return err
}

func pin(c *ui.Call) error {
	serial, err := c.Number("publication")
	if err == nil {
		err = c.Publisher.Pin(c.Ctx, c.Actor, c.Path("project"), c.Path("repository"), serial, c.Field("comment"))
	}
	return c.Done(err, fmt.Sprintf("Publication %d is pinned.", serial))
}

// unpin leads to the history, as the publication may be gone at once.
func unpin(c *ui.Call) error {
	serial, err := c.Number("publication")
	if err == nil {
		err = c.Publisher.Unpin(c.Ctx, c.Actor, c.Path("project"), c.Path("repository"), serial)
	}
	if err != nil {
		return err
	}
	return c.Redirect(historyAddress(c), fmt.Sprintf("Publication %d is no longer pinned.", serial))
}

func rollBack(c *ui.Call) error {
	serial, err := c.Number("publication")
	if err == nil {
		err = c.Publisher.RollBack(c.Ctx, c.Actor, c.Path("project"), c.Path("repository"), serial, c.Field("comment"))
	}
	if err != nil {
		return err
	}
	return c.Redirect(historyAddress(c), fmt.Sprintf("The repository goes back to publication %d.", serial))
}
