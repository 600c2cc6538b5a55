package api

import (
	"encoding/xml"

	"github.com/packhouse-build/packhouse/internal/instance"
)

func (s *server) distributionRoutes() []route {
	const list, replace = "List the distributions that are offered to build against.", "Replace all distributions that were added."
	return []route{
		{pattern: "GET /distributions", summary: list, auth: authOptional, handle: s.distributions},
		{pattern: "GET /distributions/include_remotes", summary: list, auth: authOptional, handle: s.distributions},
		{pattern: "GET /distributions/bulk_replace", summary: list, handle: s.distributions},
		{pattern: "GET /public/distributions", summary: list, auth: authOwn, handle: s.distributions},
		{pattern: "PUT /distributions", summary: replace, handle: s.replaceDistributions},
		{pattern: "PUT /distributions/bulk_replace", summary: replace, handle: s.replaceDistributions},
		{pattern: "POST /distributions", summary: "Add a distribution.", handle: s.addDistribution},
		{pattern: "GET /distributions/{id}", summary: "Show a distribution that was added.", auth: authOptional, handle: withID(s.distribution)},
		{pattern: "PUT /distributions/{id}", summary: "Change a distribution that was added.", handle: withID(s.updateDistribution)},
		{pattern: "DELETE /distributions/{id}", summary: "Remove a distribution that was added.", handle: withID(func(c *call, id int64) error {
			return c.done(s.Instance.DeleteDistribution(c.ctx, c.actor, id))
		})},
	}
}

type distributionDocument struct {
	XMLName xml.Name `xml:"distribution"`
	instance.Distribution
}

type distributionList struct {
	XMLName xml.Name                `xml:"distributions"`
	All     []instance.Distribution `xml:"distribution"`
}

func (s *server) distributions(c *call) error {
	all, err := s.Instance.Distributions(c.ctx, c.actor)
	if err != nil {
		return err
	}
	return c.xml(distributionList{All: all})
}

func (s *server) distribution(c *call, id int64) error {
	d, err := s.Instance.Distribution(c.ctx, c.actor, id)
	if err != nil {
		return err
	}
	return c.xml(distributionDocument{Distribution: d})
}

func (s *server) replaceDistributions(c *call) error {
	var list distributionList
	if err := c.readXML(&list); err != nil {
		return err
	}
	return c.done(s.Instance.ReplaceDistributions(c.ctx, c.actor, list.All))
}

func (s *server) addDistribution(c *call) error {
	var d distributionDocument
	if err := c.readXML(&d); err != nil {
		return err
	}
	id, err := s.Instance.AddDistribution(c.ctx, c.actor, d.Distribution)
	if err != nil {
		return err
	}
	return c.created(id)
}

func (s *server) updateDistribution(c *call, id int64) error {
	var d distributionDocument
	if err := c.readXML(&d); err != nil {
		return err
	}
	return c.done(s.Instance.UpdateDistribution(c.ctx, c.actor, id, d.Distribution))
}
