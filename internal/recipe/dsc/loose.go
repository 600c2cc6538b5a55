package dsc

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/deb"
)

// The fields and files of the loose form.
const (
	fieldTar      = "Debtransform-Tar"
	fieldFilesTar = "Debtransform-Files-Tar"
	fieldFiles    = "Debtransform-Files"
	fieldSeries   = "Debtransform-Series"

	loosePrefix  = "debian."
	looseControl = "debian.control"
	looseSeries  = "debian.series"
)

var tarEnding = regexp.MustCompile(`\.(tar(\.(gz|bz2|xz|lzma|zst))?|tgz|tbz2|txz)$`)

// origEndings maps the endings of the tarballs that dpkg-source can use as they are to the
// endings that it wants.
var origEndings = map[string]string{
	".tar.gz": ".tar.gz", ".tar.bz2": ".tar.bz2", ".tar.xz": ".tar.xz", ".tar.lzma": ".tar.lzma",
	".tgz": ".tar.gz", ".tbz2": ".tar.bz2", ".txz": ".tar.xz",
}

// loose is a source package in OBS's form.
type loose struct {
	// upstream is the main archive, if there is one.
	upstream string
	// archives go into debian/, then the debian.* files; extras go to the top of the tree.
	archives, debian, extras []string
	patches                  []patch
}

type patch struct {
	name  string
	level int
}

// isPackaging reports whether a file belongs in debian/.
func (s *source) isPackaging(name string) bool {
	return strings.HasPrefix(name, loosePrefix) && !strings.HasSuffix(name, ".dsc") && !strings.HasPrefix(name, s.name+"_")
}

func (s *source) isLoose() bool {
	for name := range s.files {
		if s.isPackaging(name) {
			return true
		}
	}
	return cmp.Or(s.dsc.Get(fieldTar), s.dsc.Get(fieldFilesTar), s.dsc.Get(fieldFiles), s.dsc.Get(fieldSeries)) != ""
}

func (s *source) loadLoose() (l *loose, err error) {
	l = &loose{upstream: s.dsc.Get(fieldTar), archives: s.words(fieldFilesTar), extras: s.words(fieldFiles)}
	if err := cmp.Or(s.need(fieldFilesTar, l.archives...), s.need(fieldFiles, l.extras...)); err != nil {
		return nil, err
	}
	if err := l.discover(s); err != nil {
		return nil, err
	}
	if l.patches, err = s.readSeries(); err != nil {
		return nil, err
	}
	s.unseenDepends = s.control == nil
	if l.upstream == "" {
		s.format = formatNative
	}
	// As in OBS. Without a revision the release would become part of the upstream version.
	if s.format != formatNative && !strings.Contains(s.version, "-") {
		s.version += "-1"
	}
	for _, name := range append([]string{l.upstream}, l.archives...) {
		if strings.HasSuffix(name, ".zip") {
			s.tools = append(s.tools, "unzip")
		} else if strings.HasSuffix(name, ".zst") {
			s.tools = append(s.tools, "zstd")
		}
	}
	return l, nil
}

// discover sorts the files that the .dsc does not name by what their names say.
func (l *loose) discover(s *source) (err error) {
	var tarballs, zips, archives []string
	for _, name := range slices.Sorted(maps.Keys(s.files)) {
		switch isTar := tarEnding.MatchString(name); {
		case name == l.upstream, name == looseSeries, slices.Contains(l.archives, name), slices.Contains(l.extras, name):
		case s.isPackaging(name) && isTar:
			if tarEnding.FindString(name) == strings.TrimPrefix(name, "debian") {
				archives = append(archives, name)
			}
		case s.isPackaging(name):
			l.debian = append(l.debian, name)
		case isTar:
			tarballs = append(tarballs, name)
		case strings.HasSuffix(name, ".zip"):
			zips = append(zips, name)
		}
	}
	if len(l.archives) == 0 {
		if l.archives = archives; len(archives) > 1 {
			return tooMany(archives, fieldFilesTar)
		}
	}
	if tarballs == nil {
		tarballs = zips
	}
	switch {
	case l.upstream != "":
		return s.need(fieldTar, l.upstream)
	case len(tarballs) > 1:
		return tooMany(tarballs, fieldTar)
	case len(tarballs) == 1:
		l.upstream = tarballs[0]
	case s.format != formatNative && len(l.extras) == 0:
		return fmt.Errorf("the package has no upstream tarball: add one, or name the source files in %s, or say \"Format: %s\"", fieldFiles, formatNative)
	}
	return nil
}

