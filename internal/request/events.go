package request

import "time"

// MaxEventActions bounds the actions that an event describes.
const MaxEventActions = 50

// Change is what every event of a request carries.
type Change struct {
	ID          int64          `json:"number"`
	Author      string         `json:"author"`
	Description string         `json:"description,omitempty"`
	State       State          `json:"state"`
	Who         string         `json:"who"`
	When        time.Time      `json:"when"`
	Comment     string         `json:"comment,omitempty"`
	Actions     []ChangeAction `json:"actions"`
	// ActionCount may be more than Actions has.
	ActionCount int `json:"action_count"`
}

// ChangeAction is an action in an event.
type ChangeAction struct {
	Type             Type         `json:"type"`
	SourceProject    string       `json:"sourceproject,omitempty"`
	SourcePackage    string       `json:"sourcepackage,omitempty"`
	SourceRevision   string       `json:"sourcerevision,omitempty"`
	TargetProject    string       `json:"targetproject"`
	TargetPackage    string       `json:"targetpackage,omitempty"`
	TargetRepository string       `json:"targetrepository,omitempty"`
	ReleaseProject   string       `json:"target_releaseproject,omitempty"`
	SourceUpdate     SourceUpdate `json:"sourceupdate,omitempty"`
	Person           string       `json:"person,omitempty"`
	Group            string       `json:"group,omitempty"`
	Role             string       `json:"role,omitempty"`
}

// The events. Each is emitted after its change.
type (
	// Created is a new request.
	Created struct{ Change }
	// Changed is a change of priority, approval or time of acceptance.
	Changed struct{ Change }
	// StateChanged is a move from one state to another.
	StateChanged struct {
		Change
		OldState State `json:"oldstate"`
	}
	// ReviewWanted is a review that is new, or open again.
	ReviewWanted struct {
		Change
		Reviewer
	}
	// ReviewChanged is a review that has been given, handed over or made obsolete.
	ReviewChanged struct {
		Change
		Reviewer
		ReviewState State `json:"review_state"`
	}
	// ReviewsDone follows the last open review, unless that declined the request.
	ReviewsDone struct{ Change }
)

// Kind implements event.Event.
func (Created) Kind() string { return "request.create" }

// Kind implements event.Event.
func (Changed) Kind() string { return "request.change" }

// Kind implements event.Event.
func (StateChanged) Kind() string { return "request.state_change" }

// Kind implements event.Event.
func (ReviewWanted) Kind() string { return "request.review_wanted" }

// Kind implements event.Event.
func (ReviewChanged) Kind() string { return "request.review_changed" }

// Kind implements event.Event.
func (ReviewsDone) Kind() string { return "request.reviews_done" }

// change describes what who does to r, for an event.
func (r *Request) change(who, comment string) Change {
	c := Change{ID: r.ID, Author: r.Creator, Description: r.Description, State: r.State, Who: who, When: now(), Comment: comment, ActionCount: r.ActionCount}
	for _, a := range r.Actions[:min(len(r.Actions), MaxEventActions)] {
		c.Actions = append(c.Actions, ChangeAction{
			Type: a.Type, SourceProject: a.Source.Project, SourcePackage: a.Source.Package, SourceRevision: a.Rev,
			TargetProject: a.Target.Project, TargetPackage: a.Target.Package, TargetRepository: a.Target.Repository,
			ReleaseProject: a.ReleaseProject, SourceUpdate: a.SourceUpdate, Person: a.Person, Group: a.Group, Role: a.Role,
		})
	}
	return c
}

// LastChange describes r as the event of its present state did.
func (r *Request) LastChange() Change {
	c := r.change(r.Who, r.Comment)
	c.When = r.When
	return c
}
