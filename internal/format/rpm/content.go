package rpm

import (
	"bufio"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
)

// releaseMark stands for the package's own release. No string of a header can hold it.
const releaseMark = "\x00"

// unhashedTags do not count as they are. All others do, unknown ones too.
var unhashedTags = func() map[Tag]bool {
	tags := []Tag{
		// These tell of one build.
		TagRelease, TagBuildTime, TagBuildHost, TagCookie, TagDistURL, TagRPMVersion, TagSourcePkgID, TagSourceNEVR,
		TagFileMtimes, TagFileSignatures, TagFileSignatureLength,
		// These tell how the files are packed.
		TagHeaderImage, TagHeaderImmutable, TagArchiveSize, TagPayloadCompressor, TagPayloadFlags, TagPayloadSize, TagPayloadSizeAlt,
		TagPayloadDigest, TagPayloadDigestAlt, TagPayloadDigestAlgo, TagPayloadSHA512, TagPayloadSHA512Alt, TagPayloadSHA3_256, TagPayloadSHA3_256Alt,
		// These follow from the files.
		TagSize, TagLongSize, TagFileSizes, TagLongFileSizes, TagFileColors, TagFileClass, TagClassDict, TagFileMIMEIndex, TagMIMEDict,
		TagFileDependsX, TagFileDependsN, TagDependsDict, TagSpec,
		// These count in another form.
		TagSourceRPM, TagOldFileNames, TagBaseNames, TagDirNames, TagDirIndexes, TagFileModes, TagFileRdevs,
		TagFileDigests, TagFileLinkTos, TagFileFlags, TagFileUserName, TagFileGroupName, TagFileVerifyFlags, TagFileDevices,
		TagFileInodes, TagFileLangs, TagFileCaps,
	}
	for _, t := range depTables {
		tags = append(tags, t.name, t.version, t.flags)
	}
	set := map[Tag]bool{}
	for _, tag := range tags {
		set[tag] = true
	}
	return set
}()

// contentID computes pkginfo.Binary.Content. It errs towards seeing a change, which costs
// a rebuild, rather than missing one.
type contentID struct {
	p        *Package
	siblings []string
	// sourceVersion is the source package's, which a subpackage's may differ from.
	sourceVersion string
	// essences replace the header's digests of files that repeat the release, by path.
	essences map[string]string
	elf      elfHasher
	peek     *bufio.Reader
}

func newContentID(p *Package, siblings []string) *contentID {
	id := &contentID{p: p, siblings: siblings, sourceVersion: p.EVR.Version, essences: map[string]string{}, peek: bufio.NewReader(nil)}
	if rest, ok := strings.CutPrefix(p.Header.String(TagSourceRPM), p.SourceName()+"-"); ok {
		id.sourceVersion, _, _ = strings.Cut(rest, "-")
	}
	id.elf.label = "-" + id.sourceVersion + "-" + p.EVR.Release
	return id
}

// maxSpec bounds a spec whose Release lines are disregarded.
const maxSpec = 4 << 20

func (id *contentID) visit(m *Member, content io.Reader) (err error) {
	if !m.Mode.IsRegular() {
		return nil
	}
	if m.HardLink != "" {
		id.essences[m.Path] = id.essences[m.HardLink]
		return nil
	}
	id.peek.Reset(content)
	magic, _ := id.peek.Peek(len(elfMagic)) // the walk reports a failure to read
	sum := sha256.New()
	switch {
	case string(magic) == elfMagic:
		err = id.elf.write(sum, id.peek, m.Size)
	case m.Flags&FileSpec != 0 && m.Size <= maxSpec:
		err = id.writeSpec(sum, id.peek)
	case m.Digest == "":
		_, err = id.peek.WriteTo(sum)
	default:
		return nil
	}
	id.essences[m.Path] = "essence:" + hex.EncodeToString(sum.Sum(nil))
	return err
}

var releaseLine = regexp.MustCompile(`(?im)^release[ \t]*:.*`)

// writeSpec leaves out the lines into which a build service writes the release.
func (id *contentID) writeSpec(w io.Writer, r io.Reader) error {
	text, err := io.ReadAll(r)
	if err == nil {
		_, err = w.Write(releaseLine.ReplaceAll(text, nil))
	}
	return err
}

