package notify

import (
	"cmp"
	"context"
	"fmt"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/request"
)

// obsTime is how OBS's payloads have a time, which is in UTC.
const obsTime = "2006-01-02T15:04:05"

// maxHeaderActions bounds the actions that a mail's headers describe.
const maxHeaderActions = 10

func (s *Service) hearRequests() {
	hearRequest(s, forPeople, func(e request.Created) (request.Change, string) { return e.Change, "created by " + e.Who },
		func(ctx context.Context, e request.Created, n notice) ([]notice, error) {
			n.topic, n.text = requestCreate, e.Description
			a := s.audience(ctx)
			a.aroundRequest(e.ID, e.Author)
			return a.of(n)
		})
	hearRequest(s, forPeople, func(e request.StateChanged) (request.Change, string) {
		return e.Change, fmt.Sprintf("changed from %s to %s", e.OldState, e.State)
	}, s.stateChanged)
	hearRequest(s, forPeople, func(e request.ReviewWanted) (request.Change, string) { return e.Change, "requires review" },
		func(ctx context.Context, e request.ReviewWanted, n notice) ([]notice, error) {
			n.topic, n.text = reviewWanted, cmp.Or(e.Comment, e.Description)
			return s.aboutReview(ctx, n, e.Reviewer)
		})
	hearRequest(s, forPrograms, func(e request.ReviewChanged) (request.Change, string) {
		return e.Change, fmt.Sprintf("has its review by %s %s", e.Reviewer, e.ReviewState)
	}, func(ctx context.Context, e request.ReviewChanged, n notice) ([]notice, error) {
		n.payload["review_state"] = e.ReviewState
		return s.aboutReview(ctx, n, e.Reviewer)
	})
	hearRequest(s, forPrograms, func(e request.ReviewsDone) (request.Change, string) { return e.Change, "has all its reviews" }, nil)
	hearRequest(s, forPrograms, func(e request.Changed) (request.Change, string) { return e.Change, "changed by " + e.Who }, nil)
}

// hearRequest is hear for an event of a request. finish, if set, completes the notice that all of those have.
func hearRequest[E event.Event](s *Service, personal bool, what func(E) (request.Change, string), finish func(context.Context, E, notice) ([]notice, error)) {
	hear(s, personal, func(ctx context.Context, e E) ([]notice, error) {
		change, words := what(e)
		n, err := s.aboutRequest(ctx, change, words)
		if err != nil || finish == nil {
			return []notice{n}, err
		}
		return finish(ctx, e, n)
	})
}

func (s *Service) stateChanged(ctx context.Context, e request.StateChanged, n notice) ([]notice, error) {
	// OBS's bots hear of a move between new and review only by the events of the reviews.
	n.topic, n.payload["oldstate"], n.personal = requestState, e.OldState, e.OldState.Pending() && e.State.Pending()
	if e.OldState.Pending() && !e.State.Pending() && e.State != request.StateDeleted {
		var created int64
		if err := s.db.Row(ctx, `SELECT created FROM requests WHERE id = $1`, e.ID).Scan(&created); err != nil {
			return nil, err
		}
		n.payload["duration"] = e.When.Unix() - created
	}
	a := s.audience(ctx)
	a.aroundRequest(e.ID, e.Author)
	notices, err := a.of(n)
	if err != nil || e.State != request.StateDeleted {
		return notices, err
	}
	deleted, err := s.aboutRequest(ctx, e.Change, "deleted")
	deleted.key = "request.delete"
	return append(notices, deleted), err
}

// action is one in a payload.
type action struct {
	// ID is made from the request's number and the action's position.
	ID int64 `json:"action_id"`
	request.ChangeAction
	MakeOriginOlder bool `json:"makeoriginolder"`
}

// aboutRequest is the notice of what has happened to a request. It counts for its first target.
func (s *Service) aboutRequest(ctx context.Context, c request.Change, what string) (notice, error) {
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
	var maintained bool
	err := s.db.Row(ctx, `SELECT EXISTS (SELECT 1 FROM project_maintained m JOIN projects p ON p.id = m.project WHERE m.name = $1 AND NOT p.deleted)`,
		n.project).Scan(&maintained)
	namespace := n.project
	if !maintained {
		namespace, _, _ = strings.Cut(namespace, ":")
	}
	n.payload = fields{
		"id": c.ID, "number": c.ID, "author": c.Author, "description": c.Description, "comment": c.Comment,
		"state": c.State, "who": c.Who, "when": c.When.UTC().Format(obsTime), "namespace": namespace, "actions": actions,
	}
	if left := c.ActionCount - len(actions); left > 0 {
		n.payload["action_count"], n.letter.Details = c.ActionCount, append(n.letter.Details, fmt.Sprintf("and %d more", left))
	}
	return n, err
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
