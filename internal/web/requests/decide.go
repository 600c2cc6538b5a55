package requests

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

// Priorities returns those to choose from.
func (*requestPage) Priorities() []request.Priority { return request.Priorities() }

var errNoButton = fault.Invalid("missing_parameter", "Press one of the buttons to say what you decide")

// decide carries out whichever button of the one form was pressed.
func decide(c *ui.Call) error {
	id, err := c.Number("id")
	if err != nil {
		return err
	}
	d := request.Decision{State: request.State(c.Field("do")), Comment: c.Field("comment")}
	notice := "The request is " + string(d.State) + "."
	switch d.State {
	case "":
		return errNoButton
	case "approve":
		return c.Done(c.Requests.Approve(c.Ctx, c.Actor, id, d.Comment), "The request will be accepted once its reviews are.")
	case "unapprove":
		return c.Done(c.Requests.CancelApproval(c.Ctx, c.Actor, id, d.Comment), "The approval is withdrawn.")
	case "force":
		d.State, d.Force, notice = request.StateAccepted, true, "The request is accepted."
	case request.StateNew:
		notice = "The request is open again."
	}
	if err := c.Requests.ChangeState(c.Ctx, c.Actor, id, d); err != nil {
		return err
	}
	return c.Redirect(address(id), notice)
}

func requestNumber(text string) (int64, error) {
	n, err := strconv.ParseInt(strings.TrimPrefix(text, "#"), 10, 64)
	if err != nil || n < 1 {
		return 0, fault.Invalid("invalid_parameter", "A request is named by its number, not by %.40q", text)
	}
	return n, nil
}

func supersede(c *ui.Call) error {
	id, err := c.Number("id")
	by, byErr := requestNumber(c.Field("by"))
	if err = cmp.Or(err, byErr); err != nil {
		return err
	}
	d := request.Decision{State: request.StateSuperseded, SupersededBy: by, Comment: c.Field("comment")}
	return c.Done(c.Requests.ChangeState(c.Ctx, c.Actor, id, d), "The request is superseded.")
}

func prioritize(c *ui.Call) error {
	id, err := c.Number("id")
	if err != nil {
		return err
	}
	return c.Done(c.Requests.SetPriority(c.Ctx, c.Actor, id, request.Priority(c.Field("priority")), c.Field("comment")), "The priority is set.")
}

func schedule(c *ui.Call) error {
	id, err := c.Number("id")
	text := c.Field("at")
	if len(text) == len("2030-01-31T12:00") {
		text += ":00Z" // as a browser sends it
	}
	at, timeErr := request.ParseTime(text)
	if err = cmp.Or(err, timeErr); err != nil {
		return err
	}
	return c.Done(c.Requests.SetAcceptAt(c.Ctx, c.Actor, id, at, c.Field("comment")), "The request will be accepted at that time.")
}
