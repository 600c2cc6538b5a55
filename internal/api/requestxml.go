package api

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/request"
)

// requestDocument holds only what both versions of osc know: they refuse anything else.
type requestDocument struct {
	XMLName xml.Name `xml:"request"`
	ID      string   `xml:"id,attr,omitempty"`
	Creator string   `xml:"creator,attr,omitempty"`
	// Count is the number of all actions, where not all are shown.
	Count       int              `xml:"actions,attr,omitempty"`
	Actions     []requestAction  `xml:"action"`
	Priority    request.Priority `xml:"priority,omitempty"`
	State       *requestState    `xml:"state"`
	Reviews     []requestReview  `xml:"review"`
	History     []requestEntry   `xml:"history"`
	AcceptAt    string           `xml:"accept_at,omitempty"`
	Title       string           `xml:"title,omitempty"`
	Description *string          `xml:"description"`
}

type requestAction struct {
	Type    request.Type    `xml:"type,attr"`
	Source  *requestSource  `xml:"source"`
	Target  *requestTarget  `xml:"target"`
	Person  *requestRole    `xml:"person"`
	Group   *requestRole    `xml:"group"`
	Options *requestOptions `xml:"options"`
	Info    *acceptInfo     `xml:"acceptinfo"`
}

type requestPlace struct {
	Project    string `xml:"project,attr"`
	Package    string `xml:"package,attr,omitempty"`
	Repository string `xml:"repository,attr,omitempty"`
}

type requestSource struct {
	requestPlace
	Rev string `xml:"rev,attr,omitempty"`
}

type requestTarget struct {
	requestPlace
	ReleaseProject string `xml:"releaseproject,attr,omitempty"`
}

type requestRole struct {
	Name string `xml:"name,attr"`
	Role string `xml:"role,attr,omitempty"`
}

type requestOptions struct {
	SourceUpdate    request.SourceUpdate `xml:"sourceupdate,omitempty"`
	UpdateLink      bool                 `xml:"updatelink,omitempty"`
	MakeOriginOlder bool                 `xml:"makeoriginolder,omitempty"`
}

type acceptInfo struct {
	Rev         int64  `xml:"rev,attr"`
	SrcMD5      string `xml:"srcmd5,attr"`
	Expanded    string `xml:"xsrcmd5,attr,omitempty"`
	OldSrcMD5   string `xml:"osrcmd5,attr"`
	OldExpanded string `xml:"oxsrcmd5,attr,omitempty"`
	OldProject  string `xml:"oproject,attr,omitempty"`
	OldPackage  string `xml:"opackage,attr,omitempty"`
}

type requestState struct {
	Name         request.State `xml:"name,attr"`
	Who          string        `xml:"who,attr"`
	When         string        `xml:"when,attr"`
	Created      string        `xml:"created,attr"`
	Approver     string        `xml:"approver,attr,omitempty"`
	SupersededBy int64         `xml:"superseded_by,attr,omitempty"`
	Comment      string        `xml:"comment"`
}

type requestReview struct {
	State   request.State `xml:"state,attr"`
	When    string        `xml:"when,attr"`
	Who     string        `xml:"who,attr,omitempty"`
	Created string        `xml:"created,attr"`
	reviewerAttributes
	Comment string         `xml:"comment,omitempty"`
	History []requestEntry `xml:"history"`
}

type reviewerAttributes struct {
	User    string `xml:"by_user,attr,omitempty"`
	Group   string `xml:"by_group,attr,omitempty"`
	Project string `xml:"by_project,attr,omitempty"`
	Package string `xml:"by_package,attr,omitempty"`
}

type requestEntry struct {
	Who         string `xml:"who,attr"`
	When        string `xml:"when,attr"`
	Description string `xml:"description"`
	Comment     string `xml:"comment,omitempty"`
}

