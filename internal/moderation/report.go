package moderation

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

// Limits on cases.
const (
	// MaxReason bounds the text of a report, a decision or an appeal, in bytes.
	MaxReason = 4 << 10
	// MaxDaily is how many reports a user may make in a day.
	MaxDaily = 50
	// MaxReports is how many one case takes, and MaxEntries how many steps of any kind.
	MaxReports = 100
	MaxEntries = 300

	maxExcerpt = 500
)

// Categories are what a report may be about. The last takes a reason.
var Categories = []string{"spam", "scam", "forbidden licence", "illegal content", "other"}

// Report is a user's word that something breaks the code of conduct.
type Report struct {
	On               Subject
	Category, Reason string
	// Author reports the author of a comment too.
	Author bool
}

// Target is a subject that has been looked up.
type Target struct {
	On      Subject
	Excerpt string
	// owners answer for it.
	owners []string
}

// Find returns what actor would report. Of a comment, its id is enough.
func (s *Service) Find(ctx context.Context, actor account.User, on Subject) (t Target, err error) {
	switch {
	case actor.Anonymous():
		return t, actor.RequireLogin()
	case on.User != "":
		p, err := s.accounts.Profile(ctx, actor, on.User)
		return Target{Subject{User: p.Login}, p.RealName, []string{p.Login}}, err
	case on.Comment != 0:
		c, err := s.comments.Get(ctx, actor, on.Comment)
		return Target{Subject{Subject: c.On, Comment: c.ID}, excerpt(c.Text), []string{c.User}}, err
	case on.Request != 0:
		r, err := s.requests.Get(ctx, actor, on.Request)
		if err != nil {
			return t, err
		}
		t.On.Request, t.Excerpt, t.owners = r.ID, excerpt(r.Title, r.Description), []string{r.Creator}
		return t, nil
	}
	st, err := s.projects.Standing(ctx, actor, on.Project, on.Package)
	if err != nil {
		return t, err
	}
	return placeTarget(st.Place), nil
}

func placeTarget(at project.Place) (t Target) {
	p, k := at.Project, at.Package
	if k != nil {
		p = k.Project
	}
	t.On.Project, t.Excerpt = p.Name, excerpt(p.Meta.Title, p.Meta.Description)
	people := p.Meta.Persons
	if k != nil {
		t.On.Package, t.Excerpt, people = k.Name, excerpt(k.Meta.Title, k.Meta.Description), slices.Concat(k.Meta.Persons, people)
	}
	for _, person := range people {
		if person.Role == obsxml.Maintainer && len(t.owners) < MaxReports {
			t.owners = append(t.owners, person.Login)
		}
	}
	return t
}

func excerpt(parts ...string) string {
	text := []rune(strings.TrimSpace(strings.Join(parts, "\n")))
	if len(text) > maxExcerpt {
		return string(text[:maxExcerpt]) + "…"
	}
	return string(text)
}

// Report adds a report to the open case on its subject, or opens one, and returns the case's id.
func (s *Service) Report(ctx context.Context, actor account.User, r Report) (id int64, err error) {
	t, err := s.Find(ctx, actor, r.On)
	switch err = cmp.Or(err, actor.CheckScope(""), obsxml.CheckText("reason", r.Reason, MaxReason)); {
	case err != nil:
		return 0, err
	case !slices.Contains(Categories, r.Category):
		return 0, fault.Invalid("invalid_record", "the category is one of %s, not %.40q", strings.Join(Categories, ", "), r.Category)
	case r.Category == "other" && strings.TrimSpace(r.Reason) == "":
		return 0, fault.Invalid("invalid_record", "a report in no category needs a reason")
	case r.Author && t.On.Comment == 0:
		return 0, fault.Invalid("invalid_record", "only a comment has an author to report")
	}
	err = s.db.Update(ctx, func(tx *db.Tx) error {
		var today int
		if err := tx.Row(ctx, `SELECT COUNT(*) FROM moderation_entries WHERE login = $1 AND time > $2 AND kind = $3`,
			actor.Login, time.Now().Add(-24*time.Hour).Unix(), KindReport).Scan(&today); err != nil {
			return err
		}
		if today >= MaxDaily {
			return fault.TooLarge("too_many_reports", "you can make no more than %d reports in a day", MaxDaily)
		}
		if id, err = s.report(ctx, tx, actor, t, r); err != nil || !r.Author {
			return err
		}
		// The comment may be hidden from those who moderate its author, so none of it goes along.
		_, err := s.report(ctx, tx, actor, Target{On: Subject{User: t.owners[0]}, owners: t.owners}, r)
		if fault.KindOf(err) == fault.KindConflict {
			return nil
		}
		return err
	})
	return id, err
}

func (s *Service) report(ctx context.Context, tx *db.Tx, actor account.User, t Target, r Report) (int64, error) {
	id, err := openCase(ctx, tx, t.On)
	if err == nil && id == 0 {
		id, err = open(ctx, tx, t)
	}
	if err != nil {
		return 0, err
	}
	reporters, err := db.Column[string](ctx, tx, `SELECT login FROM moderation_entries WHERE case_id = $1 AND kind = $2`, id, KindReport)
	switch {
	case err != nil:
		return 0, err
	case slices.Contains(reporters, actor.Login):
		return 0, fault.Conflict("already_reported", "you have reported %s already, and a moderator has yet to decide", t.On)
	case len(reporters) >= MaxReports:
		return 0, fault.Conflict("already_reported", "many have reported %s already, and a moderator has yet to decide", t.On)
	}
	if err := tx.Exec(ctx, `INSERT INTO moderation_parties (login, case_id, reporter, told, unread) VALUES ($1, $2, TRUE, TRUE, FALSE)
		ON CONFLICT (login, case_id) DO UPDATE SET told = TRUE`, actor.Login, id); err != nil {
		return 0, err
	}
	return id, s.record(ctx, tx, Case{ID: id, On: t.On, State: Open}, Entry{Kind: KindReport, User: actor.Login, Label: r.Category, Text: r.Reason})
}

func open(ctx context.Context, tx *db.Tx, t Target) (id int64, err error) {
	err = tx.Row(ctx, `INSERT INTO moderation_cases (project, package, request, comment, login, excerpt, state, updated)
		VALUES ($1, $2, $3, $4, $5, $6, 'open', 0) RETURNING id`, t.On.Project, t.On.Package, t.On.Request, t.On.Comment, t.On.User, t.Excerpt).Scan(&id)
	for _, login := range t.owners {
		if err == nil {
			err = tx.Exec(ctx, `INSERT INTO moderation_parties (login, case_id, reporter, told, unread) VALUES ($1, $2, FALSE, FALSE, FALSE)
				ON CONFLICT DO NOTHING`, login, id)
		}
	}
	return id, err
}
