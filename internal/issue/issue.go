// Package issue knows the bug trackers, and finds their issues in changelogs. It never asks a
// tracker anything, so an issue is no more than a name that some sources mention.
package issue

import (
	"net/url"
	"strings"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/source"
)

// Options are what the service works with.
type Options struct {
	DB       *db.DB
	Events   *event.Bus
	Blobs    blob.Store
	Projects *project.Service
	Sources  *source.Service
}

// Service is the issue service.
type Service struct {
	db       *db.DB
	events   *event.Bus
	blobs    blob.Store
	projects *project.Service
	sources  *source.Service
	patterns patterns
}

// New returns the service.
func New(o Options) *Service {
	s := &Service{db: o.DB, events: o.Events, blobs: o.Blobs, projects: o.Projects, sources: o.Sources, patterns: newPatterns()}
	s.followCommits()
	return s
}

// Issue is one issue of a tracker.
type Issue struct {
	Tracker *Tracker
	// Name is such as "1234" or "2024-3094".
	Name string
}

// Label returns how people write the issue, such as "CVE-2024-3094".
func (i Issue) Label() string { return strings.ReplaceAll(i.Tracker.Label, placeholder, i.Name) }

// URL returns the address of the issue's page.
func (i Issue) URL() string {
	name := i.Name
	if i.Tracker.Kind == "github" {
		name = strings.Replace(name, "#", "/issues/", 1)
	}
	return strings.ReplaceAll(i.Tracker.ShowURL, placeholder, strings.NewReplacer("%2F", "/", "+", "%20").Replace(url.QueryEscape(name)))
}

// Change is what sources do to an issue, compared with older ones.
type Change string

// The changes. An issue is Changed if entries that mention it both came and went.
const (
	Kept    Change = "kept"
	Added   Change = "added"
	Changed Change = "changed"
	Deleted Change = "deleted"
)

// Mention is an issue in a diff or a package.
type Mention struct {
	Issue
	Change Change
}
