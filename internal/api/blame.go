package api

import (
	"fmt"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/source"
)

// blame answers view=blame. As in OBS, other packages that lines come from are listed and numbered
// first, and their revisions are then written NUMBER:REV.
func (s *server) blame(c *call, ref source.Ref, name string) error {
	if c.param("view") != "blame" {
		return c.badParam("view", "blame")
	}
	lines, err := s.Sources.Blame(c.ctx, c.actor, ref, name)
	if err != nil {
		return err
	}
	var text []byte
	prefixes := map[[2]string]string{{ref.Project, ref.Package}: ""}
	for _, line := range lines {
		from := [2]string{line.Origin.Project, line.Origin.Package}
		if _, listed := prefixes[from]; !listed {
			prefixes[from] = fmt.Sprint(len(prefixes), ":")
			text = fmt.Appendf(text, "%7s %s/%s\n", prefixes[from], from[0], from[1])
		}
	}
	width := 4
	if len(text) > 0 {
		text, width = append(text, '\n'), 7
	}
	for i, line := range lines {
		o := line.Origin
		text = fmt.Appendf(text, "%*s (%-12s %s %5d) %s\n", width, prefixes[[2]string{o.Project, o.Package}]+decimal(o.Rev),
			o.User, time.Unix(o.Time, 0).UTC().Format(time.DateTime), i+1, strings.TrimSuffix(line.Text, "\n"))
	}
	return c.text(text)
}
