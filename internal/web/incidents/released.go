package incidents

import (
	"strings"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/search"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var releasedTemplate = parse("released.html")

const releasedPerPage = 100

type releasedPage struct {
	ui.PlacePage
	Binaries []search.Released
	Paging   *ui.Pager
}

func showReleased(c *ui.Call) (err error) {
	p := &releasedPage{}
	if p.PlacePage, err = c.Place("released"); err != nil {
		return err
	}
	if p.Paging, err = c.Pager(releasedPerPage); err != nil {
		return err
	}
	name, update := strings.TrimSpace(c.Param("name")), strings.TrimSpace(c.Param("update"))
	if strings.ContainsAny(name+update, "'&") {
		return fault.Invalid("invalid_parameter", "Neither the name of a binary nor the id of an update has a quote or an ampersand")
	}
	match := "@project='" + p.Project + "'"
	if name != "" {
		match += " and contains(@name, '" + name + "')"
	}
	if update != "" {
		match += " and updateinfo/@id='" + update + "'"
	}
	found, err := c.Search.Releases(c.Ctx, c.Actor, search.Query{Match: match, Offset: int64(p.Paging.Offset), Limit: releasedPerPage})
	if err != nil {
		return err
	}
	p.Binaries = found.Items
	p.Paging.Of(int(found.Matches))
	return c.Render(releasedTemplate, p)
}
