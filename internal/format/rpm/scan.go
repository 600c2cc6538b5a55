package rpm

import (
	"crypto/md5"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"slices"

	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
)

// Scanned is a package that was read to its end and found whole.
type Scanned struct {
	*Package
	// Binary lacks only Location.
	Binary pkginfo.Binary
	// Digests are those that were checked, besides the files'.
	Digests []Digest
}

// Scan reads a whole package in one pass and verifies its digests.
//
// Binary.Content disregards the package's release where it is repeated in a dependency on
// a package of the same build. Siblings are the names of those. With none given, any
// dependency on this package's very version and release is taken for such a one.
func Scan(r io.Reader, siblings ...string) (*Scanned, error) {
	whole, size := sha256.New(), new(counter)
	r = io.TeeReader(r, io.MultiWriter(whole, size))
	p, err := Read(r)
	if err != nil {
		return nil, err
	}
	// Verify compares the MD5 that a package states. Format 6 states none.
	headerMD5, sum := p.Signature.Bytes(SigMD5), md5.New()
	if headerMD5 == nil {
		sum.Write(p.Header.raw)
		r = io.TeeReader(r, sum)
	}
	id := newContentID(p, siblings)
	digests, err := p.Verify(r, id.visit)
	if err != nil {
		return nil, err
	}
	if headerMD5 == nil {
		headerMD5 = sum.Sum(nil)
	}
	b := p.Describe()
	b.Size, b.Digest = int64(*size), "sha256:"+hex.EncodeToString(whole.Sum(nil))
	b.HeaderMD5, b.Content = hex.EncodeToString(headerMD5), id.sum()
	return &Scanned{p, b, digests}, nil
}

type counter int64

func (c *counter) Write(p []byte) (int, error) {
	*c += counter(len(p))
	return len(p), nil
}

// Describe returns what the header tells a resolver: all of a Binary but Location, Size,
// Digest, Content and HeaderMD5. It leaves out epochs of 0, repetitions, requirements on
// rpm's features, and the files that IsPrimaryFile refuses.
func (p *Package) Describe() pkginfo.Binary {
	b := pkginfo.Binary{
		Format: pkginfo.RPM, Name: p.Name, Arch: p.Arch, Source: p.SourceName(),
		Epoch: p.EVR.withoutZeroEpoch().Epoch, Version: p.EVR.Version, Release: p.EVR.Release,
	}
	var pre, plain, weak []Relation
	for _, r := range p.Deps(Requires) {
		switch {
		case r.IsRPMLib():
		case r.Flags&DepMissingOK != 0:
			weak = append(weak, r)
		case r.IsPre():
			pre = append(pre, r)
		default:
			plain = append(plain, r)
		}
	}
	required := map[string]bool{}
	b.PreRequires = relationTexts(pre, required)
	b.Requires = relationTexts(plain, required)
	b.Recommends = relationTexts(append(p.Deps(Recommends), weak...), map[string]bool{})
	b.Provides = relationTexts(p.Deps(Provides), map[string]bool{})
	b.Conflicts = relationTexts(p.Deps(Conflicts), map[string]bool{})
	b.Obsoletes = relationTexts(p.Deps(Obsoletes), map[string]bool{})
	b.Supplements = relationTexts(p.Deps(Supplements), map[string]bool{})
	if !p.IsSource {
		b.Files = append(b.Files, slices.DeleteFunc(p.Paths(), func(path string) bool { return !IsPrimaryFile(path) })...)
	}
	return b
}

// relationTexts prints the relations that are not in seen, and adds them to it.
func relationTexts(list []Relation, seen map[string]bool) (texts []string) {
	for _, r := range list {
		r.EVR = r.EVR.withoutZeroEpoch()
		if text := r.String(); !seen[text] {
			seen[text] = true
			texts = append(texts, text)
		}
	}
	return texts
}
