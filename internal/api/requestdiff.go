package api

import (
	"cmp"
	"encoding/xml"
	"fmt"

	"github.com/packhouse-build/packhouse/internal/request"
)

type requestDiffDocument struct {
	XMLName xml.Name `xml:"request"`
	ID      int64    `xml:"id,attr"`
	// Count is the number of actions on all pages.
	Count   int          `xml:"actions,attr"`
	Actions []actionDiff `xml:"action"`
}

type actionDiff struct {
	requestAction
	Diff *diffDocument
}

func (s *server) diffRequest(c *call) error {
	id, idErr := c.requestID()
	style, styleErr := c.diffOptions()
	page, pageErr := c.requestPage()
	superseded, err := c.number("diff_to_superseded", 0)
	if err = cmp.Or(idErr, styleErr, pageErr, err); err != nil {
		return err
	}
	diffs, count, err := s.Requests.Diff(c.ctx, c.actor, id, request.DiffOptions{DiffOptions: style, Page: page, Superseded: superseded})
	if err != nil {
		return err
	}
	if c.param("view") != "xml" {
		return c.text(requestDiffText(diffs, page.Offset, count))
	}
	doc := requestDiffDocument{ID: id, Count: count}
	for _, d := range diffs {
		action := actionDiff{requestAction: describeAction(d.Action)}
		if d.Diff != nil {
			if action.Diff, err = s.describeDiff(c, d.Diff); err != nil {
				return err
			}
		}
		doc.Actions = append(doc.Actions, action)
	}
	return c.xml(doc)
}

// requestDiffText says whose each diff is where there could be doubt, and where the page ends.
func requestDiffText(diffs []request.ActionDiff, offset, count int) (text []byte) {
	for _, d := range diffs {
		if d.Diff == nil {
			continue
		}
		if count > 1 {
			text = fmt.Appendf(text, "\n====== %s: %s ======\n", d.Type, d.Target)
		}
		text = append(text, d.Diff.Text()...)
	}
	if end := offset + len(diffs); end < count {
		text = fmt.Appendf(text, "\n%d of the request's %d actions follow: ask for them with offset=%d\n", count-end, count, end)
	}
	return text
}
