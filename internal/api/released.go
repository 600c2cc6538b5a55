package api

import (
	"encoding/xml"
	"slices"
	"time"

	"github.com/packhouse-build/packhouse/internal/search"
)

func (s *server) releasedRoutes() []route {
	return slices.Concat(
		searchRoute("released/binary", "Find the records of released binaries.", searchReleased(s, describeReleased)),
		searchRoute("released/binary/id", "Find the names of released binaries.", searchReleased(s, identifyReleased)))
}

func searchReleased(s *server, document func(search.Released) releasedDocument) func(*call, search.Query) error {
	return func(c *call, query search.Query) error {
		page, err := s.Search.Releases(c.ctx, c.actor, query)
		if err != nil {
			return err
		}
		return sendResults(c, page, document)
	}
}

type releasedDocument struct {
	XMLName       xml.Name        `xml:"binary"`
	Project       string          `xml:"project,attr"`
	Repository    string          `xml:"repository,attr"`
	Name          string          `xml:"name,attr"`
	Epoch         string          `xml:"epoch,attr,omitempty"`
	Version       string          `xml:"version,attr"`
	Release       string          `xml:"release,attr"`
	Arch          string          `xml:"arch,attr"`
	Operation     string          `xml:"operation,omitempty"`
	Publish       *releasedMoment `xml:"publish"`
	Build         *releasedMoment `xml:"build"`
	Obsolete      *releasedMoment `xml:"obsolete"`
	SupportStatus string          `xml:"supportstatus,omitempty"`
	Update        *releasedUpdate `xml:"updateinfo"`
	Maintainer    string          `xml:"maintainer,omitempty"`
	DistURL       string          `xml:"disturl,omitempty"`
}

type releasedMoment struct {
	Package string `xml:"package,attr,omitempty"`
	Time    string `xml:"time,attr"`
	Flavor  string `xml:"flavor,attr,omitempty"`
}

type releasedUpdate struct {
	ID      string `xml:"id,attr"`
	Version string `xml:"version,attr"`
}

func momentOf(unix int64, pkg, flavor string) *releasedMoment {
	if unix == 0 {
		return nil
	}
	return &releasedMoment{pkg, time.Unix(unix, 0).UTC().Format(time.DateTime + " MST"), flavor}
}

func identifyReleased(b search.Released) releasedDocument {
	return releasedDocument{Project: b.Project, Repository: b.Repository, Name: b.Name, Epoch: b.Epoch, Version: b.Version, Release: b.Release, Arch: b.Arch}
}

func describeReleased(b search.Released) releasedDocument {
	doc := identifyReleased(b)
	doc.Operation, doc.SupportStatus, doc.Maintainer, doc.DistURL = "added", b.SupportStatus, b.Maintainer, b.DistURL
	doc.Publish, doc.Build, doc.Obsolete = momentOf(b.Published, b.Package, b.Flavor), momentOf(b.Built, "", ""), momentOf(b.Obsolete, "", "")
	if b.UpdateID != "" {
		doc.Update = &releasedUpdate{b.UpdateID, b.UpdateVersion}
	}
	return doc
}
