package talk

import (
	"cmp"
	"html/template"
	"slices"
	"strconv"

	"github.com/packhouse-build/packhouse/internal/comment"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

// Area has the routes.
var Area = ui.Area{Files: files, Routes: []ui.Route{
	{Pattern: "GET /talk", Params: "project package request before", Handle: showEarlier},
	{Pattern: "GET /talk/{id}", Params: "page", Handle: showHistory},
	{Pattern: "POST /talk", Params: "project package request parent action file old line version", Handle: add},
	{Pattern: "POST /talk/{id}/edit", Handle: edit},
	{Pattern: "POST /talk/{id}/delete", Handle: remove},
}}

var (
	earlierTemplate = ui.Parse(files, "earlier.html")
	historyTemplate = ui.Parse(files, "history.html")
)

// SubjectOf returns what the parameters project, package and request name.
func SubjectOf(c *ui.Call) (comment.Subject, error) {
	id, err := c.Number("request")
	return comment.Subject{Project: c.Param("project"), Package: c.Param("package"), Request: id}, err
}

// Address returns that of a subject's page.
func Address(on comment.Subject) string {
	switch {
	case on.Request != 0:
		return ui.URL("/request/show", on.Request)
	case on.Package != "":
		return ui.URL("/package/show", on.Project, on.Package)
	}
	return ui.URL("/project/show", on.Project)
}

func crumbs(on comment.Subject) []ui.Link { return []ui.Link{{Text: on.String(), URL: Address(on)}} }

func showEarlier(c *ui.Call) error {
	on, err := SubjectOf(c)
	before, err2 := c.Number("before")
	if err = cmp.Or(err, err2); err != nil {
		return err
	}
	t, err := load(c, on, before)
	if err != nil {
		return err
	}
	section, err := parts.Fragment("section", t)
	if err != nil {
		return err
	}
	return c.Render(earlierTemplate, &struct {
		ui.Page
		Section template.HTML
	}{ui.Page{Title: "Earlier comments", Crumbs: crumbs(t.On)}, section})
}

func showHistory(c *ui.Call) error {
	id, err := c.Number("id")
	pager, err2 := c.Pager(5)
	if err = cmp.Or(err, err2); err != nil {
		return err
	}
	present, err := c.Comments.Get(c.Ctx, c.Actor, id)
	if err != nil {
		return err
	}
	versions, err := c.Comments.History(c.Ctx, c.Actor, id)
	if err != nil {
		return err
	}
	versions = append(versions, present)
	slices.Reverse(versions)
	return c.Render(historyTemplate, &struct {
		ui.Page
		Versions []comment.Comment
		Pager    *ui.Pager
	}{ui.Page{Title: "Comment by " + present.User, Crumbs: crumbs(present.On)}, ui.Cut(pager, versions), pager})
}

func add(c *ui.Call) error {
	on, err := SubjectOf(c)
	parent, err2 := c.Number("parent")
	action, err3 := c.Number("action")
	line, err4 := c.Number("line")
	if err = cmp.Or(err, err2, err3, err4); err != nil {
		return err
	}
	var id int64
	if parent != 0 {
		id, err = c.Comments.Add(c.Ctx, c.Actor, on, parent, c.Text("text"))
	} else {
		anchor := comment.Anchor{Action: action, File: c.Param("file"), Old: c.Flag("old"), Line: line, Version: c.Param("version")}
		id, err = c.Comments.AddAt(c.Ctx, c.Actor, on, anchor, c.Text("text"))
	}
	if err != nil {
		return err
	}
	// A page of earlier comments would not show the new one.
	return c.Redirect(ui.Query(c.Origin(), "before", "")+fragment(id), "")
}

func fragment(id int64) string { return "#comment-" + strconv.FormatInt(id, 10) }

func edit(c *ui.Call) error {
	id, err := c.Number("id")
	if err == nil {
		err = c.Comments.Edit(c.Ctx, c.Actor, id, c.Text("text"))
	}
	if err != nil {
		return err
	}
	return c.Redirect(c.Origin()+fragment(id), "")
}

func remove(c *ui.Call) error {
	id, err := c.Number("id")
	if err != nil {
		return err
	}
	return c.Done(c.Comments.Delete(c.Ctx, c.Actor, id), "The comment is deleted.")
}
