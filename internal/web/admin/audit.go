package admin

import (
	"github.com/packhouse-build/packhouse/internal/audit"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var auditTemplate = ui.Parse(files, "audit.html")

// factsShown is how many a page has for each side of an entry.
const factsShown = 12

type auditPage struct {
	ui.Page
	Found audit.Page
}

type shownFacts struct {
	Facts []string
	More  int
}

// Cut leaves the rest of a large change to the JSON.
func (*auditPage) Cut(facts []string) shownFacts {
	return shownFacts{facts[:min(len(facts), factsShown)], max(len(facts)-factsShown, 0)}
}

func showAudit(c *ui.Call, p ui.Page) error {
	before, err := c.Number("before")
	if err != nil {
		return err
	}
	found, err := c.Audit.Read(c.Ctx, c.Actor, audit.Filter{
		By: c.Param("user"), Action: c.Param("action"), Subject: c.Param("subject"), Address: c.Param("address"), Request: c.Param("request_id"),
		Since: c.Param("since"), Until: c.Param("until"), Before: before,
	})
	if err != nil {
		return err
	}
	return c.Render(auditTemplate, &auditPage{p, found})
}
