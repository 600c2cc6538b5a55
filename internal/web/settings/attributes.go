package settings

import (
	"cmp"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/attribute"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var attributesTemplate = parse("attributes.html")

// The list shows the start of an attribute's values. Its form has them all.
const attributesPerPage, listedValues = 25, 10

type attributeRow struct {
	attribute.Attribute
	Description string
	Listed      []string
	More        int
	Settable    bool
}

type attributesPage struct {
	ui.PlacePage
	Rows     []attributeRow
	Pager    *ui.Pager
	Settable []attribute.Definition
	// Editing is the attribute that the form is for, Binary its binary, and Values what it has now.
	Editing *attribute.Definition
	Binary  string
	Values  []string
	IsSet   bool
}

func ownerOf(c *ui.Call, binary string) attribute.Owner {
	return attribute.Owner{Project: c.Path("project"), Package: c.Path("package"), Binary: binary}
}

func showAttributes(c *ui.Call) (err error) {
	p := &attributesPage{Binary: strings.TrimSpace(c.Param("binary"))}
	if p.PlacePage, err = c.Place("attributes"); err != nil {
		return err
	}
	if p.Pager, err = c.Pager(attributesPerPage); err != nil {
		return err
	}
	list, err := c.Attributes.List(c.Ctx, c.Actor, ownerOf(c, ""), attribute.Query{})
	if err != nil {
		return err
	}
	if p.Settable, err = c.Attributes.Settable(c.Ctx, c.Actor, ownerOf(c, "")); err != nil {
		return err
	}
	for _, a := range ui.Cut(p.Pager, list.Attributes) {
		d, err := c.Attributes.Definition(c.Ctx, a.FullName())
		if err != nil {
			return err
		}
		more := max(0, len(a.Values)-listedValues)
		p.Rows = append(p.Rows, attributeRow{a, d.Description, a.Values[:len(a.Values)-more], more, p.settable(a.FullName()) != nil})
	}
	if name := c.Param("edit"); name != "" {
		if p.Editing = p.settable(name); p.Editing == nil {
			return cmp.Or(c.Actor.RequireLogin(), fault.Forbidden("change_attribute_no_permission", "You cannot set an attribute %.200q here", name))
		}
		if i := slices.IndexFunc(list.Attributes, func(a attribute.Attribute) bool { return a.FullName() == name && a.Binary == p.Binary }); i >= 0 {
			p.Values, p.IsSet = list.Attributes[i].Values, true
		}
	}
	return c.Render(attributesTemplate, p)
}

func (p *attributesPage) settable(name string) *attribute.Definition {
	if i := slices.IndexFunc(p.Settable, func(d attribute.Definition) bool { return d.FullName() == name }); i >= 0 {
		return &p.Settable[i]
	}
	return nil
}

// Boxes returns the text of each of the form's fields. A value may have several lines, so each has its own.
func (p *attributesPage) Boxes(f ui.Form) []string {
	const spare = 2
	values, count := p.Values, len(p.Values)+spare
	if p.Editing.Count != nil {
		count = *p.Editing.Count
	}
	if f.Refused() {
		values = f.Values("value")
	} else if !p.IsSet && p.Editing.Default != nil {
		values = p.Editing.Default.Values
	}
	return slices.Concat(values, make([]string, max(0, count-len(values))))
}

func setAttribute(c *ui.Call) error {
	a := attribute.Attribute{Binary: c.Param("binary")}
	a.Namespace, a.Name, _ = strings.Cut(c.Param("edit"), ":")
	for _, value := range c.Fields("value") {
		if value = strings.TrimSpace(strings.ReplaceAll(value, "\r\n", "\n")); value != "" {
			a.Values = append(a.Values, value)
		}
	}
	return returnTo(c, "attributes", c.Attributes.Set(c.Ctx, c.Actor, ownerOf(c, ""), []attribute.Attribute{a}), "The attribute "+a.FullName()+" is set.")
}

func deleteAttribute(c *ui.Call) error {
	name := c.Param("name")
	return returnTo(c, "attributes", c.Attributes.Delete(c.Ctx, c.Actor, ownerOf(c, c.Param("binary")), name), "The attribute "+name+" is deleted.")
}
