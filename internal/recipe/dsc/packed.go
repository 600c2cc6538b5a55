package dsc

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/deb"
	"github.com/packhouse-build/packhouse/internal/recipe"
)

// packed is a source package as dpkg-source writes it.
type packed struct {
	// origs are the upstream tarballs and their signatures.
	origs []string
	// changes is the debian tarball, the diff, or the tarball of a native package.
	changes string
}

// How file names go on after the name and the version.
var (
	origEnding    = regexp.MustCompile(`^(-[[:alnum:]-]+)?\.tar\.(gz|bz2|lzma|xz|zst)(\.asc)?$`)
	changesEnding = map[string]*regexp.Regexp{
		formatV1:     regexp.MustCompile(`^\.(diff|tar)\.gz$`),
		formatQuilt:  regexp.MustCompile(`^\.debian\.tar\.(gz|bz2|lzma|xz|zst)$`),
		formatNative: regexp.MustCompile(`^\.tar\.(gz|bz2|lzma|xz|zst)$`),
	}
)

func (s *source) loadPacked() (*packed, error) {
	names, err := s.listedFiles()
	if err != nil {
		return nil, err
	}
	p, hasOrig := &packed{}, false
	for _, name := range names {
		if rest, ok := strings.CutPrefix(name, s.origStem(s.version)); ok && s.format != formatNative && origEnding.MatchString(rest) {
			p.origs = append(p.origs, name)
			hasOrig = hasOrig || rest[0] == '.' && !strings.HasSuffix(rest, ".asc")
		} else if rest, ok := strings.CutPrefix(name, s.stem(s.version)); ok && p.changes == "" && changesEnding[s.format].MatchString(rest) {
			p.changes = name
		} else {
			return nil, fmt.Errorf("%s is no file of %s %s in format %s", name, s.name, s.version, s.format)
		}
	}
	switch {
	case s.format == formatQuilt && p.changes == "":
		return nil, fmt.Errorf("no %s.debian.tar.* is listed", s.stem(s.version))
	case !hasOrig && (s.format == formatQuilt || p.changes == "" || p.hasDiff()):
		return nil, fmt.Errorf("no %s.tar.* is listed", s.origStem(s.version))
	}
	return p, nil
}

func (p *packed) hasDiff() bool { return strings.HasSuffix(p.changes, ".diff.gz") }

// listedFiles returns the files that the .dsc lists, once their sizes and checksums match.
func (s *source) listedFiles() ([]string, error) {
	var names []string
	for _, field := range []struct {
		name, algorithm string
		sum             func(recipe.File) string
	}{
		{"Files", "MD5", func(f recipe.File) string { return f.MD5 }},
		{"Checksums-Sha256", "SHA-256", func(f recipe.File) string { return f.SHA256 }},
	} {
		list, err := s.dsc.Checksums(field.name)
		if err != nil {
			return nil, err
		}
		for _, c := range list {
			names = append(names, c.Name)
		}
		if err := s.need(field.name, names...); err != nil {
			return nil, err
		}
		for _, c := range list {
			if f := s.files[c.Name]; f.Size != c.Size {
				return nil, fmt.Errorf("%s has %d bytes, but %s says %d", f.Name, f.Size, field.name, c.Size)
			} else if sum := field.sum(f); sum != "" && sum != c.Sum {
				return nil, fmt.Errorf("%s has the %s checksum %s, but %s says %.64s", f.Name, field.algorithm, sum, field.name, c.Sum)
			}
		}
	}
	if names == nil {
		return nil, errors.New("it lists no Files, and the package has no debian.* files")
	}
	return unique(names), nil
}

func (p *packed) plan(plan *plan, s *source, version string) {
	keepOrigs := func() {
		for _, name := range p.origs {
			plan.add("orig", name, s.origStem(version)+strings.TrimPrefix(name, s.origStem(s.version)))
		}
	}
	if s.format == formatQuilt {
		keepOrigs()
		plan.add("overlay", p.changes)
		plan.add("release")
		plan.add("pack-quilt")
		plan.add("extract", packageDir+"/"+s.stem(version)+".dsc")
		return
	}
	// dpkg-source gets the fields that were checked, whatever framing the file has.
	plan.files[sourceDir+"/"+s.in.File] = []byte(s.dsc.Text())
	plan.add("extract", sourceDir+"/"+s.in.File)
	plan.add("release")
	if _, _, revision := deb.SplitVersion(version); p.hasDiff() && revision != "" {
		keepOrigs()
		plan.add("pack-diff")
	} else {
		plan.add("pack-native", s.format)
	}
}
