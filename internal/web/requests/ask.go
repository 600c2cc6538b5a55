package requests

import (
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var askTemplate = parse("ask.html")

// askPage is the form for a request that has no diff to show first.
type askPage struct {
	ui.PlacePage
	Type  request.Type
	Asks  string
	Roles []string
}

func askedType(c *ui.Call) (t request.Type, title string, err error) {
	switch t = request.Type(c.Path("type")); {
	case t == request.Delete:
		return t, "Request deletion", nil
	case t == request.AddRole:
		return t, "Request a role", nil
	case t == request.ChangeDevel && c.Path("package") != "":
		return t, "Request another devel package", nil
	}
	return t, "", fault.NotFound("unknown_route", "There is no form for a request of the type %.40q here", t)
}

func showAsk(c *ui.Call) (err error) {
	p := &askPage{Roles: obsxml.RoleNames}
	if p.Type, p.Asks, err = askedType(c); err != nil {
		return err
	}
	if p.PlacePage, err = c.Place("requests"); err != nil {
		return err
	}
	p.Title = p.Asks + " · " + p.Heading
	return c.Render(askTemplate, p)
}

func ask(c *ui.Call) (err error) {
	a := request.Action{
		Source: request.Place{Project: c.Field("develproject"), Package: c.Field("develpackage")},
		Target: request.Place{Project: c.Path("project"), Package: c.Path("package"), Repository: c.Field("repository")},
		Role:   c.Field("role"),
	}
	if a.Type, _, err = askedType(c); err != nil {
		return err
	}
	if c.Field("kind") == "group" {
		a.Group = c.Field("name")
	} else {
		a.Person = c.Field("name")
	}
	r, err := create(c, a)
	if err != nil {
		return err
	}
	return c.Redirect(address(r.ID), created)
}
