package inbox

import (
	"cmp"
	"maps"
	"slices"
	"strconv"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/notify"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var listTemplate = ui.Parse(files, "list.html")

// pageSize is how many notifications a page has, and maxFacets how many projects or groups it offers as filters.
const pageSize, maxFacets = 50, 30

type listPage struct {
	ui.Page
	Filter notify.Filter
	Items  []notify.Notification
	Pager  *ui.Pager
	Facets []facets
	// Target is where the form goes.
	Target string
}

// facets are the values that one filter can have.
type facets struct {
	Label  string
	Values []facet
}

type facet struct {
	ui.Link
	Count int
}

func filterOf(c *ui.Call) (notify.Filter, error) {
	state := c.Param("state")
	if state != "" && state != "read" && state != "unread" {
		return notify.Filter{}, fault.Invalid("invalid_parameter", "The state is read or unread, not %.60q", state)
	}
	upTo, err := c.Number("upto")
	return notify.Filter{Read: state == "read", Kind: c.Param("kind"), Project: c.Param("project"), Group: c.Param("group"), UpTo: upTo}, err
}

// showInbox shares its address with the API, as in OBS.
func showInbox(c *ui.Call) (err error) {
	switch {
	case !c.WantsPage() && !c.Live():
		return ui.ErrNotAPage
	case c.Actor.Anonymous() && !c.Live():
		return c.Redirect(ui.Query("/session/new", "next", c.Here()), "")
	}
	p := &listPage{Page: frame(c, "/my/notifications")}
	if p.Filter, err = filterOf(c); err != nil {
		return err
	}
	tally, changed, err := c.Notifications.Tally(c.Ctx, c.Actor, p.Filter.Read)
	if err != nil {
		return err
	}
	c.Watch(changed)
	if p.Facets = facetsOf(c, tally); c.Live() {
		return c.Render(listTemplate, p)
	}
	if p.Pager, err = c.Pager(pageSize); err != nil {
		return err
	}
	var total int
	if p.Items, total, err = c.Notifications.Inbox(c.Ctx, c.Actor, p.Filter, p.Pager.Offset, pageSize); err != nil {
		return err
	}
	if p.Pager.Of(total); len(p.Items) == 0 {
		if total > 0 {
			// The last page has just been marked.
			return c.Redirect(c.Here("page", ""), "")
		}
		return c.Render(listTemplate, p)
	}
	// What comes in after the page is made has not been seen, and is not among "all".
	newest, _, err := c.Notifications.Inbox(c.Ctx, c.Actor, p.Filter, 0, 1)
	if err != nil {
		return err
	}
	if p.Pager.Offset == 0 || len(newest) == 0 {
		newest = p.Items
	}
	p.Target = c.Here("page", "", "upto", newest[0].ID)
	return c.Render(listTemplate, p)
}

// facetsOf offers one filter at a time, so that each count is what its link leads to.
func facetsOf(c *ui.Call, t notify.Tally) []facets {
	value := func(label, param, name string, count int) facet {
		address := c.Here("page", "", "kind", "", "project", "", "group", "", param, name)
		return facet{ui.Link{Text: label, URL: address, Current: c.Param(param) == name}, count}
	}
	all := value("All", "kind", "", t.All)
	all.Current = c.Param("kind")+c.Param("project")+c.Param("group") == ""
	kinds := facets{"Kind", []facet{all}}
	for _, k := range notify.Kinds {
		if v := value(k.Label, "kind", k.Name, t.Kinds[k.Name]); v.Count > 0 || v.Current {
			kinds.Values = append(kinds.Values, v)
		}
	}
	busiest := func(label, param string, counts map[string]int) facets {
		names := slices.SortedFunc(maps.Keys(counts), func(a, b string) int { return cmp.Or(counts[b]-counts[a], cmp.Compare(a, b)) })
		f := facets{Label: label}
		for _, name := range names[:min(len(names), maxFacets)] {
			f.Values = append(f.Values, value(name, param, name, counts[name]))
		}
		return f
	}
	return []facets{kinds, busiest("Project", "project", t.Projects), busiest("Group", "group", t.Groups)}
}

// mark takes the button that was pressed: that of all, of those chosen, or of one.
func mark(c *ui.Call) error {
	filter, err := filterOf(c)
	if err != nil {
		return err
	}
	if c.Checked("all") {
		n, err := c.Notifications.MarkAll(c.Ctx, c.Actor, filter)
		return marked(c, n, !filter.Read, err)
	}
	chosen := c.Fields("id")
	if c.Checked("only") {
		chosen = c.Fields("only")
	}
	if len(chosen) == 0 {
		return fault.Invalid("missing_parameter", "Choose some notifications first")
	}
	ids := make([]int64, len(chosen))
	for i, text := range chosen {
		if ids[i], err = strconv.ParseInt(text, 10, 64); err != nil {
			return fault.Invalid("invalid_parameter", "A notification has a number, not %.60q", text)
		}
	}
	n, err := c.Notifications.Mark(c.Ctx, c.Actor, ids, !filter.Read)
	return marked(c, n, !filter.Read, err)
}

// markSeen is the button on the page of what notifications are about.
func markSeen(c *ui.Call) error {
	number, err := c.Number("request")
	upTo, upToErr := c.Number("upto")
	if err = cmp.Or(err, upToErr); err != nil {
		return err
	} else if number == 0 && c.Param("project") == "" {
		return fault.Invalid("missing_parameter", "This form needs a request or a project")
	}
	n, err := c.Notifications.MarkAll(c.Ctx, c.Actor, notify.Filter{About: account.Watch{Project: c.Param("project"), Package: c.Param("package"), Request: number}, UpTo: upTo})
	return marked(c, n, true, err)
}

func marked(c *ui.Call, n int64, read bool, err error) error {
	state := "unread"
	if read {
		state = "read"
	}
	return c.Done(err, ui.Count(n, "notification is", "notifications are")+" marked as "+state+".")
}
