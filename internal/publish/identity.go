package publish

import (
	"path"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/deb"
	"github.com/packhouse-build/packhouse/internal/format/rpm"
)

// label is what the name of a package's file says. As in OBS, that is believed. It has no epoch.
type label struct{ name, version, release string }

func labelOf(file string) (l label) {
	stem := strings.TrimSuffix(file, path.Ext(file))
	if kindOf(file) == kindRPM {
		l.name, l.release = cutLast(strings.TrimSuffix(stem, path.Ext(stem)), "-")
		l.name, l.version = cutLast(l.name, "-")
	} else {
		l.name, l.version, _ = strings.Cut(stem, "_")
		l.version, _, _ = strings.Cut(l.version, "_")
		_, l.version, l.release = deb.SplitVersion(l.version)
	}
	return l
}

func (l label) versionRelease() string { return strings.TrimSuffix(l.version+"-"+l.release, "-") }

// compareVersions compares by the rules for the type of file.
func compareVersions(file, a, b string) int {
	if kindOf(file) == kindRPM {
		return rpm.ParseEVR(a).Compare(rpm.ParseEVR(b))
	}
	return deb.CompareVersions(a, b)
}

// compareFiles compares the versions in the names of two files of one type.
func compareFiles(a, b string) int {
	return compareVersions(a, labelOf(a).versionRelease(), labelOf(b).versionRelease())
}

// identityColumns are those of publish_items by which an item is searched.
const identityColumns = `binary_name, version, release_name, arch, package, unit, path, reveals`

// identity returns the values of identityColumns.
func (it *item) identity() []any {
	b := it.binary()
	pkg, _, _ := strings.Cut(it.Package, ":")
	return []any{b.Name, b.Version, b.Release, b.Arch, pkg, b.Unit, b.Path, RevealsSources(it.file().Name)}
}

func (it *item) binary() Binary {
	l := labelOf(it.file().Name)
	arch, _, _ := strings.Cut(it.Directory, "/")
	return Binary{l.name, l.version, l.release, arch, it.Package, it.Arch, string(it.Side) + it.location(it.file()), it.file().Blob}
}

func cutLast(s, separator string) (before, after string) {
	if i := strings.LastIndex(s, separator); i >= 0 {
		return s[:i], s[i+len(separator):]
	}
	return s, ""
}
