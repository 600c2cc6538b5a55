package publish

import (
	"path"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/deb"
)

// identityColumns are those of publish_items by which an item is searched.
const identityColumns = `binary_name, version, release_name, arch, package, unit, path, reveals`

// identity returns the values of identityColumns. As in OBS, the file's name is believed.
func (it *item) identity() []any {
	file := it.file().Name
	stem := strings.TrimSuffix(file, path.Ext(file))
	var name, version, release string
	if kindOf(file) == kindRPM {
		name, release = cutLast(strings.TrimSuffix(stem, path.Ext(stem)), "-")
		name, version = cutLast(name, "-")
	} else {
		name, version, _ = strings.Cut(stem, "_")
		version, _, _ = strings.Cut(version, "_")
		_, version, release = deb.SplitVersion(version)
	}
	arch, _, _ := strings.Cut(it.Directory, "/")
	pkg, _, _ := strings.Cut(it.Package, ":")
	return []any{name, version, release, arch, pkg, it.Package, it.paths()[0], RevealsSources(file)}
}

func cutLast(s, separator string) (before, after string) {
	if i := strings.LastIndex(s, separator); i >= 0 {
		return s[:i], s[i+len(separator):]
	}
	return s, ""
}
