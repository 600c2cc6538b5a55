package publish

import (
	"regexp"
	"slices"

	"github.com/packhouse-build/packhouse/internal/format/repotype"
)

// side is the directory in which a manifest has one of its two repositories.
type side string

const (
	mainSide side = ""
	// debugSide is served under a name of its own too. No architecture begins with an underscore.
	debugSide side = "_debug/"
)

func sidesOf(f repotype.Formats) []side {
	if f.DebugSuffix == "" {
		return []side{mainSide}
	}
	return []side{mainSide, debugSide}
}

// list returns the value of the column kind for this side's items of kind k.
func (s side) list(k kind) string { return string(s) + string(k) }

var debugFile = regexp.MustCompile(`-debug(info|source)-.*\.rpm$|-dbgsym_.*\.deb$|\.ddeb$`)

func isDebug(name string) bool {
	return debugFile.MatchString(name) && !sourceRPM.MatchString(name)
}

var sourceRPM = regexp.MustCompile(`\.(no)?src\.rpm$`)

// item is a package file name that a repository has given out.
type item struct {
	// offer is where it came from. Its Files are only those that were published.
	offer
	Side      side   `json:"side,omitempty"`
	Directory string `json:"directory"`
	// Version is the package's own word for it, with its epoch.
	Version string `json:"version,omitempty"`
	// Signer is the ID of the key that signed an RPM.
	Signer string `json:"signer,omitempty"`
	// Deltas lead to an RPM. They are made when it first comes, and are out if WithDeltas is set.
	Deltas     []delta `json:"deltas,omitempty"`
	WithDeltas bool    `json:"with_deltas,omitempty"`

	// entries is what the indexes say of it, compressed. Only a new item has it in memory.
	entries []byte
	// freed says that garbage collection may have taken its files, so only an offer of the same brings it back.
	freed bool
}

func (it *item) list() string { return it.Side.list(kindOf(it.file().Name)) }

// location returns the path of one of its files within its side.
func (it *item) location(f File) string { return it.Directory + "/" + f.Name }

// published returns its files that are out.
func (it *item) published() []File {
	files := slices.Clip(it.Files)
	for i := 0; i < len(it.Deltas) && it.WithDeltas; i++ {
		files = append(files, it.Deltas[i].File)
	}
	return files
}

// rows returns its part of a manifest. A nil item has none.
func (it *item) rows() (rows []file) {
	if it == nil {
		return nil
	}
	for _, f := range it.published() {
		rows = append(rows, file{path: string(it.Side) + it.location(f), role: Package, sum: f.Blob, size: f.Size})
	}
	return rows
}

// places returns the paths that files of it may have had, whatever the options were.
func (it *item) places(files ...File) (paths []string) {
	for _, f := range files {
		if paths = append(paths, it.location(f)); isDebug(it.file().Name) {
			paths = append(paths, string(debugSide)+it.location(f))
		}
	}
	return paths
}
