package requests

import (
	"cmp"
	"fmt"
	"html/template"
	"slices"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/comment"
	"github.com/packhouse-build/packhouse/internal/issue"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/source"
	"github.com/packhouse-build/packhouse/internal/web/changes"
	"github.com/packhouse-build/packhouse/internal/web/stagings"
	"github.com/packhouse-build/packhouse/internal/web/talk"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

// Bounds on the conversation's page. It compares names for maxCompared actions at most, to tell
// which threads are outdated.
const momentsPerPage, glanceActions, glanceIssues, maxCompared = 50, 5, 20, 10

var conversationTemplate = parse("conversation.html", "decide.html", "reviews.html")

type conversationPage struct {
	requestPage
	Results
	Moments []moment
	Paging  *ui.Pager
	// Reply is the form for a comment.
	Reply template.HTML
	// Differing and Mentions describe the diff of a request that has one action.
	Differing  int
	Mentions   []issue.Mention
	Superseded []int64

	names map[int64]*source.Diff
}

// moment is an entry of the history, or else a thread of comments.
type moment struct {
	request.Entry
	// By is whose review the entry is about, if it is about one.
	By     request.Reviewer
	Thread talk.Thread
	// Line is the address of the line that the thread is on, unless it is Outdated.
	Line     string
	Outdated bool
}

// Mood is the state whose sign suits the entry.
func (m moment) Mood() string {
	for _, state := range []string{"accepted", "declined", "revoked", "superseded"} {
		if strings.Contains(m.Description, " got "+state) {
			return state
		}
	}
	return ""
}

func showConversation(c *ui.Call) (err error) {
	p, detail := &conversationPage{names: map[int64]*source.Diff{}}, request.FullHistory
	if c.Live() {
		detail = request.NoHistory
	}
	if p.requestPage, err = load(c, "", detail); err != nil {
		return err
	}
	all := p.actions()
	if p.Results, err = loadResults(c, p.Request.Request, all[:min(len(all), glanceActions)]); err != nil {
		return err
	}
	if p.Standing, err = stagings.StandingOf(c, p.Request.Request); err != nil {
		return err
	}
	if !c.Live() {
		if p.May, err = c.Requests.Choices(c.Ctx, c.Actor, p.Request.Request); err != nil {
			return err
		}
		if p.Superseded, err = p.superseded(); err != nil {
			return err
		}
		if err := cmp.Or(p.loadMoments(), p.describeDiff()); err != nil {
			return err
		}
	}
	return c.Render(conversationTemplate, p)
}

// loadMoments gives the first page the latest ones. Each page runs forward in time.
func (p *conversationPage) loadMoments() (err error) {
	c := p.Call
	if p.Paging, err = c.Pager(momentsPerPage); err != nil {
		return err
	}
	t, err := talk.Load(c, comment.Subject{Request: p.Request.ID})
	if err != nil {
		return err
	}
	threads, err := t.Threads()
	if err != nil {
		return err
	}
	reviewers := map[int64]request.Reviewer{}
	for _, v := range p.Request.Reviews {
		reviewers[v.ID] = v.By
	}
	var all []moment
	// The first entry is the creation, with the description, which stands above.
	for _, e := range p.Request.History[min(1, len(p.Request.History)):] {
		all = append(all, moment{Entry: e, By: reviewers[e.Review]})
	}
	for _, thread := range threads {
		all = append(all, moment{Entry: request.Entry{When: thread.Time}, Thread: thread})
	}
	slices.SortStableFunc(all, func(a, b moment) int { return a.When.Truncate(time.Second).Compare(b.When.Truncate(time.Second)) })
	slices.Reverse(all)
	p.Moments = ui.Cut(p.Paging, all)
	for i := range p.Moments {
		if err := p.locate(&p.Moments[i]); err != nil {
			return err
		}
	}
	slices.Reverse(p.Moments)
	if p.Paging.Offset == 0 {
		p.Reply, err = t.Form(comment.Anchor{})
	}
	return err
}

// locate finds the line that a thread is on.
func (p *conversationPage) locate(m *moment) error {
	at := m.Thread.Anchor
	if at.File == "" {
		return nil
	}
	number := at.Action + 1
	d, err := p.differingNames(number)
	if m.Outdated = d != nil && changes.Version(d, at.File) != at.Version; !m.Outdated {
		id := spotOf(at).ID(prefixOf(number))
		m.Line = ui.Query(p.To("changes"), "action", number, "file", at.File, "line", id) + "#" + id
	}
	return err
}

// differingNames returns nil where it cannot tell.
func (p *conversationPage) differingNames(number int64) (*source.Diff, error) {
	d, known := p.names[number]
	if known || len(p.names) == maxCompared || number < 1 || number > int64(len(p.Request.Actions)) {
		return d, nil
	}
	const scanTime = 2 * time.Second
	d, err := p.Requests.DiffOf(p.Ctx, p.Actor, p.Request.Actions[number-1], source.DiffOptions{Style: source.DiffNames, Budget: source.NewDiffBudget().Within(scanTime)})
	if d != nil && d.Note != "" {
		d = nil
	}
	p.names[number] = d
	_, err = explained(err)
	return d, err
}

func (p *conversationPage) describeDiff() error {
	if p.Request.ActionCount > 1 {
		return nil
	}
	d, err := p.differingNames(1)
	if d == nil {
		return err
	}
	mentions, _, err := p.Issues.InDiff(p.Ctx, d)
	p.Differing, p.Mentions = len(d.Files), mentions[:min(len(mentions), glanceIssues)]
	return err
}

// superseded returns the latest requests with the same first target that this one has superseded.
func (p *requestPage) superseded() ([]int64, error) {
	const most = 10
	ids, _, err := p.Requests.IDs(p.Ctx, p.Actor, request.Filter{
		Project: p.Request.Actions[0].Target.Project, Package: p.Request.Actions[0].Target.Package, Roles: []request.Role{request.AsTarget},
		States: []request.State{request.StateSuperseded}, Match: fmt.Sprint("state/@superseded_by=", p.Request.ID),
	}, request.Page{Limit: most})
	return ids, err
}
