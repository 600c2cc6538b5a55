package api

import (
	"context"
	"strconv"
	"time"

	"github.com/packhouse-build/packhouse/internal/edge/gate"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/publish"
)

// maxRollbackWait is how long a rollback or its end waits for the publication before it answers.
const maxRollbackWait = time.Minute

func (s *server) publicationRoutes() []route {
	const all = " /packhouse/v1/publications/{project}/{repository}"
	const one = all + "/{serial}"
	return []route{
		{pattern: "GET" + all, summary: "List the publications that can be installed from, newest first.", params: "offset limit", handle: s.listPublications},
		{pattern: "GET" + one, summary: "Show a publication.", handle: withSerial(s.showPublication)},
		{pattern: "GET" + one + "/diff", summary: "Compare a publication with another, or with the one before.", params: "from offset limit", handle: withSerial(s.comparePublications)},
		{pattern: "PUT" + one + "/pin", summary: "Keep a publication beyond its retention.", params: "comment", handle: withSerial(s.pinPublication)},
		{pattern: "DELETE" + one + "/pin", summary: "Let a pinned publication expire.", handle: withSerial(s.unpinPublication)},
		{pattern: "POST" + one + "/rollback", summary: "Publish a publication's packages again, and hold the repository there.", params: "comment", handle: withSerial(s.rollBack)},
		{pattern: "POST" + all + "/resume", summary: "End a rollback, and publish the latest builds.", handle: s.resumePublishing},
	}
}

func withSerial(handle func(c *call, project, repository string, serial int64) error) func(*call) error {
	return func(c *call) error {
		serial, err := strconv.ParseInt(c.path("serial"), 10, 64)
		if err != nil {
			return fault.Invalid("invalid_parameter", "a publication has a number, and %.60q is none", c.path("serial"))
		}
		return handle(c, c.path("project"), c.path("repository"), serial)
	}
}

type publicationJSON struct {
	Serial   int64         `json:"serial"`
	URL      string        `json:"url"`
	Time     time.Time     `json:"time"`
	Current  bool          `json:"current"`
	Expires  time.Time     `json:"expires,omitzero"`
	Packages int           `json:"packages"`
	Came     int           `json:"came"`
	Went     int           `json:"went"`
	Rollback annotatedJSON `json:"rollback,omitzero"`
	Pin      annotatedJSON `json:"pin,omitzero"`
}

// annotatedJSON is a pin, or a rollback to the publication To.
type annotatedJSON struct {
	To      int64  `json:"to,omitempty"`
	User    string `json:"user"`
	Comment string `json:"comment"`
}

func rollbackJSON(r publish.Rollback) annotatedJSON {
	return annotatedJSON{r.Serial, r.User, r.Comment}
}

type publishingJSON struct {
	State    publish.State `json:"state"`
	Details  string        `json:"details,omitempty"`
	Current  int64         `json:"current"`
	Rollback annotatedJSON `json:"rollback,omitzero"`
}

func describePublishing(s publish.Status) publishingJSON {
	return publishingJSON{s.State, s.Details(), s.Serial, rollbackJSON(s.Held)}
}

func (s *server) describePublication(c *call, p publish.Publication) publicationJSON {
	return publicationJSON{
		p.Serial, s.Base(c.r) + publish.HistoryPath(c.path("project"), c.path("repository"), p.Serial), p.Time.UTC(), p.Current, p.Expires.UTC(),
		p.Packages, p.Came, p.Went, rollbackJSON(p.Rollback), annotatedJSON{User: p.PinnedBy, Comment: p.PinComment},
	}
}

// publicationWindow returns the part of a list that is asked for.
func publicationWindow(c *call, size int64) (offset, limit int, err error) {
	skip, err := c.number("offset", 0)
	if err != nil || skip < 0 {
		return 0, 0, c.badParam("offset", "0 or more")
	}
	if size, err = c.number("limit", size); err != nil || size < 1 || size > publish.MaxListed {
		return 0, 0, c.badParam("limit", "from 1 to "+strconv.Itoa(publish.MaxListed))
	}
	return int(skip), int(size), nil
}

