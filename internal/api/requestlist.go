package api

import (
	"cmp"
	"encoding/xml"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/request"
)

func (s *server) requestListRoutes() []route {
	const history = " withhistory withfullhistory"
	return []route{
		{pattern: "GET /request", handle: s.listRequests,
			params:  "view user group project package subprojects ids roles states review_states reviewstates types priorities limit offset" + history,
			summary: "List the requests that fit a filter, the newest first."},
		{pattern: "GET /search/request", params: "match limit offset" + history, handle: s.searchRequests,
			summary: "Find requests by an XPath predicate."},
		{pattern: "GET /search/request/id", params: "match limit offset", handle: s.searchRequestIDs,
			summary: "Find the ids of requests by an XPath predicate."},
	}
}

type requestCollection struct {
	XMLName  xml.Name          `xml:"collection"`
	Matches  int               `xml:"matches,attr"`
	Requests []requestDocument `xml:"request"`
}

// commaList returns the values of a parameter that separates them by commas.
func commaList[T ~string](value string) (list []T) {
	for item := range strings.SplitSeq(value, ",") {
		if item = strings.TrimSpace(item); item != "" {
			list = append(list, T(item))
		}
	}
	return list
}

func (c *call) requestFilter() (request.Filter, error) {
	f := request.Filter{
		User: c.param("user"), Group: c.param("group"), Roles: commaList[request.Role](c.param("roles")),
		Project: c.param("project"), Package: c.param("package"), Subprojects: c.flag("subprojects"),
		States:       commaList[request.State](c.param("states")),
		ReviewStates: commaList[request.State](c.param("review_states") + "," + c.param("reviewstates")),
		Types:        commaList[request.Type](c.param("types")),
		Priorities:   commaList[request.Priority](c.param("priorities")),
	}
	for _, text := range commaList[string](c.param("ids")) {
		id, err := strconv.ParseInt(text, 10, 64)
		if err != nil {
			return f, c.badParam("ids", "numbers with commas between them")
		}
		f.IDs = append(f.IDs, id)
	}
	return f, nil
}

func (c *call) requestPage() (request.Page, error) {
	limit, err := c.number("limit", 0)
	offset, offsetErr := c.number("offset", 0)
	return request.Page{Limit: int(limit), Offset: int(offset)}, cmp.Or(err, offsetErr)
}

func (s *server) listRequests(c *call) error {
	f, err := c.requestFilter()
	page, pageErr := c.requestPage()
	// As in OBS, a list counts what it is asked for, and only a search counts all that matches.
	// Without a limit that may be more than an answer holds.
	if page.Limit > 0 {
		page.MostCounted = 1
	}
	switch err = cmp.Or(err, pageErr); {
	case err != nil:
		return err
	case c.param("view") == "collection":
		found, matches, err := s.Requests.List(c.ctx, c.actor, f, page, c.historyDetail())
		if err != nil {
			return err
		}
		return c.sendRequests(found, max(matches-page.Offset, 0))
	case c.query.Has("view") || c.historyDetail() != request.NoHistory:
		return c.badParam("view", "collection")
	}
	ids, matches, err := s.Requests.IDs(c.ctx, c.actor, f, page)
	if err != nil {
		return err
	}
	names := make([]string, len(ids))
	for i, id := range ids {
		names[i] = decimal(id)
	}
	directory := obsxml.Names(names)
	directory.Count = strconv.Itoa(max(matches-page.Offset, 0))
	return c.xml(directory)
}

func (s *server) searchRequests(c *call) error {
	page, err := c.requestPage()
	if err != nil {
		return err
	}
	found, matches, err := s.Requests.List(c.ctx, c.actor, request.Filter{Match: c.param("match")}, page, c.historyDetail())
	if err != nil {
		return err
	}
	return c.sendRequests(found, matches)
}

func (c *call) sendRequests(found []*request.Request, matches int) error {
	doc := requestCollection{Matches: matches}
	for _, r := range found {
		doc.Requests = append(doc.Requests, c.describeRequest(r))
	}
	return c.xml(doc)
}

func (s *server) searchRequestIDs(c *call) error {
	page, err := c.requestPage()
	if err != nil {
		return err
	}
	ids, matches, err := s.Requests.IDs(c.ctx, c.actor, request.Filter{Match: c.param("match")}, page)
	if err != nil {
		return err
	}
	doc := requestCollection{Matches: matches}
	for _, id := range ids {
		doc.Requests = append(doc.Requests, requestDocument{ID: decimal(id)})
	}
	return c.xml(doc)
}
