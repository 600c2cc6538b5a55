package requests

import (
	"cmp"
	"fmt"
	"html/template"

	"github.com/packhouse-build/packhouse/internal/comment"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/source"
	"github.com/packhouse-build/packhouse/internal/web/changes"
	"github.com/packhouse-build/packhouse/internal/web/stagings"
	"github.com/packhouse-build/packhouse/internal/web/talk"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

const diffsPerPage = 10

var changesTemplate = parse("changes.html", "decide.html", "reviews.html")

type changesPage struct {
	requestPage
	Parts []actionPart
	// Paging is nil if the page shows one action alone.
	Paging *ui.Pager
	// Since, unless 0, is the one of Superseded that the request is compared with.
	Since      int64
	Superseded []int64

	talk    *talk.Talk
	threads []talk.Thread
}

type actionPart struct {
	numbered
	HTML template.HTML
	// Problem says why there is no diff.
	Problem  string
	Outdated []talk.Thread
}

func prefixOf(number int64) string { return fmt.Sprint("a", number) }

func spotOf(at comment.Anchor) changes.Spot {
	return changes.Spot{File: at.File, Old: at.Old, Line: at.Line}
}

func showChanges(c *ui.Call) (err error) {
	p := &changesPage{}
	if p.requestPage, err = load(c, "changes", request.NoHistory); err != nil {
		return err
	}
	if p.Since, err = c.Number("diff_to_superseded"); err != nil {
		return err
	}
	actions, err := p.choose()
	if err != nil {
		return err
	}
	if c.Flag("raw") {
		if !actions[0].HasDiff() {
			return fault.NotFound("not_found", "This action changes no sources")
		}
		return changes.Download(c, p.compare(actions[0]), actions[0].Target.Package)
	}
	if p.talk, err = talk.Load(c, comment.Subject{Request: p.Request.ID}); err != nil {
		return err
	}
	if p.threads, err = p.talk.Threads(); err != nil {
		return err
	}
	sheet := changes.NewSheet(c)
	for _, a := range actions {
		part, err := p.show(sheet, a)
		if err != nil {
			return err
		}
		p.Parts = append(p.Parts, part)
	}
	if p.Superseded, err = p.superseded(); err != nil {
		return err
	}
	if p.May, err = c.Requests.Choices(c.Ctx, c.Actor, p.Request.Request); err != nil {
		return err
	}
	if p.Standing, err = stagings.StandingOf(c, p.Request.Request); err != nil {
		return err
	}
	return c.Render(changesTemplate, p)
}

// choose returns the actions of this page.
func (p *changesPage) choose() (_ []numbered, err error) {
	if p.Request.ActionCount == 1 || p.Param("action") != "" || p.Param("file") != "" || p.Flag("raw") {
		a, err := p.chosenAction()
		return []numbered{a}, err
	}
	if p.Paging, err = p.Pager(diffsPerPage); err != nil {
		return nil, err
	}
	return ui.Cut(p.Paging, p.actions()), nil
}

func (p *changesPage) compare(a numbered) changes.Compare {
	return func(o source.DiffOptions) (*source.Diff, error) {
		if p.Since == 0 {
			return p.Requests.DiffOf(p.Ctx, p.Actor, a.Action, o)
		}
		page, _, err := p.Requests.Diff(p.Ctx, p.Actor, p.Request.ID, request.DiffOptions{DiffOptions: o, Page: request.Page{Limit: 1, Offset: a.Number - 1}, Superseded: p.Since})
		if err != nil {
			return nil, err
		}
		return page[0].Diff, nil
	}
}

// Alone returns the address of the page that has no other action.
func (p *changesPage) Alone(number int) string {
	return ui.Query(p.To("changes"), "action", number, "diff_to_superseded", p.Since)
}

func (p *changesPage) show(sheet *changes.Sheet, a numbered) (actionPart, error) {
	if !a.HasDiff() {
		return actionPart{numbered: a}, nil
	}
	number := int64(a.Number)
	part := changes.Part{Compare: p.compare(a), Prefix: prefixOf(number)}
	if p.Paging != nil {
		part.Address = p.Alone(a.Number)
	}
	// Comments are on the diff against the target, whose old lines are not those of an earlier request.
	var threads []talk.Thread
	for _, t := range p.threads {
		if t.Anchor.File != "" && t.Anchor.Action == number-1 && p.Since == 0 {
			threads, part.Threads = append(threads, t), append(part.Threads, changes.Thread{Spot: spotOf(t.Anchor), Version: t.Anchor.Version, HTML: t.HTML})
		}
	}
	if !p.Actor.Anonymous() && p.Since == 0 {
		part.Form = func(at changes.Spot, version string) (template.HTML, error) {
			return p.talk.Form(comment.Anchor{Action: number - 1, File: at.File, Old: at.Old, Line: at.Line, Version: version})
		}
	}
	shown, err := sheet.Show(part)
	result := actionPart{numbered: a, HTML: shown.HTML}
	if result.Problem, err = explained(err); result.Problem != "" || err != nil {
		return result, err
	}
	for _, t := range threads {
		if cmp.Or(p.Param("file"), t.Anchor.File) == t.Anchor.File && shown.Note == "" && changes.Version(shown.Diff, t.Anchor.File) != t.Anchor.Version {
			result.Outdated = append(result.Outdated, t)
		}
	}
	return result, nil
}