func (s *server) listPublications(c *call) error {
	offset, limit, err := publicationWindow(c, 100)
	if err != nil {
		return err
	}
	h, err := s.Publisher.History(c.ctx, c.actor, c.path("project"), c.path("repository"), offset, limit)
	if err != nil {
		return err
	}
	list := []publicationJSON{}
	for _, p := range h.Publications {
		list = append(list, s.describePublication(c, p))
	}
	return c.json(struct {
		publishingJSON
		Total        int               `json:"total"`
		Publications []publicationJSON `json:"publications"`
	}{describePublishing(h.Status), h.Total, list})
}

func (s *server) showPublication(c *call, project, repository string, serial int64) error {
	p, _, err := s.Publisher.Publication(c.ctx, c.actor, project, repository, serial)
	if err != nil {
		return err
	}
	return c.json(s.describePublication(c, p))
}

func (s *server) comparePublications(c *call, project, repository string, serial int64) error {
	_, previous, err := s.Publisher.Publication(c.ctx, c.actor, project, repository, serial)
	if err != nil {
		return err
	}
	from, err := c.number("from", previous)
	if err != nil {
		return err
	}
	offset, limit, err := publicationWindow(c, publish.MaxListed)
	if err != nil {
		return err
	}
	all, err := s.Publisher.Compare(c.ctx, c.actor, project, repository, from, serial)
	if err != nil {
		return err
	}
	type change struct {
		Change  string   `json:"change"`
		Name    string   `json:"name"`
		Arch    string   `json:"arch"`
		Type    string   `json:"type"`
		Package string   `json:"package"`
		Went    []string `json:"went,omitempty"`
		Came    []string `json:"came,omitempty"`
	}
	changes, rest := []change{}, all[min(offset, len(all)):]
	for _, d := range rest[:min(limit, len(rest))] {
		changes = append(changes, change{d.Change(), d.Name, d.Arch, d.Type, d.Package, d.Went, d.Came})
	}
	return c.json(struct {
		From    int64    `json:"from"`
		To      int64    `json:"to"`
		Total   int      `json:"total"`
		Changes []change `json:"changes"`
	}{from, serial, len(all), changes})
}

func (s *server) pinPublication(c *call, project, repository string, serial int64) error {
	if err := s.Publisher.Pin(c.ctx, c.actor, project, repository, serial, c.param("comment")); err != nil {
		return err
	}
	return s.showPublication(c, project, repository, serial)
}

// unpinPublication cannot show the publication, which may be gone at once.
func (s *server) unpinPublication(c *call, project, repository string, serial int64) error {
	if err := s.Publisher.Unpin(c.ctx, c.actor, project, repository, serial); err != nil {
		return err
	}
	return c.json(struct{}{})
}

func (s *server) rollBack(c *call, project, repository string, serial int64) error {
	return s.awaitPublication(c, s.Publisher.RollBack(c.ctx, c.actor, project, repository, serial, c.param("comment")))
}

func (s *server) resumePublishing(c *call) error {
	return s.awaitPublication(c, s.Publisher.Resume(c.ctx, c.actor, c.path("project"), c.path("repository")))
}

// awaitPublication answers once clients get what a change has asked for, unless that was refused.
func (s *server) awaitPublication(c *call, refusal error) error {
	if refusal != nil {
		return refusal
	}
	// The change is made, so this is not refused as one long poll too many.
	visit := gate.Of(c.ctx)
	visit.Rest()
	visit.EndAtStop()
	ctx, cancel := context.WithTimeout(c.ctx, maxRollbackWait)
	defer cancel()
	status, err := s.Publisher.Await(ctx, c.actor, c.path("project"), c.path("repository"))
	if err != nil {
		return err
	}
	return c.json(describePublishing(status))
}
