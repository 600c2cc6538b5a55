package api

import "github.com/packhouse-build/packhouse/internal/request"

func (s *server) reviewRoutes() []route {
	const by = "by_user by_group by_project by_package comment"
	return []route{
		{pattern: "POST /request/{id}?cmd=addreview", params: by, handle: requestCommand(s.addReview),
			summary: "Ask a user, a group, a project or a package for a review."},
		{pattern: "POST /request/{id}?cmd=changereviewstate", params: by + " newstate superseded_by", handle: requestCommand(s.changeReview),
			summary: "Accept, decline, supersede or reopen a review."},
		{pattern: "POST /request/{id}?cmd=assignreview", params: "by_group by_project by_package comment reviewer revert", handle: requestCommand(s.assignReview),
			summary: "Hand a review over to one user, or take it back."},
	}
}

func (c *call) reviewer() request.Reviewer {
	return request.Reviewer{User: c.param("by_user"), Group: c.param("by_group"), Project: c.param("by_project"), Package: c.param("by_package")}
}

func (s *server) addReview(c *call, id int64, comment string) error {
	return s.Requests.AddReview(c.ctx, c.actor, id, c.reviewer(), comment)
}

func (s *server) changeReview(c *call, id int64, comment string) error {
	d, err := c.decision(comment)
	if err != nil {
		return err
	}
	return s.Requests.ChangeReview(c.ctx, c.actor, id, c.reviewer(), d)
}

func (s *server) assignReview(c *call, id int64, comment string) error {
	return s.Requests.AssignReview(c.ctx, c.actor, id,
		request.Assignment{From: c.reviewer(), To: c.param("reviewer"), Revert: c.flag("revert"), Comment: comment})
}
