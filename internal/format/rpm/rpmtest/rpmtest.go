// Package rpmtest writes RPM packages for tests, far faster than rpmbuild and in formats
// that the installed rpmbuild may not know. rpm installs what it writes.
package rpmtest

import (
	"bytes"
	"cmp"
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha3"
	"encoding/hex"
	"fmt"
	"slices"
	"strconv"
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/rpm"
)

// Package describes a package. Only Name is needed.
type Package struct {
	Name string
	// EVR is "1-1" and Arch "noarch" unless they are set. Arch "src" makes a source package.
	EVR, Arch string
	// Format is 3, 6 or, unless it is set, 4.
	Format int
	// Deps are written as in a spec, one to a string. The package also provides itself.
	Deps        map[rpm.DepKind][]string
	PreRequires []string
	Files       []File
	// Tags are added to the header, in place of any with their numbers. One without values removes its tag.
	Tags []rpm.Entry
	// Archive, if set, changes the uncompressed payload before its digests are taken.
	Archive func([]byte) []byte
}

// Bytes returns the package, unsigned.
func (p Package) Bytes(t testing.TB) []byte {
	t.Helper()
	data, err := p.Build()
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// Build is Bytes for a caller that is not a test's goroutine.
func (p Package) Build() ([]byte, error) {
	p.EVR, p.Arch, p.Format = cmp.Or(p.EVR, "1-1"), cmp.Or(p.Arch, "noarch"), cmp.Or(p.Format, 4)
	p.Files = slices.SortedFunc(slices.Values(p.Files), func(a, b File) int { return cmp.Compare(a.Path, b.Path) })
	deps, err := p.depEntries()
	if err != nil {
		return nil, err
	}
	archive, err := p.archive()
	if err != nil {
		return nil, err
	}
	payload, compressor, err := p.compress(archive)
	if err != nil {
		return nil, err
	}
	entries := slices.Concat(p.labelEntries(), deps, p.fileEntries(),
		[]rpm.Entry{text(rpm.TagPayloadFormat, "cpio"), text(rpm.TagPayloadCompressor, compressor)})
	region := rpm.Tag(0)
	if p.Format >= 4 {
		region = rpm.TagHeaderImmutable
		entries = append(entries, texts(rpm.TagPayloadDigest, sum256(payload)), texts(rpm.TagPayloadDigestAlt, sum256(archive)),
			numbers(rpm.TagPayloadDigestAlgo, sha256ID))
	}
	if p.Format == 6 {
		entries = append(entries, numbers(rpm.TagRPMFormat, 6), text(rpm.TagPayloadSHA3_256, sum3(payload)))
	}
	for _, e := range p.Tags {
		entries = append(slices.DeleteFunc(entries, func(old rpm.Entry) bool { return old.Tag == e.Tag }), e)
	}
	header := rpm.EncodeHeader(region, entries)
	signature := p.signature(header, payload, len(archive))
	return slices.Concat(p.lead(), signature, make([]byte, -len(signature)&7), header, payload), nil
}

func (p *Package) lead() []byte {
	lead := make([]byte, 96)
	copy(lead, rpm.Magic)
	copy(lead[10:75], p.Name)
	lead[4], lead[79] = 3, 5
	if p.Format == 6 {
		lead[4] = 4
	}
	if p.Arch == "src" {
		lead[7] = 1
	}
	return lead
}

func (p *Package) signature(header, payload []byte, archiveSize int) []byte {
	if p.Format == 6 {
		return rpm.EncodeHeader(rpm.TagHeaderSignatures, []rpm.Entry{
			text(rpm.SigSHA256, sum256(header)), text(rpm.SigSHA3, sum3(header)), rpm.BinaryEntry(rpm.SigReserved, make([]byte, 64)),
		})
	}
	both := md5.Sum(slices.Concat(header, payload))
	entries := []rpm.Entry{
		numbers(rpm.SigSize, int64(len(header)+len(payload))), rpm.BinaryEntry(rpm.SigMD5, both[:]), numbers(rpm.SigPayloadSize, int64(archiveSize)),
	}
	if p.Format == 3 {
		return rpm.EncodeHeader(0, entries)
	}
	return rpm.EncodeHeader(rpm.TagHeaderSignatures,
		append(entries, text(rpm.SigSHA1, fmt.Sprintf("%x", sha1.Sum(header))), text(rpm.SigSHA256, sum256(header))))
}

func (p *Package) labelEntries() []rpm.Entry {
	evr := rpm.ParseEVR(p.EVR)
	entries := []rpm.Entry{
		texts(rpm.TagHeaderI18NTable, "C"), text(rpm.TagName, p.Name), text(rpm.TagVersion, evr.Version), text(rpm.TagRelease, evr.Release),
		rpm.TextEntry(rpm.TagSummary, rpm.TypeTranslated, p.Name), rpm.TextEntry(rpm.TagDescription, rpm.TypeTranslated, "A package for tests."),
		rpm.TextEntry(rpm.TagGroup, rpm.TypeTranslated, "Unspecified"), text(rpm.TagLicense, "NOASSERTION"),
		text(rpm.TagOS, "linux"), text(rpm.TagArch, p.Arch), numbers(rpm.TagBuildTime, timestamp),
	}
	if epoch, err := strconv.ParseInt(evr.Epoch, 10, 32); err == nil {
		entries = append(entries, numbers(rpm.TagEpoch, epoch))
	}
	if p.Arch == "src" {
		return append(entries, numbers(rpm.TagSourcePackage, 1))
	}
	return append(entries, text(rpm.TagSourceRPM, p.Name+"-"+evr.Version+"-"+evr.Release+".src.rpm"))
}

// depTags are the tags of the names, versions and flags of each kind.
var depTags = map[rpm.DepKind][3]rpm.Tag{
	rpm.Provides:          {rpm.TagProvideName, rpm.TagProvideVersion, rpm.TagProvideFlags},
	rpm.Requires:          {rpm.TagRequireName, rpm.TagRequireVersion, rpm.TagRequireFlags},
	rpm.Conflicts:         {rpm.TagConflictName, rpm.TagConflictVersion, rpm.TagConflictFlags},
	rpm.Obsoletes:         {rpm.TagObsoleteName, rpm.TagObsoleteVersion, rpm.TagObsoleteFlags},
	rpm.Recommends:        {rpm.TagRecommendName, rpm.TagRecommendVersion, rpm.TagRecommendFlags},
	rpm.Suggests:          {rpm.TagSuggestName, rpm.TagSuggestVersion, rpm.TagSuggestFlags},
	rpm.Supplements:       {rpm.TagSupplementName, rpm.TagSupplementVersion, rpm.TagSupplementFlags},
	rpm.Enhances:          {rpm.TagEnhanceName, rpm.TagEnhanceVersion, rpm.TagEnhanceFlags},
	rpm.OrderWithRequires: {rpm.TagOrderName, rpm.TagOrderVersion, rpm.TagOrderFlags},
}

func (p *Package) depEntries() (entries []rpm.Entry, _ error) {
	for kind, tags := range depTags {
		list := p.Deps[kind]
		if kind == rpm.Requires {
			list = slices.Concat(p.PreRequires, list)
		} else if kind == rpm.Provides && p.Format > 3 {
			list = slices.Concat(list, []string{p.Name + " = " + p.EVR})
		}
		var names, versions []string
		var flags []int64
		for i, dep := range list {
			e, err := rpm.ParseExpr(dep)
			if err != nil {
				return nil, err
			}
			flag := int64(e.Dep.Op)
			if kind == rpm.Requires && i < len(p.PreRequires) {
				flag |= int64(rpm.DepPre)
			}
			names, versions, flags = append(names, cmp.Or(e.Dep.Name, dep)), append(versions, e.Dep.EVR.String()), append(flags, flag)
		}
		entries = append(entries, texts(tags[0], names...), texts(tags[1], versions...), numbers(tags[2], flags...))
	}
	return entries, nil
}

// Read returns the headers of a package, and a reader of its payload.
func Read(t testing.TB, data []byte) (*rpm.Package, *bytes.Reader) {
	t.Helper()
	r := bytes.NewReader(data)
	p, err := rpm.Read(r)
	if err != nil {
		t.Fatal(err)
	}
	return p, r
}

const (
	timestamp = 1_700_000_000
	sha256ID  = 8
)

func text(tag rpm.Tag, value string) rpm.Entry { return rpm.TextEntry(tag, rpm.TypeString, value) }

func texts(tag rpm.Tag, values ...string) rpm.Entry {
	return rpm.TextEntry(tag, rpm.TypeStrings, values...)
}

func numbers(tag rpm.Tag, values ...int64) rpm.Entry {
	return rpm.NumberEntry(tag, rpm.TypeInt32, values...)
}

func sum256(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}

func sum3(data []byte) string {
	sum := sha3.Sum256(data)
	return hex.EncodeToString(sum[:])
}
