// Package check keeps what outside testers say of builds and requests, and which of their checks
// are required. A result is about one build id, and counts for nothing once there is another.
package check

import (
	"cmp"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// Limits on checks.
const (
	// MaxChecks bounds those that one subject requires, and those of one report.
	MaxChecks = 100
	// MaxReports is how many build ids of one subject keep their results.
	MaxReports = 50

	// MaxName bounds a check's name and a build id, MaxDescription and MaxURL the rest, in bytes.
	MaxName        = 255
	MaxDescription = 2000
	MaxURL         = 2000
)

// State is the outcome of a check.
type State string

// The states. Error is the tester's own trouble, and counts as a Failure does.
const (
	Pending State = "pending"
	Error   State = "error"
	Failure State = "failure"
	Success State = "success"
)

// Failed reports whether a check has ended badly.
func (s State) Failed() bool { return s == Error || s == Failure }

// Subject is what is checked: a request, what a repository has published, or with Arch what it
// has built. A project alone stands for the requests to it, and only requires checks.
type Subject struct {
	Project    string `json:"project,omitempty"`
	Repository string `json:"repo,omitempty"`
	Arch       string `json:"arch,omitempty"`
	Request    int64  `json:"number,omitempty"`
}

// Check is one tester's result.
type Check struct {
	Name        string `json:"name"`
	State       State  `json:"state"`
	Description string `json:"short_description,omitempty"`
	URL         string `json:"url,omitempty"`
	// Who is empty for a required check that has not been reported.
	Who      string    `json:"who"`
	When     time.Time `json:"-"`
	Required bool      `json:"-"`
	// Stale is what a Missing check last said of another build id, if anything.
	Stale State `json:"-"`
}

// Missing reports whether a required check has no result. It then counts as Pending.
func (c Check) Missing() bool { return c.Who == "" }

// Report is the checks of one subject at one build id, by name.
type Report struct {
	Subject
	// BuildID is empty while the subject is building, or has published nothing.
	BuildID string
	Checks  []Check
}

// Unmet returns the required checks that have not succeeded.
func (r Report) Unmet() []Check {
	return slices.DeleteFunc(slices.Clone(r.Checks), func(c Check) bool { return !c.Required || c.State == Success })
}

// Reported is the event of a result.
type Reported struct {
	Subject
	BuildID string `json:"buildid,omitempty"`
	Check
}

// Kind implements event.Event.
func (e Reported) Kind() string {
	switch {
	case e.Request != 0:
		return "request.status_report"
	case e.Arch != "":
		return "repo.status_report"
	}
	return "published.status_report"
}

func checkName(code, what, name string) error {
	if name == "" || len(name) > MaxName || name != strings.TrimSpace(name) || strings.ContainsAny(name, "\t\r\n") ||
		obsxml.CheckText(what, name, MaxName) != nil {
		return fault.Invalid(code, "the %s must be one line of 1 to %d bytes with no space around it, not %.60q", what, MaxName, name)
	}
	return nil
}

func (c Check) validate() error {
	const code = "invalid_check"
	if !slices.Contains([]State{Pending, Error, Failure, Success}, c.State) {
		return fault.Invalid(code, "the state of a check must be pending, error, failure or success, not %.40q", c.State)
	}
	err := cmp.Or(checkName(code, "name of a check", c.Name),
		obsxml.CheckText("short description", c.Description, MaxDescription), obsxml.CheckText("url", c.URL, MaxURL))
	if u, malformed := url.Parse(c.URL); err == nil && c.URL != "" && (malformed != nil || u.Scheme != "http" && u.Scheme != "https") {
		return fault.Invalid(code, "the url of a check must be an http or https address, not %.60q", c.URL)
	}
	return err
}
