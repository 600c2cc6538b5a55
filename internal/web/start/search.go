package start

import (
	"cmp"
	"strings"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/search"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var searchTemplate = ui.Parse(files, "search.html")

type searchPage struct {
	ui.Page
	Words   string
	Groups  []hitGroup
	Pager   *ui.Pager
	Problem string
}

// hitGroup is the projects or the packages that were found.
type hitGroup struct {
	Name string
	search.Page[search.Hit]
	// More is the address of them all, if these are only the first.
	More string
}

// A search shows a taste of each kind, or a page of one.
const taste, searchSize = 12, 50

func find(c *ui.Call) error {
	p := &searchPage{Page: ui.Page{Title: "Search"}, Words: strings.TrimSpace(c.Param("search_text"))}
	pager, err := c.Pager(searchSize)
	if err != nil {
		return err
	}
	only := c.Param("search_for")
	if only != "" && only != "packages" && only != "projects" {
		return fault.Invalid("invalid_parameter", "A search is for packages or for projects, not %.40q", only)
	}
	for _, kind := range []string{"packages", "projects"} {
		if p.Words == "" || cmp.Or(only, kind) != kind {
			continue
		}
		query := search.Query{Match: p.Words, Limit: taste}
		if only != "" {
			query.Offset, query.Limit = int64(pager.Offset), searchSize
		}
		g := hitGroup{Name: kind}
		if g.Page, err = c.Search.Words(c.Ctx, c.Actor, kind == "packages", query); fault.KindOf(err) == fault.KindInvalid {
			p.Problem = ui.Sentence(err.Error())
			break
		} else if err != nil {
			return err
		}
		if only != "" {
			pager.Of(int(g.Matches))
			p.Pager = pager
		} else if g.Matches > taste {
			g.More = c.Here("search_for", kind)
		}
		if g.Matches > 0 {
			p.Groups = append(p.Groups, g)
		}
	}
	return c.Render(searchTemplate, p)
}
