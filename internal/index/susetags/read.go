// Package susetags reads the repository format of SUSE's installation media.
package susetags

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
)

// The limits on a packages file.
const (
	MaxLine = 1 << 20
	// MaxEntryBytes bounds the lines of one package.
	MaxEntryBytes = 8 << 20
)

// Content is what the file "content" says of its repository.
type Content struct {
	// DataDir holds a directory of packages for each architecture.
	DataDir string
	// Packages is the path of the packages file, and Digest its "ALGORITHM:HEX".
	Packages, Digest string
}

// ReadContent reads the file "content".
func ReadContent(text []byte) (*Content, error) {
	c, descrDir := &Content{DataDir: "suse"}, "suse/setup/descr"
	for line := range strings.Lines(string(text)) {
		switch f := strings.Fields(line); {
		case len(f) == 2 && f[0] == "DATADIR":
			c.DataDir = f[1]
		case len(f) == 2 && f[0] == "DESCRDIR":
			descrDir = f[1]
		case len(f) == 4 && f[0] == "META" && slices.Contains([]string{"packages", "packages.gz", "packages.xz", "packages.zst"}, f[3]):
			c.Packages, c.Digest = f[3], strings.ToLower(f[1]+":"+f[2])
		}
	}
	if c.Packages == "" {
		return nil, errors.New("no META line names a packages file")
	}
	c.Packages = descrDir + "/" + c.Packages
	return c, nil
}

// ReadPackages yields the entries of an uncompressed packages file, with locations below
// dataDir. An error ends the sequence.
func ReadPackages(r io.Reader, dataDir string) iter.Seq2[pkginfo.Binary, error] {
	return func(yield func(pkginfo.Binary, error) bool) {
		if err := scan(r, dataDir, yield); err != nil {
			yield(pkginfo.Binary{}, err)
		}
	}
}

func scan(r io.Reader, dataDir string, yield func(pkginfo.Binary, error) bool) error {
	lines := bufio.NewScanner(r)
	lines.Buffer(nil, MaxLine)
	var e entry
	for n := 1; lines.Scan(); n++ {
		line := strings.TrimSpace(lines.Text())
		if e.block == "" && strings.HasPrefix(line, "=Pkg:") {
			if e.Name != "" && !yield(e.finish(dataDir), nil) {
				return nil
			}
			e = entry{}
		}
		if err := e.read(line); err != nil {
			return fmt.Errorf("line %d: %w", n, err)
		}
	}
	switch {
	case lines.Err() != nil:
		return lines.Err()
	case e.block != "":
		return fmt.Errorf("the file ends inside +%.20s", e.block)
	case e.Name != "":
		yield(e.finish(dataDir), nil)
	}
	return nil
}

// entry is the package that is being read.
type entry struct {
	pkginfo.Binary
	// block is the tag of the open "+Tag:" list, with its colon.
	block string
	bytes int
}

func (e *entry) read(line string) error {
	if e.bytes += len(line) + 1; e.bytes > MaxEntryBytes {
		return fmt.Errorf("a package takes more than %d bytes", MaxEntryBytes)
	}
	switch {
	case line == "":
	case e.block != "" && line[0] == '-' && line[1:] == e.block:
		e.block = ""
	case e.block != "":
		e.relation(e.block, line)
	case line[0] == '+':
		e.block = line[1:]
	case line[0] == '=':
		tag, value, _ := strings.Cut(line[1:], ":")
		return e.field(tag, strings.Fields(value))
	case line[0] != '#':
		return fmt.Errorf("%.40q is not a tag", line)
	}
	return nil
}

func (e *entry) field(tag string, f []string) (err error) {
	if need := map[string]int{"Pkg": 4, "Cks": 2, "Loc": 2, "Siz": 1, "Src": 1}[tag]; len(f) < need {
		return fmt.Errorf("=%s needs %d values", tag, need)
	}
	switch tag {
	case "Pkg":
		e.Format, e.Name, e.Version, e.Release, e.Arch = pkginfo.RPM, f[0], f[1], f[2], f[3]
		if epoch, version, ok := strings.Cut(e.Version, ":"); ok {
			e.Epoch, e.Version = strings.TrimLeft(epoch, "0"), version
		}
		e.Location = fmt.Sprintf("%s/%s-%s-%s.%[1]s.rpm", e.Arch, e.Name, e.Version, e.Release)
	case "Cks":
		e.Digest = strings.ToLower(f[0] + ":" + f[1])
	case "Loc":
		// The values are the medium, the file and, unless it is the architecture, the directory.
		e.Location = append(f, e.Arch)[2] + "/" + f[1]
	case "Siz":
		if e.Size, err = strconv.ParseInt(f[0], 10, 64); err != nil || e.Size < 0 {
			return fmt.Errorf("%.40q is not a size", f[0])
		}
	case "Src":
		e.Source = f[0]
	default:
		e.relation(tag+":", strings.Join(f, " "))
	}
	return nil
}

func (e *entry) relation(block, text string) {
	var list *[]string
	switch block {
	case "Prv:":
		if list = &e.Provides; strings.HasPrefix(text, "/") && !strings.Contains(text, " ") {
			list = &e.Files
		}
	case "Prq:":
		list = &e.PreRequires
	case "Req:":
		list = &e.Requires
	case "Con:":
		list = &e.Conflicts
	case "Obs:":
		list = &e.Obsoletes
	case "Rec:":
		list = &e.Recommends
	case "Sup:":
		list = &e.Supplements
	}
	if list != nil && text != "" && !strings.HasPrefix(text, "rpmlib(") {
		*list = append(*list, strings.Replace(text, " == ", " = ", 1))
	}
}

func (e *entry) finish(dataDir string) pkginfo.Binary {
	e.Location = dataDir + "/" + e.Location
	early := slices.Sorted(slices.Values(e.PreRequires))
	e.Requires = slices.DeleteFunc(e.Requires, func(r string) bool {
		_, found := slices.BinarySearch(early, r)
		return found
	})
	return e.Binary
}
