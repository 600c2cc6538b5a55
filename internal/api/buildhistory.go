package api

import (
	"cmp"
	"encoding/xml"
	"slices"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/plan"
)

// buildXML has the attributes that both histories give a build.
type buildXML struct {
	Rev     int64  `xml:"rev,attr"`
	SrcMD5  string `xml:"srcmd5,attr"`
	VersRel string `xml:"versrel,attr"`
	Builds  int64  `xml:"bcnt,attr"`
	// ID is Packhouse's own, for _log?build=ID.
	ID int64 `xml:"build,attr"`
}

func newBuildXML(b *build.Build) buildXML {
	return buildXML{b.Rev, b.SrcMD5, b.VersRel(), b.Counter.Builds, b.ID}
}

func (s *server) history(c *call, units, codes []string) ([]build.Build, error) {
	limit, err := c.number("limit", 0)
	if err != nil {
		return nil, err
	}
	return s.Builds.History(c.ctx, c.actor, c.buildRef(), units, codes, int(min(limit, build.MaxHistory)))
}

func (s *server) buildHistory(c *call) error {
	builds, err := s.history(c, []string{c.path("package")}, []string{string(plan.Succeeded)})
	if err != nil {
		return err
	}
	type entry struct {
		buildXML
		Time     int64 `xml:"time,attr"`
		Duration int64 `xml:"duration,attr"`
	}
	var history struct {
		XMLName xml.Name `xml:"buildhistory"`
		Entries []entry  `xml:"entry"`
	}
	for _, b := range builds {
		history.Entries = append(history.Entries, entry{newBuildXML(&b), b.Ended, b.Ended - b.Started})
	}
	return c.xml(history)
}

func (s *server) jobHistory(c *call) error {
	builds, err := s.history(c, c.query["package"], c.query["code"])
	if err != nil {
		return err
	}
	type entry struct {
		Package string `xml:"package,attr"`
		buildXML
		Ready    int64      `xml:"readytime,attr"`
		Started  int64      `xml:"starttime,attr"`
		Ended    int64      `xml:"endtime,attr"`
		Code     plan.Code  `xml:"code,attr"`
		Worker   string     `xml:"workerid,attr"`
		HostArch string     `xml:"hostarch,attr,omitempty"`
		Reason   plan.Cause `xml:"reason,attr"`
	}
	var history struct {
		XMLName xml.Name `xml:"jobhistlist"`
		Entries []entry  `xml:"jobhist"`
	}
	for _, b := range builds {
		b.Worker = cmp.Or(b.Worker, string(b.Copied))
		history.Entries = append(history.Entries, entry{b.Unit, newBuildXML(&b), b.Ready, b.Started, b.Ended, b.Code, b.Worker, b.HostArch, b.Cause})
	}
	return c.xml(history)
}

func (s *server) reason(c *call) error {
	type change struct {
		Change string `xml:"change,attr"`
		Key    string `xml:"key,attr"`
	}
	var x struct {
		XMLName   xml.Name   `xml:"reason"`
		Explain   plan.Cause `xml:"explain,omitempty"`
		Time      int64      `xml:"time,omitempty"`
		OldSource string     `xml:"oldsource,omitempty"`
		Changes   []change   `xml:"packagechange"`
	}
	reason, err := s.Builds.Reason(c.ctx, c.actor, c.buildRef())
	if err != nil {
		return err
	}
	x.Explain, x.Time, x.OldSource = reason.Cause, reason.Time, reason.OldSource
	for _, d := range reason.Changes {
		switch {
		case d.Old == nil:
			x.Changes = append(x.Changes, change{"added", d.New.Name})
		case d.New == nil:
			x.Changes = append(x.Changes, change{"removed", d.Old.Name})
		default:
			x.Changes = append(x.Changes, change{"md5sum", d.New.Name})
		}
	}
	return c.xml(x)
}

// dependencies lists what each package is built with: binaries, or with a view the packages
// of this repository that it needs, or that need it.
func (s *server) dependencies(c *call) error {
	view, wanted := c.param("view"), c.query["package"]
	if view != "" && view != "pkgnames" && view != "revpkgnames" {
		return c.badParam("view", "pkgnames or revpkgnames")
	}
	listed := func(unit string) bool { return len(wanted) == 0 || slices.Contains(wanted, unit) }
	all, cycles, err := s.Builds.Dependencies(c.ctx, c.actor, c.buildRef(), func(unit string) bool { return view == "" && listed(unit) })
	if err != nil {
		return err
	}
	type pkg struct {
		Name        string   `xml:"name,attr"`
		Source      string   `xml:"source"`
		Needs       []string `xml:"pkgdep"`
		Subpackages []string `xml:"subpkg"`
	}
	type cycle struct {
		Packages []string `xml:"package"`
	}
	var x struct {
		XMLName  xml.Name `xml:"builddepinfo"`
		Packages []pkg    `xml:"package"`
		Cycles   []cycle  `xml:"cycle"`
	}
	users := map[string][]string{}
	for _, d := range all {
		for _, needed := range d.Units {
			users[needed] = append(users[needed], d.Unit)
		}
	}
	for _, d := range all {
		if listed(d.Unit) {
			needs := map[string][]string{"": d.Binaries, "pkgnames": d.Units, "revpkgnames": users[d.Unit]}[view]
			x.Packages = append(x.Packages, pkg{d.Unit, d.Source, needs, d.Subpackages})
		}
	}
	for _, members := range cycles {
		if slices.ContainsFunc(members, listed) {
			x.Cycles = append(x.Cycles, cycle{members})
		}
	}
	return c.xml(x)
}
