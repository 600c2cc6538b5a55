package publications

import (
	"github.com/packhouse-build/packhouse/internal/publish"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

const publicationsPerPage = 50

var historyTemplate = ui.Parse(files, "history.html", "common.html")

type historyPage struct {
	repositoryPage
	Paging *ui.Pager
}

// Days returns the retention period.
func (p *historyPage) Days() int { return int(p.Retention.Hours() / 24) }

func showHistory(c *ui.Call) (err error) {
	p := &historyPage{}
	if err := p.place(c); err != nil {
		return err
	}
	if p.Paging, err = c.Pager(publicationsPerPage); err != nil {
		return err
	}
	c.Watch(c.Publisher.Watch(publish.Ref{ProjectID: p.At.Project.ID, Repository: p.Repository}))
	if p.History, err = c.Publisher.History(c.Ctx, c.Actor, p.Project, p.Repository, p.Paging.Offset, p.Paging.Size); err != nil {
		return err
	}
	p.Paging.Of(p.Total)
	p.Title = "Publications of " + p.Repository + " · " + p.Project
	return c.Render(historyTemplate, p)
}

func resume(c *ui.Call) error {
	if err := c.Publisher.Resume(c.Ctx, c.Actor, c.Path("project"), c.Path("repository")); err != nil {
		return err
	}
	return c.Redirect(historyAddress(c), "The rollback has ended. The latest builds are being published.")
}
