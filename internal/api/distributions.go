package api

import "encoding/xml"

func (s *server) distributionRoutes() []route {
	return []route{
		{pattern: "GET /distributions", auth: authOptional, handle: s.distributions},
		{pattern: "GET /public/distributions", auth: authOwn, handle: s.distributions},
	}
}

func (s *server) distributions(c *call) error {
	type distribution struct {
		Vendor     string   `xml:"vendor,attr"`
		Version    string   `xml:"version,attr"`
		Name       string   `xml:"name"`
		Project    string   `xml:"project"`
		RepoName   string   `xml:"reponame"`
		Repository string   `xml:"repository"`
		Archs      []string `xml:"architecture"`
	}
	var list struct {
		XMLName xml.Name       `xml:"distributions"`
		All     []distribution `xml:"distribution"`
	}
	targets, err := s.Distros.List(c.ctx, c.actor)
	if err != nil {
		return err
	}
	for _, t := range targets {
		list.All = append(list.All, distribution{t.Vendor, t.Version, t.Title, t.Project, t.RepoName, t.Repository, t.Archs})
	}
	return c.xml(list)
}
