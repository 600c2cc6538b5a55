package notify

import (
	"cmp"
	"context"
	"fmt"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/request"
)

// obsTime is how OBS's payloads have a time, which is in UTC.
const obsTime = "2006-01-02T15:04:05"

// maxHeaderActions bounds the actions that a mail's headers describe.
const maxHeaderActions = 10

func (s *Service) hearRequests() {
	hear(s, forPeople, func(ctx context.Context, e request.Created) ([]notice, error) {
		n := aboutRequest(e.Change, "created by "+e.Who)
		n.topic, n.text = requestCreate, e.Description
		a := s.audience(ctx)
		a.aroundRequest(e.ID, e.Author)
		return a.of(n)
	})
	hear(s, forPeople, func(ctx context.Context, e request.StateChanged) ([]notice, error) {
		n := aboutRequest(e.Change, fmt.Sprintf("changed from %s to %s", e.OldState, e.State))
		n.topic, n.payload["oldstate"] = requestState, e.OldState
		a := s.audience(ctx)
		a.aroundRequest(e.ID, e.Author)
		notices, err := a.of(n)
		if e.State == request.StateDeleted {
			deleted := aboutRequest(e.Change, "deleted")
			deleted.key = "request.delete"
			notices = append(notices, deleted)
		}
		return notices, err
	})
	hear(s, forPeople, func(ctx context.Context, e request.ReviewWanted) ([]notice, error) {
		n := aboutRequest(e.Change, "requires review")
		n.topic, n.text = reviewWanted, cmp.Or(e.Comment, e.Description)
		return s.aboutReview(ctx, n, e.Reviewer)
	})
	hear(s, forPrograms, func(ctx context.Context, e request.ReviewChanged) ([]notice, error) {
		n := aboutRequest(e.Change, fmt.Sprintf("has its review by %s %s", e.Reviewer, e.ReviewState))
		n.payload["review_state"] = e.ReviewState
		return s.aboutReview(ctx, n, e.Reviewer)
	})
	relay(s, func(e request.ReviewsDone) notice { return aboutRequest(e.Change, "has all its reviews") })
	relay(s, func(e request.Changed) notice { return aboutRequest(e.Change, "changed by "+e.Who) })
}

// action is one in a payload.
type action struct {
	// ID is made from the request's number and the action's position.
	ID int64 `json:"action_id"`
	request.ChangeAction
	MakeOriginOlder bool `json:"makeoriginolder"`
}

// aboutRequest is the notice of what has happened to a request. It counts for its first target.
func aboutRequest(c request.Change, what string) notice {
	number := strconv.FormatInt(c.ID, 10)
	n := notice{who: c.Who, scope: scope{request: c.ID}, text: c.Comment, link: page("/request/show", number)}
	n.letter = letter{Thread: "request " + number, Headers: map[string]string{
		"X-OBS-Request-Id": number, "X-OBS-Request-Creator": c.Author, "X-OBS-Request-State": string(c.State),
	}}
	actions, summary := []action{}, []string{}
	for i, a := range c.Actions {
		from, to := place{a.SourceProject, a.SourcePackage}, place{a.TargetProject, cmp.Or(a.TargetPackage, a.TargetRepository)}
		n.project = cmp.Or(n.project, a.TargetProject)
		actions = append(actions, action{ID: c.ID*request.MaxActions + int64(i), ChangeAction: a})
		summary = append(summary, fmt.Sprint(a.Type, " ", to))
		n.letter.Details = append(n.letter.Details, strings.Join(strings.Fields(fmt.Sprintf("%s: %s%s%s %s -> %s", a.Type, from, a.Person, a.Group, a.Role, to)), " "))
		if i < maxHeaderActions {
			name := strings.TrimSuffix(fmt.Sprint("X-OBS-Request-Action-", i), "-0")
			n.letter.Headers[name+"-type"], n.letter.Headers[name+"-source"], n.letter.Headers[name+"-target"] = string(a.Type), from.String(), to.String()
		}
	}
	if len(summary) > 3 {
		summary = append(summary[:3], "…")
	}
	n.title = fmt.Sprintf("Request %d %s (%s)", c.ID, what, strings.Join(summary, ", "))
	namespace, _, _ := strings.Cut(n.project, ":")
	n.payload = fields{
		"id": c.ID, "number": c.ID, "author": c.Author, "description": c.Description, "comment": c.Comment,
		"state": c.State, "who": c.Who, "when": c.When.UTC().Format(obsTime), "namespace": namespace, "actions": actions,
	}
	if left := c.ActionCount - len(actions); left > 0 {
		n.payload["action_count"], n.letter.Details = c.ActionCount, append(n.letter.Details, fmt.Sprintf("and %d more", left))
	}
	return n
}

// aboutReview adds a reviewer to the notice of a request.
func (s *Service) aboutReview(ctx context.Context, n notice, by request.Reviewer) ([]notice, error) {
	a := s.audience(ctx)
	a.reviewers(by)
	reviewers := []fields{}
	for _, h := range a.hearers {
		field, query, name := "user_id", `SELECT id FROM users WHERE login = $1`, h.login
		if h.group != "" {
			field, query, name = "group_id", `SELECT id FROM user_groups WHERE name = $1`, h.group
		}
		ids, err := db.Column[int64](ctx, s.db, query, name)
		if err != nil {
			return nil, err
		}
		for _, id := range ids {
			reviewers = append(reviewers, fields{field: id})
		}
	}
	n.payload = n.payload.with(fields{"reviewers": reviewers, "by_user": by.User, "by_group": by.Group, "by_project": by.Project, "by_package": by.Package})
	n.letter.Headers["X-OBS-Review-By_User"], n.letter.Headers["X-OBS-Review-By_Group"] = by.User, by.Group
	if by.Package != "" {
		n.letter.Headers["X-OBS-Review-By_Package"] = by.Project + "/" + by.Package
	} else {
		n.letter.Headers["X-OBS-Review-By_Project"] = by.Project
	}
	return a.of(n)
}