func (id *contentID) sum() string {
	p, sum := id.p, sha256.New()
	fmt.Fprintf(sum, "%t %q %q\n", p.IsSource, p.SourceName(), id.sourceVersion)
	for _, e := range p.Header.entries {
		if !unhashedTags[e.Tag] {
			fmt.Fprintf(sum, "%d %d %d\n", e.Tag, e.Type, len(e.Data))
			sum.Write(e.Data)
		}
	}
	// Both lists are sorted anew, as rpm's order depends on what was taken out of them.
	for _, line := range slices.Concat(slices.Compact(id.depLines()), id.fileLines()) {
		sum.Write(line[:])
	}
	return hex.EncodeToString(sum.Sum(nil))
}

type lineSum = [sha256.Size]byte

func sumLine(format string, args ...any) lineSum {
	return sha256.Sum256(fmt.Appendf(nil, format, args...))
}

func sortLines(lines []lineSum) []lineSum {
	slices.SortFunc(lines, func(a, b lineSum) int { return slices.Compare(a[:], b[:]) })
	return lines
}

func (id *contentID) depLines() (lines []lineSum) {
	for _, kind := range DepKinds() {
		for _, r := range id.p.Deps(kind) {
			if !r.IsRPMLib() {
				lines = append(lines, sumLine("%s %d %q", kind, r.Flags, id.depText(kind, r.Dep)))
			}
		}
	}
	return sortLines(lines)
}

func (id *contentID) depText(kind DepKind, d Dep) string {
	e := &Expr{Dep: d}
	if IsRich(d.Name) {
		if rich, err := ParseExpr(d.Name); err == nil {
			e = rich
		}
	}
	e.Walk(func(d *Dep) {
		// A library's debug file is provided under its own name, which has the release.
		if kind == Provides && strings.Contains(d.Name, ".debug(") {
			d.Name = id.plainName(d.Name)
		}
		if d.Name == "debuginfo(build-id)" {
			d.EVR = EVR{}
		} else if d.EVR.Release == id.p.EVR.Release && id.ofThisBuild(kind, *d) {
			d.EVR.Release = releaseMark
		}
	})
	return e.String()
}

// ofThisBuild reports whether a dependency that has the package's release takes it from there.
func (id *contentID) ofThisBuild(kind DepKind, d Dep) bool {
	ownVersion := d.EVR.Version == id.p.EVR.Version || d.EVR.Version == id.sourceVersion
	switch {
	case kind == Provides:
		return true
	case kind == Obsoletes || len(id.siblings) == 0:
		return ownVersion
	}
	name, _, _ := strings.Cut(d.Name, "(") // as in plum(x86-64)
	return d.Name == "config("+id.p.Name+")" || slices.Contains(id.siblings, name)
}

func (id *contentID) fileLines() (lines []lineSum) {
	verifyFlags := id.p.Header.entry(TagFileVerifyFlags)
	firstNames := map[inode]string{}
	for i, f := range id.p.Files() {
		path := id.plainPath(f.Path)
		if path != f.Path && f.Mode.IsDir() && strings.HasSuffix(path, buildIDs) {
			continue // how many there are depends on the IDs
		}
		content := f.Digest
		if essence := id.essences[f.Path]; essence != "" {
			content = essence
		}
		if node := f.inode(); node != (inode{}) && firstNames[node] == "" {
			firstNames[node] = path
		}
		link := f.Link
		if strings.HasSuffix(path, buildIDs) || strings.HasPrefix(path, debugFiles) {
			link = id.plainName(link)
		}
		lines = append(lines, sumLine("%q %d %d %d %d %q", path, f.Mode, f.Flags, f.Rdev, verifyFlags.number(i),
			[]string{content, link, firstNames[f.inode()], f.User, f.Group, f.Caps, f.Lang}))
	}
	return sortLines(lines)
}

// Where rpm puts what it names after the release, or after build IDs, which it derives from the release.
const (
	buildIDs     = "/.build-id/"
	debugFiles   = "/usr/lib/debug/"
	debugSources = "/usr/src/debug/"
)

// plainPath is plainName where rpm chooses the names. Elsewhere a name counts as it is.
func (id *contentID) plainPath(path string) string {
	if strings.HasPrefix(path, "/usr/lib"+buildIDs) || strings.HasPrefix(path, debugFiles) || strings.HasPrefix(path, debugSources) {
		return id.plainName(path)
	}
	return path
}

// plainName takes a build ID or the release out of a name.
func (id *contentID) plainName(path string) string {
	if before, _, ok := strings.Cut(path, buildIDs); ok {
		return before + buildIDs
	}
	return strings.ReplaceAll(path, id.elf.label+".", releaseMark)
}
