package api

import (
	"encoding/xml"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/instance"
)

func (s *server) aboutRoutes() []route {
	const about, show = "Tell the server's version.", "Show the configuration."
	routes := []route{
		{pattern: "GET /about", summary: about, auth: authOwn, handle: s.about},
		{pattern: "GET /public/about", summary: about, auth: authOwn, handle: s.about},
		{pattern: "GET /healthz", summary: "Tell that the server is up.", auth: authOwn, handle: func(c *call) error { return c.text([]byte("ok\n")) }},
		{pattern: "GET /architectures", summary: "List the names of architectures.", auth: authOptional, handle: listArchitectures},
		{pattern: "GET /architectures/{arch}", summary: "Show an architecture.", auth: authOptional, handle: showArchitecture},
	}
	for _, path := range []string{"/configuration", "/configuration.xml"} {
		routes = append(routes,
			route{pattern: "GET " + path, summary: show, auth: authOptional, handle: s.configuration},
			route{pattern: "GET /public" + path, summary: show, auth: authOwn, handle: s.configuration},
			route{pattern: "PUT " + path, summary: "Change the settings that the body or the query names.",
				params: strings.Join(instance.OptionNames(), " "), handle: s.configure},
		)
	}
	return routes
}

func (s *server) about(c *call) error {
	return c.xml(struct {
		XMLName     xml.Name `xml:"about"`
		Title       string   `xml:"title"`
		Description string   `xml:"description"`
		Revision    string   `xml:"revision"`
	}{Title: "Packhouse", Description: "A package build service with the API of the Open Build Service", Revision: s.Version})
}

type configurationDocument struct {
	XMLName    xml.Name         `xml:"configuration"`
	Settings   []settingElement `xml:",any"`
	Schedulers *schedulers      `xml:"schedulers"`
}

type settingElement struct {
	XMLName xml.Name
	Value   string `xml:",chardata"`
	// Nested catches elements that would otherwise be dropped from the value.
	Nested []struct{} `xml:",any"`
}

type schedulers struct {
	Archs []string `xml:"arch"`
}

func (s *server) configuration(c *call) error {
	settings, err := s.Instance.Settings(c.ctx, s.Base(c.r))
	if err != nil {
		return err
	}
	d := configurationDocument{Schedulers: &schedulers{obsxml.Architectures()}}
	for _, setting := range settings {
		d.Settings = append(d.Settings, settingElement{XMLName: xml.Name{Local: setting.Name}, Value: setting.Value})
	}
	return c.xml(d)
}

func (s *server) configure(c *call) error {
	body, err := c.readBody()
	if err != nil {
		return err
	}
	var d configurationDocument
	if len(body) > 0 || len(c.query) == 0 {
		// The service refuses unknown elements by name.
		if err := obsxml.DecodeLax(body, &d); err != nil {
			return err
		}
	}
	if d.Schedulers != nil && !slices.Equal(slices.Sorted(slices.Values(d.Schedulers.Archs)), slices.Sorted(slices.Values(obsxml.Architectures()))) {
		return fault.Forbidden("no_permission_to_change", "schedulers cannot be changed: Packhouse plans for every architecture")
	}
	var settings []instance.Setting
	for _, e := range d.Settings {
		if e.Nested != nil {
			return fault.Invalid("validation_failed", "<%.60s> must hold only text", e.XMLName.Local)
		}
		settings = append(settings, instance.Setting{Name: e.XMLName.Local, Value: e.Value})
	}
	for _, name := range slices.Sorted(maps.Keys(c.query)) {
		settings = append(settings, instance.Setting{Name: name, Value: c.param(name)})
	}
	return c.done(s.Instance.Configure(c.ctx, c.actor, s.Base(c.r), settings))
}

func listArchitectures(c *call) error {
	d := obsxml.Names(obsxml.Architectures())
	d.Count = strconv.Itoa(len(d.Entries))
	return c.xml(d)
}

func showArchitecture(c *call) error {
	if err := obsxml.CheckArch(c.path("arch")); err != nil {
		return fault.NotFound("unknown_architecture", "%w", err)
	}
	return c.xml(struct {
		XMLName xml.Name `xml:"architecture"`
		Name    string   `xml:"name,attr"`
	}{Name: c.path("arch")})
}
