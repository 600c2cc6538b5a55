package moderation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/comment"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// Subject is what is reported: a user, or else what comments can be on, or a comment on that.
type Subject struct {
	comment.Subject
	Comment int64  `json:"comment,omitempty"`
	User    string `json:"user,omitempty"`
}

func (on Subject) String() string {
	switch {
	case on.User != "":
		return "user " + on.User
	case on.Comment != 0:
		return fmt.Sprintf("comment %d on %s", on.Comment, on.Subject)
	}
	return on.Subject.String()
}

// State is that of a case.
type State string

// The states. Upheld and Cleared are also the verdicts.
const (
	Open     State = "open"
	Upheld   State = "upheld"
	Cleared  State = "cleared"
	Appealed State = "appealed"
)

// Waits reports whether a moderator has to decide.
func (st State) Waits() bool { return st == Open || st == Appealed }

// The kinds of Entry.
const (
	KindReport   = "report"
	KindDecision = "decision"
	KindAppeal   = "appeal"
	KindMeasure  = "measure"
)

// Entry is one step of a case.
type Entry struct {
	Kind, User string
	// Label is the category of a report, the verdict of a decision, or the measure.
	Label, Text string
	Time        int64
}

// Case is all reports on one subject up to a decision, and what came of them.
type Case struct {
	ID      int64
	On      Subject
	Excerpt string
	State   State
	Updated int64
}

// File is a case as one user may see it. Only moderators see what others have reported or appealed.
type File struct {
	Case
	Entries                      []Entry
	Moderator, MayAppeal, Unread bool
	// Versions are the texts of a reported comment, and Measures what can be done now. Both are for moderators.
	Versions []comment.Comment
	Measures []Measure
}

func findCases(ctx context.Context, q db.Querier, where string, args ...any) ([]Case, error) {
	return db.All(ctx, q, func(c *Case) []any {
		return []any{&c.ID, &c.On.Project, &c.On.Package, &c.On.Request, &c.On.Comment, &c.On.User, &c.Excerpt, &c.State, &c.Updated}
	}, `SELECT id, project, package, request, comment, login, excerpt, state, updated FROM moderation_cases WHERE `+where, args...)
}

// openCase returns the id of the one that takes reports on a subject, or 0.
func openCase(ctx context.Context, q db.Querier, on Subject) (id int64, err error) {
	err = q.Row(ctx, `SELECT COALESCE(MAX(id), 0) FROM moderation_cases
		WHERE project = $1 AND package = $2 AND request = $3 AND login = $4 AND comment = $5 AND state = 'open'`,
		on.Project, on.Package, on.Request, on.User, on.Comment).Scan(&id)
	return id, err
}

// judges reports whether actor moderates a case. What is a moderator's own, or hidden from them, is
// left to others, and so is what has been deleted, unless they have dealt with it.
func (s *Service) judges(ctx context.Context, q db.Querier, actor account.User, c Case) (bool, error) {
	if ok, err := moderates(ctx, q, actor); !ok || err != nil || actor.Admin {
		return ok, err
	}
	var own bool
	err := q.Row(ctx, `SELECT EXISTS (SELECT 1 FROM moderation_parties WHERE login = $1 AND case_id = $2 AND NOT reporter)`, actor.Login, c.ID).Scan(&own)
	if own || err != nil || c.On.User != "" {
		return !own, err
	}
	if _, err := s.comments.CheckRead(ctx, q, actor, c.On.Subject); fault.KindOf(err) == 0 {
		return err == nil, err
	}
	var dealt bool
	err = q.Row(ctx, `SELECT EXISTS (SELECT 1 FROM moderation_entries WHERE case_id = $1 AND kind = $2 AND login = $3)`, c.ID, KindMeasure, actor.Login).Scan(&dealt)
	return dealt, err
}

// file returns a case with what bears on actor, but for Versions and Measures.
func (s *Service) file(ctx context.Context, q db.Querier, actor account.User, id int64) (f File, err error) {
	unknown := cmp.Or(actor.RequireLogin(), fault.NotFound("not_found", "there is no case %d", id))
	found, err := findCases(ctx, q, `id = $1`, id)
	if err != nil || len(found) == 0 {
		return f, cmp.Or(err, unknown)
	}
	f.Case = found[0]
	if f.Moderator, err = s.judges(ctx, q, actor, f.Case); err != nil {
		return f, err
	}
	var reporter bool
	err = q.Row(ctx, `SELECT reporter, unread FROM moderation_parties WHERE login = $1 AND case_id = $2 AND told`, actor.Login, id).Scan(&reporter, &f.Unread)
	party := err == nil
	switch {
	case !party && !errors.Is(err, db.ErrNoRows):
		return f, err
	case !party && !f.Moderator:
		return f, unknown
	}
	f.Entries, err = db.All(ctx, q, func(e *Entry) []any { return []any{&e.Kind, &e.User, &e.Label, &e.Text, &e.Time} },
		`SELECT kind, login, label, text, time FROM moderation_entries WHERE case_id = $1 AND ($2 OR login = $3 OR kind IN ($4, $5)) ORDER BY id`,
		id, f.Moderator, actor.Login, KindDecision, KindMeasure)
	appealed := slices.ContainsFunc(f.Entries, func(e Entry) bool { return e.Kind == KindAppeal && e.User == actor.Login })
	f.MayAppeal = party && !appealed && (reporter && f.State == Cleared || !reporter && f.State == Upheld)
	return f, err
}

