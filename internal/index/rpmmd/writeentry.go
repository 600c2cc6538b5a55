package rpmmd

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/rpm"
)

// MaxChanges is how many changelog entries of a package, the newest, the index repeats.
const MaxChanges = 10

// WrittenPackage is the file of a package.
type WrittenPackage struct {
	Location string
	Checksum Checksum
	Size     int64
}

// Entries returns what each of Parts says of a package.
func Entries(p *rpm.Package, file WrittenPackage) [][]byte {
	files := p.Files()
	start := func() (w xmlWriter) {
		w.line(`<package pkgid="%s" name="%s" arch="%s">`, file.Checksum.Hex, xmlAttribute(p.Name), xmlAttribute(p.Arch))
		w.line(`  <version%s/>`, versionAttributes(p.EVR))
		return w
	}
	filelists, other := start(), start()
	for _, f := range files {
		filelists.file("  ", f)
	}
	filelists.line(`</package>`)
	other.changes(p.Changelog())
	other.line(`</package>`)
	return [][]byte{primaryEntry(p, file, files), filelists, other}
}

func primaryEntry(p *rpm.Package, file WrittenPackage, files []rpm.File) []byte {
	var w xmlWriter
	text := func(tag rpm.Tag) string { return xmlText(p.Header.String(tag)) }
	w.line(`<package type="rpm">`)
	w.line(`  <name>%s</name>`, xmlText(p.Name))
	w.line(`  <arch>%s</arch>`, xmlText(p.Arch))
	w.line(`  <version%s/>`, versionAttributes(p.EVR))
	w.line(`  <checksum type="%s" pkgid="YES">%s</checksum>`, file.Checksum.Type, file.Checksum.Hex)
	w.line(`  <summary>%s</summary>`, text(rpm.TagSummary))
	w.line(`  <description>%s</description>`, text(rpm.TagDescription))
	w.line(`  <packager>%s</packager>`, text(rpm.TagPackager))
	w.line(`  <url>%s</url>`, text(rpm.TagURL))
	w.line(`  <time file="%d" build="%[1]d"/>`, p.Header.Int(rpm.TagBuildTime))
	w.line(`  <size package="%d" installed="%d" archive="%d"/>`, file.Size, p.InstalledSize(), p.ArchiveSize())
	w.line(`  <location href="%s"/>`, xmlAttribute(file.Location))
	w.line(`  <format>`)
	w.line(`    <rpm:license>%s</rpm:license>`, text(rpm.TagLicense))
	w.line(`    <rpm:vendor>%s</rpm:vendor>`, text(rpm.TagVendor))
	w.line(`    <rpm:group>%s</rpm:group>`, text(rpm.TagGroup))
	w.line(`    <rpm:buildhost>%s</rpm:buildhost>`, text(rpm.TagBuildHost))
	w.line(`    <rpm:sourcerpm>%s</rpm:sourcerpm>`, text(rpm.TagSourceRPM))
	w.line(`    <rpm:header-range start="%d" end="%d"/>`, p.HeaderStart, p.HeaderEnd)
	primary := slices.DeleteFunc(slices.Clone(files), func(f rpm.File) bool { return !rpm.IsPrimaryFile(f.Path) })
	w.relations(rpm.Provides, p.Deps(rpm.Provides))
	w.relations(rpm.Requires, outsideRequirements(p, primary))
	for _, kind := range []rpm.DepKind{rpm.Conflicts, rpm.Obsoletes, rpm.Suggests, rpm.Enhances, rpm.Recommends, rpm.Supplements} {
		w.relations(kind, p.Deps(kind))
	}
	for _, f := range primary {
		w.file("    ", f)
	}
	w.line(`  </format>`)
	w.line(`</package>`)
	return w
}

// outsideRequirements leaves out repetitions, and what rpm or the package itself provides.
func outsideRequirements(p *rpm.Package, primary []rpm.File) []rpm.Relation {
	own := map[rpm.Dep]bool{}
	if !p.IsSource { // which provides what it builds, and may need that to build
		for _, r := range p.Deps(rpm.Provides) {
			own[r.Dep] = true
		}
	}
	for _, f := range primary {
		own[rpm.Dep{Name: f.Path}] = true
	}
	type requirement struct {
		rpm.Dep
		pre bool
	}
	seen := map[requirement]bool{}
	return slices.DeleteFunc(p.Deps(rpm.Requires), func(r rpm.Relation) bool {
		key := requirement{r.Dep, r.IsPre()}
		drop := r.IsRPMLib() || own[r.Dep] || seen[key]
		seen[key] = true
		return drop
	})
}

var operatorNames = map[rpm.Op]string{
	rpm.Less: "LT", rpm.Less | rpm.Equal: "LE", rpm.Equal: "EQ", rpm.Greater | rpm.Equal: "GE", rpm.Greater: "GT",
}

func (w *xmlWriter) relations(kind rpm.DepKind, relations []rpm.Relation) {
	if len(relations) == 0 {
		return
	}
	element := "rpm:" + strings.ToLower(string(kind))
	w.line(`    <%s>`, element)
	for _, r := range relations {
		var attributes string
		if op := operatorNames[r.Op]; op != "" {
			attributes = ` flags="` + op + `"` + versionAttributes(r.EVR)
		}
		if kind == rpm.Requires && r.IsPre() {
			attributes += ` pre="1"`
		}
		w.line(`      <rpm:entry name="%s"%s/>`, xmlAttribute(r.Name), attributes)
	}
	w.line(`    </%s>`, element)
}

func epoch(v rpm.EVR) string { return xmlAttribute(cmp.Or(v.Epoch, "0")) }

func versionAttributes(v rpm.EVR) string {
	text := fmt.Sprintf(` epoch="%s" ver="%s"`, epoch(v), xmlAttribute(v.Version))
	if v.Release != "" {
		text += ` rel="` + xmlAttribute(v.Release) + `"`
	}
	return text
}

func (w *xmlWriter) file(indent string, f rpm.File) {
	var attribute string
	if f.Mode.IsDir() {
		attribute = ` type="dir"`
	} else if f.Flags&rpm.FileGhost != 0 {
		attribute = ` type="ghost"`
	}
	w.line(`%s<file%s>%s</file>`, indent, attribute, xmlText(f.Path))
}

// changes writes the oldest first. Clients sort by date, so entries of one day get a second each.
func (w *xmlWriter) changes(changes []rpm.Change) {
	var date int64
	for _, c := range slices.Backward(changes[:min(len(changes), MaxChanges)]) {
		date = max(c.Time.Unix(), date+1)
		w.line(`  <changelog author="%s" date="%d">%s</changelog>`, xmlAttribute(strings.TrimRight(c.Author, " ")), date, xmlText(c.Text))
	}
}