// requestTime is in UTC, without a zone: osc compares it as text.
func requestTime(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05") }

func (c *call) describeRequest(r *request.Request) requestDocument {
	doc := requestDocument{ID: decimal(r.ID), Creator: r.Creator, Title: r.Title, Description: &r.Description,
		State: &requestState{r.State, r.Who, requestTime(r.When), requestTime(r.Created), r.Approver, r.SupersededBy, r.Comment}}
	if r.Priority != request.Moderate {
		doc.Priority = r.Priority
	}
	if !r.AcceptAt.IsZero() {
		doc.AcceptAt = r.AcceptAt.UTC().Format("2006-01-02 15:04:05 MST")
	}
	if len(r.Actions) < r.ActionCount {
		// osc shows no count, and offers to accept what it lists.
		doc.Count = r.ActionCount
		doc.Description = new(fmt.Sprintf("(This list shows %d of the request's %d actions.)\n%s", len(r.Actions), r.ActionCount, r.Description))
	}
	for _, a := range r.Actions {
		if a.Type == request.Release && strings.HasPrefix(c.r.UserAgent(), "osc/0.") {
			// It does not know the type, and one such action would break its whole list.
			a.Type, a.Source.Repository, a.Target.Repository = request.MaintenanceRelease, "", ""
		}
		doc.Actions = append(doc.Actions, describeAction(a))
	}
	ofReview := map[int64][]requestEntry{}
	for _, e := range r.History {
		entry := requestEntry{e.Who, requestTime(e.When), e.Description, e.Comment}
		doc.History, ofReview[e.Review] = append(doc.History, entry), append(ofReview[e.Review], entry)
	}
	for _, v := range r.Reviews {
		doc.Reviews = append(doc.Reviews, requestReview{v.State, requestTime(v.When), v.Who, requestTime(v.Created), reviewerAttributes(v.By), v.Comment, ofReview[v.ID]})
	}
	return doc
}

func describeAction(a request.Action) requestAction {
	doc := requestAction{Type: a.Type, Target: &requestTarget{requestPlace(a.Target), a.ReleaseProject}}
	if a.Source.Project != "" {
		doc.Source = &requestSource{requestPlace(a.Source), a.Rev}
	}
	if a.Person != "" {
		doc.Person = &requestRole{a.Person, a.Role}
	}
	if a.Group != "" {
		doc.Group = &requestRole{a.Group, a.Role}
	}
	if a.SourceUpdate != "" || a.UpdateLink {
		doc.Options = &requestOptions{SourceUpdate: a.SourceUpdate, UpdateLink: a.UpdateLink}
	}
	if a.Accepted.SrcMD5 != "" {
		doc.Info = new(acceptInfo(a.Accepted))
	}
	return doc
}

func unsavable(format string, args ...any) error {
	return fault.Invalid("request_save_error", format, args...)
}

// draft refuses what only the server may say of a request.
func (doc *requestDocument) draft() (d request.Draft, err error) {
	switch state := cmp.Or(doc.State, &requestState{}); {
	case doc.ID != "":
		return d, unsavable("a new request has no id: the server assigns it")
	case state.Name != "" && !state.Name.Pending() || state.Approver != "" || state.SupersededBy != 0 || len(doc.History) > 0:
		return d, unsavable("a request begins in the state new, with no approver and no history")
	}
	d = request.Draft{Creator: doc.Creator, Title: doc.Title, Priority: doc.Priority}
	if doc.Description != nil {
		d.Description = *doc.Description
	}
	if doc.AcceptAt != "" {
		if d.AcceptAt, err = request.ParseTime(doc.AcceptAt); err != nil {
			return d, err
		}
	}
	for _, v := range doc.Reviews {
		if v.State != "" && v.State != request.StateNew {
			return d, unsavable("a review begins in the state new")
		}
		d.Reviewers = append(d.Reviewers, request.Reviewer(v.reviewerAttributes))
	}
	d.Actions = make([]request.Action, len(doc.Actions))
	for i, a := range doc.Actions {
		if d.Actions[i], err = a.action(); err != nil {
			return d, err
		}
	}
	return d, nil
}

func (doc requestAction) action() (request.Action, error) {
	from, to, options := cmp.Or(doc.Source, &requestSource{}), cmp.Or(doc.Target, &requestTarget{}), cmp.Or(doc.Options, &requestOptions{})
	person, group := cmp.Or(doc.Person, &requestRole{}), cmp.Or(doc.Group, &requestRole{})
	a := request.Action{
		Type: doc.Type, Source: request.Place(from.requestPlace), Rev: from.Rev, Target: request.Place(to.requestPlace), ReleaseProject: to.ReleaseProject,
		Person: person.Name, Group: group.Name, Role: cmp.Or(person.Role, group.Role),
		SourceUpdate: request.SourceUpdate(strings.TrimSpace(string(options.SourceUpdate))), UpdateLink: options.UpdateLink,
	}
	switch {
	case doc.Info != nil:
		return a, unsavable("a new request has no acceptinfo")
	case options.MakeOriginOlder:
		return a, fault.Invalid("not_supported", "makeoriginolder is refused: an update gets a higher release than its origin anyway")
	case group.Role != "" && group.Role != a.Role:
		return a, unsavable("one action gives one role: write one for the person and one for the group")
	}
	return a, nil
}
