// Package reports has the pages of moderation: reports, cases and the code of conduct.
package reports

import (
	"cmp"
	"embed"
	"slices"
	"strconv"

	"github.com/packhouse-build/packhouse/internal/comment"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/moderation"
	"github.com/packhouse-build/packhouse/internal/web/talk"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

//go:embed *.html style.css
var files embed.FS

const subjectParams = "project package request comment user"

// Area has the routes.
var Area = ui.Area{Files: files, Routes: []ui.Route{
	{Pattern: "GET /code_of_conduct", Handle: showCode},
	{Pattern: "GET /reports", Params: "show before", Access: ui.Login, Handle: list},
	{Pattern: "GET /reports/new", Params: subjectParams, Access: ui.Login, Handle: showForm},
	{Pattern: "POST /reports/new", Params: subjectParams, Handle: report},
	{Pattern: "GET /reports/{id}", Params: "page", Access: ui.Login, Handle: show},
	{Pattern: "POST /reports/{id}/decide", Handle: onCase("The decision is made.", decide)},
	{Pattern: "POST /reports/{id}/measure", Handle: onCase("It is done.", func(c *ui.Call, id int64) error {
		return c.Moderation.Take(c.Ctx, c.Actor, id, moderation.Measure(c.Field("measure")))
	})},
	{Pattern: "POST /reports/{id}/appeal", Handle: onCase("A moderator will look at it again.", func(c *ui.Call, id int64) error {
		return c.Moderation.Appeal(c.Ctx, c.Actor, id, c.Field("reason"))
	})},
	{Pattern: "POST /reports/{id}/dismiss", Handle: onCase("", func(c *ui.Call, id int64) error { return c.Moderation.Dismiss(c.Ctx, c.Actor, id) })},
	{Pattern: "GET /reports/answers", Access: ui.Login, Handle: showAnswers},
	{Pattern: "POST /reports/answers", Params: "id", Handle: onCase("The answer is saved.", func(c *ui.Call, id int64) error {
		return c.Moderation.PutAnswer(c.Ctx, c.Actor, moderation.Answer{ID: id, Title: c.Field("title"), Text: c.Field("text")})
	})},
	{Pattern: "POST /reports/answers/delete", Params: "id", Handle: onCase("The answer is deleted.", func(c *ui.Call, id int64) error {
		return c.Moderation.DeleteAnswer(c.Ctx, c.Actor, id)
	})},
}}

var (
	codeTemplate    = ui.Parse(files, "code.html")
	listTemplate    = ui.Parse(files, "list.html")
	formTemplate    = ui.Parse(files, "form.html")
	caseTemplate    = ui.Parse(files, "case.html")
	answersTemplate = ui.Parse(files, "answers.html")
)

func onCase(notice string, do func(c *ui.Call, id int64) error) func(*ui.Call) error {
	return func(c *ui.Call) error {
		id, err := c.Number("id")
		if err != nil {
			return err
		}
		return c.Done(do(c, id), notice)
	}
}

func address(on moderation.Subject) string {
	switch {
	case on.User != "":
		return ui.URL("/users", on.User)
	case on.Comment != 0:
		return talk.Address(on.Subject) + "#comment-" + strconv.FormatInt(on.Comment, 10)
	}
	return talk.Address(on.Subject)
}

func showCode(c *ui.Call) error {
	text, err := c.Moderation.Code(c.Ctx)
	if err != nil {
		return err
	}
	return c.Render(codeTemplate, &struct {
		ui.Page
		Code string
	}{ui.Page{Title: "Code of conduct"}, text})
}

// frame has tabs only for moderators, as others have just their own cases.
func frame(c *ui.Call, current string) (ui.Page, bool, error) {
	p := ui.Page{Title: "Reports"}
	heed, err := c.Moderation.Heed(c.Ctx, c.Actor, comment.Subject{})
	if heed.Moderator {
		p.Tabs = []ui.Link{
			{Text: "Waiting", URL: "/reports", Current: current == "waiting"},
			{Text: "Decided", URL: "/reports?show=decided", Current: current == "decided"},
			{Text: "Concerning me", URL: "/reports?show=own", Current: current == "own"},
			{Text: "Canned answers", URL: "/reports/answers", Current: current == "answers"},
		}
	}
	return p, heed.Moderator, err
}

func list(c *ui.Call) error {
	before, err := c.Number("before")
	if err != nil {
		return err
	}
	which := moderation.Selection(cmp.Or(c.Param("show"), string(moderation.Waiting)))
	page, moderator, err := frame(c, string(which))
	if err != nil {
		return err
	}
	if !moderator && c.Param("show") == "" {
		which = moderation.Own
	}
	cases, err := c.Moderation.Cases(c.Ctx, c.Actor, which, before)
	if err != nil {
		return err
	}
	var older string
	if len(cases) == moderation.MaxList {
		older = c.Here("before", cases[len(cases)-1].ID)
	}
	return c.Render(listTemplate, &struct {
		ui.Page
		Which moderation.Selection
		Cases []moderation.Case
		Older string
	}{page, which, cases, older})
}

func subjectOf(c *ui.Call) (moderation.Subject, error) {
	on, err := talk.SubjectOf(c)
	id, err2 := c.Number("comment")
	return moderation.Subject{Subject: on, Comment: id, User: c.Param("user")}, cmp.Or(err, err2)
}

func showForm(c *ui.Call) error {
	on, err := subjectOf(c)
	if err != nil {
		return err
	}
	t, err := c.Moderation.Find(c.Ctx, c.Actor, on)
	if err != nil {
		return err
	}
	return c.Render(formTemplate, &struct {
		ui.Page
		moderation.Target
		Categories []string
	}{ui.Page{Title: "Report", Narrow: true, Crumbs: []ui.Link{{Text: t.On.String(), URL: address(t.On)}}}, t, moderation.Categories})
}

func report(c *ui.Call) error {
	on, err := subjectOf(c)
	if err != nil {
		return err
	}
	id, err := c.Moderation.Report(c.Ctx, c.Actor, moderation.Report{On: on, Category: c.Field("category"), Reason: c.Field("reason"), Author: c.Checked("author")})
	if err != nil {
		return err
	}
	return c.Redirect(ui.URL("/reports", id), "Thank you. A moderator will look at it.")
}

type casePage struct {
	ui.Page
	moderation.File
	Link    string
	Answers []moderation.Answer
	Pager   *ui.Pager
}

// measureWords are the text of a measure's button, and what the case then says was done.
var measureWords = map[moderation.Measure][2]string{
	moderation.Hide: {"Hide the comment", "hid the comment"}, moderation.Permit: {"Show the comment again", "showed the comment again"},
	moderation.Silence: {"Bar from commenting", "barred the user from commenting"}, moderation.Unsilence: {"Allow commenting", "let the user comment again"},
	moderation.Lock: {"Lock the account", "locked the account"}, moderation.Unlock: {"Unlock the account", "unlocked the account"},
	moderation.Remove: {"Delete it", "deleted it"}, moderation.Restore: {"Restore it", "restored it"},
	moderation.Erase: {"Erase the comment for good", "erased the comment"}, moderation.Revoke: {"Revoke the request", "revoked the request"},
}

func (*casePage) Button(m moderation.Measure) string { return measureWords[m][0] }
func (*casePage) Deed(label string) string           { return measureWords[moderation.Measure(label)][1] }

func show(c *ui.Call) error {
	id, err := c.Number("id")
	pager, err2 := c.Pager(5)
	if err = cmp.Or(err, err2); err != nil {
		return err
	}
	p := &casePage{Page: ui.Page{Title: "Case " + strconv.FormatInt(id, 10), Crumbs: []ui.Link{{Text: "Reports", URL: "/reports"}}}, Pager: pager}
	if p.File, err = c.Moderation.File(c.Ctx, c.Actor, id); err != nil {
		return err
	}
	slices.Reverse(p.Versions)
	p.Link, p.Versions = address(p.On), ui.Cut(pager, p.Versions)
	if p.Moderator {
		if p.Answers, err = c.Moderation.Answers(c.Ctx, c.Actor); err != nil {
			return err
		}
	}
	return c.Render(caseTemplate, p)
}

func decide(c *ui.Call, id int64) error {
	reason := c.Field("reason")
	if chosen := c.Field("answer"); chosen != "" {
		answers, err := c.Moderation.Answers(c.Ctx, c.Actor)
		if err != nil {
			return err
		}
		i := slices.IndexFunc(answers, func(a moderation.Answer) bool { return strconv.FormatInt(a.ID, 10) == chosen })
		if i < 0 {
			return fault.NotFound("not_found", "That canned answer is gone")
		}
		if reason != "" {
			reason = "\n\n" + reason
		}
		reason = answers[i].Text + reason
	}
	return c.Moderation.Decide(c.Ctx, c.Actor, id, moderation.State(c.Field("verdict")), reason)
}

func showAnswers(c *ui.Call) error {
	answers, err := c.Moderation.Answers(c.Ctx, c.Actor)
	page, _, err2 := frame(c, "answers")
	if err = cmp.Or(err, err2); err != nil {
		return err
	}
	// The last is the form for a new one.
	return c.Render(answersTemplate, &struct {
		ui.Page
		Answers []moderation.Answer
	}{page, append(answers, moderation.Answer{})})
}
