package requests

import (
	"cmp"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

const reviewerParams = "by_user by_group by_project by_package"

// maxReviewForms bounds the reviews that a page has forms for: an administrator may give any.
const maxReviewForms = 20

type review struct {
	request.Review
	May request.ReviewChoices
}

// Reviews returns them, the open ones first.
func (p *requestPage) Reviews() []review {
	var open, given []review
	for _, v := range p.Request.Reviews {
		if v.State == request.StateNew {
			open = append(open, review{Review: v})
		} else {
			given = append(given, review{Review: v})
		}
	}
	all, forms := slices.Concat(open, given), 0
	for i, v := range all {
		if may, ok := p.May.Reviews[v.ID]; ok && forms < maxReviewForms {
			all[i].May, forms = may, forms+1
		}
	}
	return all
}

// For returns the address of a form about the review of by.
func (p *requestPage) For(form string, by request.Reviewer) string {
	return ui.Query(p.To(form), "by_user", by.User, "by_group", by.Group, "by_project", by.Project, "by_package", by.Package)
}

func reviewerOf(c *ui.Call) request.Reviewer {
	return request.Reviewer{User: c.Param("by_user"), Group: c.Param("by_group"), Project: c.Param("by_project"), Package: c.Param("by_package")}
}

func addReview(c *ui.Call) error {
	id, err := c.Number("id")
	if err != nil {
		return err
	}
	var by request.Reviewer
	switch name := c.Field("name"); c.Field("kind") {
	case "user":
		by.User = name
	case "group":
		by.Group = name
	case "place":
		by.Project, by.Package, _ = strings.Cut(name, "/")
	default:
		return fault.Invalid("invalid_parameter", "A reviewer is a user, a group or a place")
	}
	return c.Done(c.Requests.AddReview(c.Ctx, c.Actor, id, by, c.Field("comment")), "The review is asked for.")
}

func giveReview(c *ui.Call) error {
	id, err := c.Number("id")
	if err != nil {
		return err
	}
	d := request.Decision{State: request.State(c.Field("do")), Comment: c.Field("comment")}
	notice := "The review is " + string(d.State) + "."
	switch d.State {
	case "":
		return errNoButton
	case request.StateNew:
		notice = "The review is open again."
	}
	return c.Done(c.Requests.ChangeReview(c.Ctx, c.Actor, id, reviewerOf(c), d), notice)
}

// assignReview hands a review back if the parameter "from" names its holder.
func assignReview(c *ui.Call) error {
	id, err := c.Number("id")
	if err != nil {
		return err
	}
	a := request.Assignment{From: reviewerOf(c), To: cmp.Or(c.Param("from"), c.Field("to")), Revert: c.Param("from") != ""}
	notice := "The review is delegated to " + a.To + "."
	if a.Revert {
		notice = "The review is handed back."
	}
	return c.Done(c.Requests.AssignReview(c.Ctx, c.Actor, id, a), notice)
}