// File returns a case to a moderator, to those who have reported it, and once it is upheld to
// those who answer for its subject.
func (s *Service) File(ctx context.Context, actor account.User, id int64) (f File, err error) {
	err = s.db.View(ctx, func(q db.Querier) error {
		if f, err = s.file(ctx, q, actor, id); err != nil || !f.Moderator {
			return err
		}
		if f.On.Comment != 0 {
			if f.Versions, err = s.comments.Versions(ctx, q, f.On.Comment); err != nil {
				return err
			}
		}
		f.Measures = f.measures()
		return nil
	})
	return f, err
}

// Selection chooses among cases.
type Selection string

// Waiting and Decided are for moderators.
const (
	Own     Selection = "own"
	Waiting Selection = "waiting"
	Decided Selection = "decided"
)

// MaxList bounds a list of cases, and maxScanned the cases that are looked at to fill one.
const MaxList, maxScanned = 50, 1000

// Cases returns the latest whose ids are below before, or any if that is 0.
func (s *Service) Cases(ctx context.Context, actor account.User, which Selection, before int64) (list []Case, err error) {
	const page = ` AND id < $1 ORDER BY id DESC LIMIT $2`
	before = cmp.Or(before, 1<<62)
	var states string
	switch which {
	case Own:
		if err := actor.RequireLogin(); err != nil {
			return nil, err
		}
		return findCases(ctx, s.db, `id IN (SELECT case_id FROM moderation_parties WHERE login = $3 AND told)`+page, before, MaxList, actor.Login)
	case Waiting:
		states = `state IN ('open', 'appealed')`
	case Decided:
		states = `state IN ('upheld', 'cleared')`
	default:
		return nil, fault.Invalid("invalid_parameter", "the cases to show are own, waiting or decided, not %.40q", which)
	}
	if err := requireModerator(ctx, s.db, actor); err != nil {
		return nil, err
	}
	all, err := findCases(ctx, s.db, states+page, before, maxScanned)
	for _, c := range all {
		if ok, err := s.judges(ctx, s.db, actor, c); err != nil {
			return nil, err
		} else if ok {
			if list = append(list, c); len(list) == MaxList {
				break
			}
		}
	}
	return list, err
}

// Heed is what a page should tell its reader of moderation.
type Heed struct {
	Moderator bool
	// Unread is a case with a decision that the reader has not dismissed, or 0.
	Unread int64
	// Case is an open one about the page's subject, and Comments has the latest about each of its
	// comments. Both are for moderators.
	Case     int64
	Comments map[int64]Case
}

// Heed returns what actor should know on a page about a subject that they can see, or about none.
func (s *Service) Heed(ctx context.Context, actor account.User, on comment.Subject) (h Heed, err error) {
	if actor.Anonymous() {
		return h, nil
	}
	if err := s.db.Row(ctx, `SELECT COALESCE(MAX(case_id), 0) FROM moderation_parties WHERE login = $1 AND unread`, actor.Login).Scan(&h.Unread); err != nil {
		return h, err
	}
	if h.Moderator, err = moderates(ctx, s.db, actor); !h.Moderator || err != nil || on == (comment.Subject{}) {
		return h, err
	}
	cases, err := findCases(ctx, s.db, `project = $1 AND package = $2 AND request = $3 AND login = '' ORDER BY id DESC LIMIT $4`,
		on.Project, on.Package, on.Request, maxScanned)
	h.Comments = map[int64]Case{}
	for _, c := range slices.Backward(cases) {
		if c.On.Comment != 0 {
			h.Comments[c.On.Comment] = c
		} else if c.State.Waits() {
			h.Case = c.ID
		}
	}
	return h, err
}

// Changed is the event of a step in a case.
type Changed struct {
	Case  int64   `json:"case"`
	On    Subject `json:"on"`
	Step  string  `json:"step"`
	Label string  `json:"label,omitempty"`
	By    string  `json:"by"`
}

// Kind implements event.Event.
func (e Changed) Kind() string { return "moderation." + e.Step }

// record adds an entry, and puts the case into its State.
func (s *Service) record(ctx context.Context, tx *db.Tx, c Case, e Entry) error {
	now := time.Now().Unix()
	if err := tx.Exec(ctx, `INSERT INTO moderation_entries (case_id, kind, login, label, text, time) VALUES ($1, $2, $3, $4, $5, $6)`,
		c.ID, e.Kind, e.User, e.Label, e.Text, now); err != nil {
		return err
	}
	if err := tx.Exec(ctx, `UPDATE moderation_cases SET state = $2, updated = $3 WHERE id = $1`, c.ID, c.State, now); err != nil {
		return err
	}
	return s.events.Emit(ctx, tx, Changed{c.ID, c.On, e.Kind, e.Label, e.User})
}