func tooMany(names []string, field string) error {
	return fmt.Errorf("cannot choose among %.500s: name one in %s", strings.Join(names, ", "), field)
}

func (s *source) readControl() error {
	if _, ok := s.files[looseControl]; !ok {
		return nil
	}
	text, err := s.read(looseControl)
	if err != nil {
		return err
	}
	for stanza, err := range deb.Stanzas(strings.NewReader(text)) {
		if err != nil {
			return err
		}
		s.control = append(s.control, stanza)
	}
	return nil
}

// readSeries returns the patches of the series file, whose lines are "NAME [-pLEVEL]".
func (s *source) readSeries() ([]patch, error) {
	file := s.dsc.Get(fieldSeries)
	for _, name := range []string{looseSeries, "patches.series"} {
		if _, ok := s.files[name]; ok && file == "" {
			file = name
		}
	}
	if file == "" {
		return nil, nil
	}
	if err := s.need(fieldSeries, file); err != nil {
		return nil, err
	}
	text, err := s.read(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	var patches []patch
	for line := range strings.Lines(strings.TrimPrefix(text, "\ufeff")) {
		words := strings.Fields(line)
		if i := slices.IndexFunc(words, func(w string) bool { return w[0] == '#' }); i >= 0 {
			words = words[:i]
		}
		if len(words) == 0 {
			continue
		}
		if err := s.need(file, words[0]); err != nil {
			return nil, err
		}
		option := cmp.Or(strings.Join(words[1:], ""), "-p1")
		level, err := strconv.ParseUint(strings.TrimPrefix(option, "-p"), 10, 8)
		if err != nil || !strings.HasPrefix(option, "-p") {
			return nil, fmt.Errorf("%s: %s has the option %.40q, but only -pLEVEL is known", file, words[0], option)
		} else if level != 1 && s.format == formatQuilt {
			return nil, fmt.Errorf("%s: %s has %s, but format %s allows only -p1", file, words[0], option, formatQuilt)
		}
		patches = append(patches, patch{words[0], int(level)})
	}
	return patches, nil
}

func (l *loose) plan(p *plan, s *source, version string) {
	p.files[workDir+"/members"] = []byte(strings.Join(append([]string{"debian"}, l.extras...), "\n") + "\n")
	ending, usable := origEndings[tarEnding.FindString(l.upstream)]
	if s.format == formatQuilt {
		l.planQuilt(p, s, version, ending)
		return
	}
	if l.upstream != "" {
		p.add("upstream", l.upstream)
	}
	l.planPackaging(p)
	for _, patch := range l.patches {
		p.add("patch", patch.name, strconv.Itoa(patch.level))
	}
	if s.format == formatNative {
		p.add("format", formatNative)
	}
	p.add("release")
	if s.format == formatV1 && usable && len(l.patches) == 0 {
		p.add("pack-loose", l.upstream, s.origStem(version)+ending)
	} else {
		p.add("pack-native", s.format)
	}
}

// planQuilt makes the source package first, so that dpkg-source applies its patches.
func (l *loose) planQuilt(p *plan, s *source, version, origEnding string) {
	if origEnding != "" {
		p.add("orig", l.upstream, s.origStem(version)+origEnding)
	} else {
		p.add("upstream", l.upstream)
		p.add("pack-orig", s.origStem(version)+".tar.gz")
	}
	l.planPackaging(p)
	for _, patch := range l.patches {
		p.add("queue", patch.name)
	}
	p.add("format", formatQuilt)
	p.add("release")
	p.add("pack-quilt")
	p.add("extract", packageDir+"/"+s.stem(version)+".dsc")
}

func (l *loose) planPackaging(p *plan) {
	for _, name := range l.extras {
		p.add("copy", name, name)
	}
	for _, name := range l.archives {
		p.add("packaging", name)
	}
	for _, name := range l.debian {
		p.add("copy", name, "debian/"+strings.TrimPrefix(name, loosePrefix))
	}
}

func (s *source) words(field string) []string { return unique(strings.Fields(s.dsc.Get(field))) }
