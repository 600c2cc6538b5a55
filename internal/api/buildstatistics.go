package api

import (
	"encoding/xml"

	"github.com/packhouse-build/packhouse/internal/format/job"
)

type measureXML struct {
	Unit  string `xml:"unit,attr"`
	Value int64  `xml:",chardata"`
}

// measure rounds up, so that what took anything does not show as nothing.
func measure(unit string, amount, per int64) measureXML {
	return measureXML{unit, (amount + per - 1) / per}
}

type statisticsXML struct {
	XMLName      xml.Name   `xml:"buildstatistics"`
	Disk         measureXML `xml:"disk>usage>size"`
	Memory       measureXML `xml:"memory>usage>size"`
	Total        measureXML `xml:"times>total>time"`
	DownloadTime measureXML `xml:"times>download>time"`
	Install      measureXML `xml:"times>install>time"`
	Main         measureXML `xml:"times>main>time"`
	DownloadSize measureXML `xml:"download>size"`
	Downloads    int        `xml:"download>binaries"`
}

func newStatisticsXML(u job.Usage) statisticsXML {
	return statisticsXML{
		Disk: measure("M", u.DiskBytes, 1<<20), Memory: measure("M", u.PeakMemoryBytes, 1<<20),
		Total:        measure("s", u.DownloadMillis+u.RootMillis+u.ScriptMillis, 1000),
		DownloadTime: measure("s", u.DownloadMillis, 1000), Install: measure("s", u.RootMillis, 1000), Main: measure("s", u.ScriptMillis, 1000),
		DownloadSize: measure("k", u.DownloadBytes, 1<<10), Downloads: u.DownloadFiles,
	}
}
