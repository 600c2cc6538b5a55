// Package talk shows threads of comments, for the pages of projects, packages and requests.
package talk

import (
	"embed"
	"html/template"
	"slices"
	"time"

	"github.com/packhouse-build/packhouse/internal/comment"
	"github.com/packhouse-build/packhouse/internal/moderation"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

//go:embed *.html style.css
var files embed.FS

var parts = ui.Parse(files, "thread.html")

// maxIndent is how deep replies move in. Deeper ones say whom they answer.
const maxIndent = 2

// Talk is the latest comments on one subject, as one viewer sees them.
type Talk struct {
	Call *ui.Call
	comment.Window

	blocked []string
	heed    moderation.Heed
}

// Load reads the latest comments on a subject.
func Load(c *ui.Call, on comment.Subject) (*Talk, error) { return load(c, on, 0) }

func load(c *ui.Call, on comment.Subject, before int64) (t *Talk, err error) {
	t = &Talk{Call: c}
	if t.Window, err = c.Comments.Latest(c.Ctx, c.Actor, on, before); err != nil || len(t.Comments) == 0 {
		return t, err
	}
	if t.blocked, err = c.Moderation.Blocked(c.Ctx, c.Actor); err != nil {
		return nil, err
	}
	t.heed, err = c.Moderation.Heed(c.Ctx, c.Actor, t.On)
	return t, err
}

// Section returns a card with the latest comments on a subject, and the form for another.
func Section(c *ui.Call, on comment.Subject) (template.HTML, error) {
	t, err := Load(c, on)
	if err != nil {
		return "", err
	}
	return parts.Fragment("section", t)
}

// Thread is a comment with its replies.
type Thread struct {
	// ID is 0 for the link to earlier comments.
	ID     int64
	Time   time.Time
	Anchor comment.Anchor
	HTML   template.HTML
}

// remark is a comment in its place.
type remark struct {
	comment.Comment
	Talk   *Talk
	Indent int
	// Answers is the author of its parent, where the indent does not show that.
	Answers                string
	Own, Blocked, Reported bool
	Case                   int64
}

// Threads returns them, the oldest first. A reply to an earlier comment begins a thread.
func (t *Talk) Threads() (threads []Thread, err error) {
	if t.Earlier > 0 && len(t.Comments) > 0 {
		link, err := parts.Fragment("earlier", t)
		if err != nil {
			return nil, err
		}
		threads = append(threads, Thread{Time: t.Comments[0].Created, HTML: link})
	}
	replies := map[int64][]comment.Comment{}
	for _, c := range t.Comments {
		replies[c.ID] = nil
		if _, shown := replies[c.Parent]; !shown {
			replies[0] = append(replies[0], c)
		} else {
			replies[c.Parent] = append(replies[c.Parent], c)
		}
	}
	for _, first := range replies[0] {
		html, err := parts.Fragment("thread", t.walk(nil, replies, first, "", 0))
		if err != nil {
			return nil, err
		}
		threads = append(threads, Thread{first.ID, first.Created, first.Anchor, html})
	}
	return threads, nil
}

func (t *Talk) walk(list []remark, replies map[int64][]comment.Comment, c comment.Comment, answers string, depth int) []remark {
	reported := t.heed.Comments[c.ID]
	r := remark{
		Comment: c, Talk: t, Indent: min(depth, maxIndent), Case: reported.ID, Reported: reported.State.Waits(),
		Own: !c.Deleted() && c.User == t.Call.Actor.Login, Blocked: slices.Contains(t.blocked, c.User),
	}
	if depth > maxIndent {
		r.Answers = answers
	}
	list = append(list, r)
	for _, reply := range replies[c.ID] {
		list = t.walk(list, replies, reply, c.User, depth+1)
	}
	return list
}

// Form returns the one for a new thread, on a line unless anchor is zero.
func (t *Talk) Form(anchor comment.Anchor) (template.HTML, error) {
	if t.Call.Actor.Anonymous() {
		// To ask for the form would say that a refused text has been shown.
		return parts.Fragment("login", t.Call)
	}
	target := t.To("/talk", "action", anchor.Action, "file", anchor.File, "old", anchor.Old, "line", anchor.Line, "version", anchor.Version)
	return parts.Fragment("new", t.Call.Form(target))
}

// PlainForm is Form for no line.
func (t *Talk) PlainForm() (template.HTML, error) { return t.Form(comment.Anchor{}) }

// To returns an address with the subject, and more parameters.
func (t *Talk) To(path string, more ...any) string {
	return ui.Query(path, append([]any{"project", t.On.Project, "package", t.On.Package, "request", t.On.Request}, more...)...)
}
