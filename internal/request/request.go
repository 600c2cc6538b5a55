// Package request keeps requests: changes that one user proposes, that others review, and that
// somebody who may make them accepts, all at once or not at all.
package request

import (
	"slices"
	"time"
)

// Limits on a request.
const (
	// MaxActions bounds its actions, after a whole project has been expanded.
	MaxActions = 10_000
	// MaxExpanded bounds the packages of the projects that it submits as a whole.
	MaxExpanded = 50_000
	// MaxReviews bounds its reviews.
	MaxReviews = 1000
	// MaxHistory bounds the entries of its history. A request that has so many can only be closed.
	MaxHistory = 5000
)

// State is the state of a request or of a review.
type State string

// The states. A review is New, Accepted, Declined, Superseded or Obsoleted; a request is anything
// but Obsoleted.
const (
	// StateNew waits for a decision.
	StateNew State = "new"
	// StateReview waits for reviews.
	StateReview     State = "review"
	StateAccepted   State = "accepted"
	StateDeclined   State = "declined"
	StateRevoked    State = "revoked"
	StateSuperseded State = "superseded"
	// StateDeleted is a request that an administrator has wiped.
	StateDeleted State = "deleted"
	// StateObsoleted is a review whose reviewer is gone.
	StateObsoleted State = "obsoleted"
)

var (
	requestStates = []State{StateNew, StateReview, StateAccepted, StateDeclined, StateRevoked, StateSuperseded, StateDeleted}
	reviewStates  = []State{StateNew, StateAccepted, StateDeclined, StateSuperseded, StateObsoleted}
)

// Pending reports whether a request waits for reviews or for a decision.
func (s State) Pending() bool { return s == StateNew || s == StateReview }

// Open reports whether a request is pending, or declined and so back with its creator.
func (s State) Open() bool { return s.Pending() || s == StateDeclined }

// Priority says how urgent a request is.
type Priority string

// Moderate is the priority of a request that names none.
const Moderate Priority = "moderate"

var priorities = []Priority{"low", Moderate, "important", "critical"}

// Type is what an action does.
type Type string

// The types of action.
const (
	Submit      Type = "submit"
	Delete      Type = "delete"
	AddRole     Type = "add_role"
	SetBugowner Type = "set_bugowner"
	ChangeDevel Type = "change_devel"
	Release     Type = "release"
	// MaintenanceIncident takes sources into an incident, and MaintenanceRelease releases one.
	MaintenanceIncident Type = "maintenance_incident"
	MaintenanceRelease  Type = "maintenance_release"
)

var (
	types            = []Type{Submit, Delete, AddRole, SetBugowner, ChangeDevel, Release}
	maintenanceTypes = []Type{MaintenanceIncident, MaintenanceRelease}
	// withSources are the types that take sources to their target.
	withSources = []Type{Submit, Release, MaintenanceIncident, MaintenanceRelease}
)

// SourceUpdate says what becomes of the source of a submission once it is accepted.
type SourceUpdate string

// The choices. With none, the source is updated if the creator may change it. A source that has
// changed since it was submitted is left alone in any case.
const (
	// Update leaves a source that links to the target with no changes of its own.
	Update SourceUpdate = "update"
	// Cleanup deletes the source.
	Cleanup SourceUpdate = "cleanup"
	// NoUpdate leaves the source alone.
	NoUpdate SourceUpdate = "noupdate"
)

// Request is a request at one moment.
type Request struct {
	ID                 int64
	Creator            string
	Created            time.Time
	Title, Description string
	Priority           Priority
	Status
	// SupersededBy is set in StateSuperseded.
	SupersededBy int64
	// Approver is who has accepted the request in advance of its reviews.
	Approver string
	// AcceptAt, unless zero, is when the request accepts itself with the permissions of AcceptAs.
	AcceptAt time.Time
	AcceptAs string
	// Actions has ActionCount elements, but in a list at most MaxListedActions.
	Actions     []Action
	ActionCount int
	Reviews     []Review
	// History is that of the request and its reviews, the oldest first.
	History []Entry
}

// Status is a state, with who set it, when and why.
type Status struct {
	State   State
	Who     string
	When    time.Time
	Comment string
}

// Place is a project, or a package or a repository in it.
type Place struct {
	Project    string `json:"project,omitempty"`
	Package    string `json:"package,omitempty"`
	Repository string `json:"repository,omitempty"`
}

func (p Place) String() string {
	if p.Package == "" {
		return p.Project
	}
	return p.Project + "/" + p.Package
}

// Action is one change.
type Action struct {
	Type           Type
	Source, Target Place
	// Rev is the revision of the source. If it is empty, accepting takes the latest.
	Rev string
	// ReleaseProject is the update project that a package of a new incident is meant for.
	ReleaseProject string
	// Person or Group gets Role.
	Person, Group, Role string
	SourceUpdate        SourceUpdate
	// UpdateLink submits the source as it is, with its link, in place of its expanded files.
	UpdateLink bool
	// Accepted is zero until accepting has changed the target's sources.
	Accepted AcceptInfo
}

// AcceptInfo names the revisions of a target after and before it was changed. The expanded hashes
// are set where it was a link.
type AcceptInfo struct {
	Rev         int64  `json:"rev,omitempty"`
	SrcMD5      string `json:"srcmd5,omitempty"`
	Expanded    string `json:"xsrcmd5,omitempty"`
	OldSrcMD5   string `json:"osrcmd5,omitempty"`
	OldExpanded string `json:"oxsrcmd5,omitempty"`
	// OldProject and OldPackage are set if the old revision is another package's.
	OldProject string `json:"oproject,omitempty"`
	OldPackage string `json:"opackage,omitempty"`
}

// Reviewer is a user, a group, or the maintainers of a project or of a package in it.
type Reviewer struct {
	User    string `json:"by_user,omitempty"`
	Group   string `json:"by_group,omitempty"`
	Project string `json:"by_project,omitempty"`
	Package string `json:"by_package,omitempty"`
}

func (r Reviewer) String() string {
	switch {
	case r.User != "":
		return "user " + r.User
	case r.Group != "":
		return "group " + r.Group
	case r.Package != "":
		return "package " + r.Project + "/" + r.Package
	}
	return "project " + r.Project
}

// Review is one reviewer's say.
type Review struct {
	ID      int64
	By      Reviewer
	Created time.Time
	Status
	// AssignedFrom is the ID of the review that was handed over to this one's user, or 0.
	AssignedFrom int64
}

// Entry is one thing that happened to a request.
type Entry struct {
	// Review is the ID of the review that it happened to, or 0.
	Review               int64
	Who                  string
	When                 time.Time
	Description, Comment string
}

// awaitsReview reports whether a review is still to be given.
func (r *Request) awaitsReview() bool {
	return slices.ContainsFunc(r.Reviews, func(v Review) bool { return v.State == StateNew })
}
