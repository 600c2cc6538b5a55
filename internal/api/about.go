package api

import (
	"encoding/xml"

	"github.com/packhouse-build/packhouse/internal/account"
)

func (s *server) aboutRoutes() []route {
	return []route{
		{pattern: "GET /about", auth: authOwn, handle: s.about},
		{pattern: "GET /healthz", auth: authOwn, handle: func(c *call) error { return c.text([]byte("ok\n")) }},
		{pattern: "GET /configuration", auth: authOptional, handle: s.configuration},
		{pattern: "GET /public/configuration", auth: authOwn, handle: s.configuration},
	}
}

func (s *server) about(c *call) error {
	return c.xml(struct {
		XMLName     xml.Name `xml:"about"`
		Title       string   `xml:"title"`
		Description string   `xml:"description"`
		Revision    string   `xml:"revision"`
	}{Title: "Packhouse", Description: "A package build service with the API of the Open Build Service", Revision: s.Version})
}

func (s *server) configuration(c *call) error {
	return c.xml(struct {
		XMLName      xml.Name             `xml:"configuration"`
		Title        string               `xml:"title"`
		Registration account.Registration `xml:"registration"`
		DownloadURL  string               `xml:"download_url"`
		OBSURL       string               `xml:"obs_url"`
	}{Title: "Packhouse", Registration: s.Accounts.Registration(), DownloadURL: s.baseURL(c) + "/repositories", OBSURL: s.baseURL(c)})
}
