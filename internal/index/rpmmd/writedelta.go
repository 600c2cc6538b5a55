package rpmmd

import "github.com/packhouse-build/packhouse/internal/format/rpm"

// DeltaParts are the indexes of delta RPMs: zypper's and dnf's. They have the same entries.
var DeltaParts = []Part{"deltainfo", "prestodelta"}

// WrittenDelta is a delta RPM.
type WrittenDelta struct {
	WrittenPackage
	// From is the version that it applies to, and Sequence names the files that it needs of it.
	From     rpm.EVR
	Sequence string
}

// DeltaEntry returns what DeltaParts say of the deltas that lead to a package.
func DeltaEntry(p *rpm.Package, deltas []WrittenDelta) []byte {
	if len(deltas) == 0 {
		return nil
	}
	var w xmlWriter
	w.line(`<newpackage name="%s" epoch="%s" version="%s" release="%s" arch="%s">`,
		xmlAttribute(p.Name), epoch(p.EVR), xmlAttribute(p.EVR.Version), xmlAttribute(p.EVR.Release), xmlAttribute(p.Arch))
	for _, d := range deltas {
		w.line(`  <delta oldepoch="%s" oldversion="%s" oldrelease="%s">`, epoch(d.From), xmlAttribute(d.From.Version), xmlAttribute(d.From.Release))
		w.line(`    <filename>%s</filename>`, xmlText(d.Location))
		w.line(`    <sequence>%s</sequence>`, xmlText(d.Sequence))
		w.line(`    <size>%d</size>`, d.Size)
		w.line(`    <checksum type="%s">%s</checksum>`, d.Checksum.Type, d.Checksum.Hex)
		w.line(`  </delta>`)
	}
	w.line(`</newpackage>`)
	return w
}
