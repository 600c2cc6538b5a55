package plan

import (
	"cmp"
	"strconv"
	"strings"
)

// Counter numbers the builds of one version of a unit.
type Counter struct {
	// Commits is OBS's CI_CNT, and Builds its B_CNT.
	Commits, Builds int64
}

// Compare orders counters as package managers order the releases made of them.
func (c Counter) Compare(other Counter) int {
	return cmp.Or(cmp.Compare(c.Commits, other.Commits), cmp.Compare(c.Builds, other.Builds))
}

// Next returns the counter that follows c for sources with that vrev. It is always higher
// than c, even where c came with a result adopted from a project with more commits.
func (c Counter) Next(vrev int64) Counter {
	if vrev > c.Commits {
		return Counter{vrev, 1}
	}
	return Counter{c.Commits, c.Builds + 1}
}

// Release fills in a configuration's Release template.
func (c Counter) Release(template string) string {
	return strings.NewReplacer(
		"<CI_CNT>", strconv.FormatInt(c.Commits, 10), "<B_CNT>", strconv.FormatInt(c.Builds, 10),
	).Replace(cmp.Or(template, "<CI_CNT>.<B_CNT>"))
}
