package api

import "encoding/xml"

// requestRoutes answer the query for open requests that osc makes on checkout, commit and
// deletion. Packhouse has no requests, so none matches whatever the filter.
func (s *server) requestRoutes() []route {
	return []route{
		{pattern: "GET /request", handle: noRequests,
			params: "view user group project package ids roles states review_states reviewstates types withhistory withfullhistory"},
		{pattern: "GET /search/request", params: "match withhistory withfullhistory", handle: noRequests},
	}
}

func noRequests(c *call) error {
	if c.query.Has("view") && c.param("view") != "collection" {
		return c.badParam("view", "collection")
	}
	return c.xml(struct {
		XMLName xml.Name `xml:"collection"`
		Matches int      `xml:"matches,attr"`
	}{})
}
