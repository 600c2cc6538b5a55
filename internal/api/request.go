package api

import (
	"slices"
	"strconv"
	"time"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/request"
)

func (s *server) requestRoutes() []route {
	return slices.Concat(s.requestListRoutes(), s.reviewRoutes(), []route{
		{pattern: "POST /request?cmd=create", params: "addrevision ignore_delegate enforce_branching", handle: s.createRequest, maxBody: obsxml.MaxSize,
			summary: "Create a request."},
		{pattern: "GET /request/{id}", params: "withhistory withfullhistory", handle: s.getRequest, auth: authOptional,
			summary: "Show a request with all its actions."},
		{pattern: "POST /request/{id}?cmd=diff", params: diffParams + " diff_to_superseded limit offset", handle: s.diffRequest, reads: true,
			summary: "Show what the actions of a request change."},
		{pattern: "POST /request/{id}?cmd=changestate", params: "newstate superseded_by force comment keep_packages_locked", handle: requestCommand(s.changeRequest),
			summary: "Accept, decline, revoke, supersede, reopen or wipe a request."},
		{pattern: "POST /request/{id}?cmd=setpriority", params: "priority comment", handle: requestCommand(s.prioritizeRequest),
			summary: "Set the priority of a request."},
		{pattern: "POST /request/{id}?cmd=approve", params: "comment", handle: requestCommand(s.approveRequest),
			summary: "Have a request accepted once its reviews are."},
		{pattern: "POST /request/{id}?cmd=cancelapproval", params: "comment", handle: requestCommand(s.cancelApproval),
			summary: "Withdraw the approval of a request."},
		{pattern: "POST /request/{id}?cmd=setacceptat", params: "time comment", handle: requestCommand(s.scheduleRequest),
			summary: "Have a request accepted at a time."},
		{pattern: "POST /request/{id}?cmd=setincident", params: "incident comment", handle: requestCommand(s.setIncident),
			summary: "Have a request for an incident merged into one that exists."},
	})
}

func (c *call) requestID() (int64, error) {
	id, err := strconv.ParseInt(c.path("id"), 10, 64)
	if err != nil {
		return 0, fault.Invalid("invalid_request_id", "the id of a request is a number, not %.40q", c.path("id"))
	}
	return id, nil
}

// requestCommand gives a command the request's id, and the comment from the query or the body.
func requestCommand(run func(c *call, id int64, comment string) error) func(*call) error {
	return func(c *call) error {
		id, err := c.requestID()
		if err != nil {
			return err
		}
		comment, err := c.readBody()
		switch {
		case err != nil:
			return err
		case len(comment) == 0:
			comment = []byte(c.param("comment"))
		case c.param("comment") != "":
			return fault.Invalid("invalid_parameter", "give the comment as a parameter or as the body, not as both")
		}
		return c.done(run(c, id, string(comment)))
	}
}

func (s *server) createRequest(c *call) error {
	if c.flag("enforce_branching") {
		return fault.Invalid("not_supported", "enforce_branching is refused: a request names its revisions, and needs no copy of its sources")
	}
	var doc requestDocument
	if err := c.readXML(&doc); err != nil {
		return err
	}
	draft, err := doc.draft()
	if err != nil {
		return err
	}
	draft.AddRevision, draft.IgnoreDelegate = c.flag("addrevision"), c.flag("ignore_delegate")
	r, err := s.Requests.Create(c.ctx, c.actor, draft)
	if err != nil {
		return err
	}
	return c.xml(c.describeRequest(r))
}

func (c *call) historyDetail() request.Detail {
	switch {
	case c.flag("withfullhistory"):
		return request.FullHistory
	case c.flag("withhistory"):
		return request.OwnHistory
	}
	return request.NoHistory
}

func (s *server) getRequest(c *call) error {
	id, err := c.requestID()
	if err != nil {
		return err
	}
	r, err := s.Requests.GetWith(c.ctx, c.actor, id, c.historyDetail())
	if err != nil {
		return err
	}
	return c.xml(c.describeRequest(r))
}

func (c *call) decision(comment string) (request.Decision, error) {
	by, err := c.number("superseded_by", 0)
	return request.Decision{State: request.State(c.param("newstate")), Comment: comment, SupersededBy: by, Force: c.flag("force"), KeepLocks: c.flag("keep_packages_locked")}, err
}

func (s *server) changeRequest(c *call, id int64, comment string) error {
	d, err := c.decision(comment)
	if err != nil {
		return err
	}
	return s.Requests.ChangeState(c.ctx, c.actor, id, d)
}

func (s *server) prioritizeRequest(c *call, id int64, comment string) error {
	return s.Requests.SetPriority(c.ctx, c.actor, id, request.Priority(c.param("priority")), comment)
}

func (s *server) approveRequest(c *call, id int64, comment string) error {
	return s.Requests.Approve(c.ctx, c.actor, id, comment)
}

func (s *server) cancelApproval(c *call, id int64, comment string) error {
	return s.Requests.CancelApproval(c.ctx, c.actor, id, comment)
}

func (s *server) scheduleRequest(c *call, id int64, comment string) (err error) {
	at := time.Now()
	if c.query.Has("time") {
		if at, err = request.ParseTime(c.param("time")); err != nil {
			return err
		}
	}
	return s.Requests.SetAcceptAt(c.ctx, c.actor, id, at, comment)
}

func (s *server) setIncident(c *call, id int64, comment string) error {
	return s.Requests.SetIncident(c.ctx, c.actor, id, c.param("incident"), comment)
}
