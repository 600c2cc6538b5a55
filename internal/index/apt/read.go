package apt

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/format/deb"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
)

// ReleaseInfo is what a Release file says of its repository.
type ReleaseInfo struct {
	Suite, Codename string
	// Date and ValidUntil are zero where the file has none.
	Date, ValidUntil time.Time
	// ByHash says that the indexes are also served under their checksums.
	ByHash bool
	// SeparateAll says that packages for every architecture may be in binary-all alone.
	SeparateAll bool

	// files maps the path of each index to its best checksum.
	files map[string]listedSum
}

type listedSum struct {
	deb.Checksum
	field, algorithm string
}

// ListedFile is one index of a Release file.
type ListedFile struct {
	// Location is below the directory of the Release file.
	Location string
	Size     int64
	// Digest is "ALGORITHM:HEX".
	Digest string
}

// checksumFields are in order of preference. SHA-256 comes first because some archives
// serve by-hash files under it alone.
var checksumFields = []struct{ release, algorithm string }{
	{"SHA256", "sha256"},
	{"SHA512", "sha512"},
	{"SHA1", "sha1"},
	{"MD5Sum", "md5"},
}

// ReadRelease reads a Release or InRelease file. It does not verify a signature: give it the
// text that was verified.
func ReadRelease(text []byte) (*ReleaseInfo, error) {
	stanza, err := deb.ParseStanza(string(text))
	if err != nil {
		return nil, err
	}
	r := &ReleaseInfo{
		Suite:    stanza.Get("Suite"),
		Codename: stanza.Get("Codename"),
		ByHash:   strings.EqualFold(stanza.Get("Acquire-By-Hash"), "yes"),
		SeparateAll: slices.Contains(strings.Fields(stanza.Get("Architectures")), "all") &&
			stanza.Get("No-Support-for-Architecture-all") != "Packages",
		files: map[string]listedSum{},
	}
	if r.Date, err = readDate(stanza, "Date"); err != nil {
		return nil, err
	}
	if r.ValidUntil, err = readDate(stanza, "Valid-Until"); err != nil {
		return nil, err
	}
	for _, field := range checksumFields {
		sums, err := stanza.Checksums(field.release)
		if err != nil {
			return nil, err
		}
		for _, sum := range sums {
			if _, ok := r.files[sum.Name]; !ok {
				r.files[sum.Name] = listedSum{sum, field.release, field.algorithm}
			}
		}
	}
	if len(r.files) == 0 {
		return nil, errors.New("it lists no index with a checksum")
	}
	return r, nil
}

// Variants returns the files that hold an index such as "main/binary-amd64/Packages", in the
// order in which to try them: the smallest first, and each by its hash before its name. An
// archive need not serve all that it lists.
func (r *ReleaseInfo) Variants(index string) []ListedFile {
	var files []ListedFile
	for _, extension := range []string{".xz", ".zst", ".gz", ".bz2", ""} {
		sum, ok := r.files[index+extension]
		if !ok {
			continue
		}
		digest := sum.algorithm + ":" + sum.Sum
		if r.ByHash {
			files = append(files, ListedFile{path.Join(path.Dir(index), "by-hash", sum.field, sum.Sum), sum.Size, digest})
		}
		files = append(files, ListedFile{sum.Name, sum.Size, digest})
	}
	return files
}

// Describes reports whether this can be the Release file of dists/SUITE. That of a flat
// repository, whose suite is empty, can say anything.
func (r *ReleaseInfo) Describes(suite string) bool {
	if suite == "" || r.Suite == "" && r.Codename == "" {
		return true
	}
	return slices.ContainsFunc(append(strings.Split(suite, "/"), suite), func(name string) bool {
		return name == r.Suite || name == r.Codename
	})
}

func readDate(stanza deb.Stanza, field string) (time.Time, error) {
	text := strings.Join(strings.Fields(stanza.Get(field)), " ")
	if text == "" {
		return time.Time{}, nil
	}
	for _, zone := range []string{"-0700", "UTC", "GMT", "Z"} {
		if date, err := time.Parse("Mon, 2 Jan 2006 15:04:05 "+zone, text); err == nil {
			return date.UTC(), nil
		}
	}
	return time.Time{}, fmt.Errorf("%s: %.60q is not a date", field, text)
}

// ReadPackages yields the entries of an uncompressed Packages file. An error ends the sequence.
func ReadPackages(r io.Reader) iter.Seq2[pkginfo.Binary, error] {
	return func(yield func(pkginfo.Binary, error) bool) {
		for stanza, err := range deb.Stanzas(r) {
			var b pkginfo.Binary
			if err == nil {
				b, err = readEntry(stanza)
			}
			if !yield(b, err) || err != nil {
				return
			}
		}
	}
}

func readEntry(stanza deb.Stanza) (pkginfo.Binary, error) {
	b, err := stanza.Binary()
	if err == nil && b.Location == "" {
		err = fmt.Errorf("package %.100q has no Filename field", b.Name)
	}
	if err != nil {
		return b, fmt.Errorf("line %d: %w", stanza.Line(), err)
	}
	return b, nil
}
