package rpm

import (
	"cmp"
	"crypto"
	_ "crypto/md5" // the hashes that crypto.Hash.New must find
	_ "crypto/sha1"
	_ "crypto/sha256"
	_ "crypto/sha3"
	_ "crypto/sha512"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"
	"slices"
	"strings"
)

// Span is the part of a package that a digest or a signature covers.
type Span string

// The spans.
const (
	SpanHeader  Span = "header"
	SpanPayload Span = "payload"
	// SpanArchive is the payload after decompression.
	SpanArchive Span = "uncompressed payload"
	SpanBoth    Span = "header and payload"
)

// Digest is a digest that a package states, and what it turned out to be. Both are in hex.
type Digest struct {
	Span      Span
	Algorithm crypto.Hash
	// Actual is empty if the span could not be read to its end.
	Stated, Actual string
}

// OK reports whether the digest matches.
func (d Digest) OK() bool { return d.Actual == d.Stated }

// algorithms has OpenPGP's numbers for hashes, which rpm uses.
var algorithms = map[int64]crypto.Hash{
	1: crypto.MD5, 2: crypto.SHA1, 8: crypto.SHA256, 9: crypto.SHA384, 10: crypto.SHA512,
	11: crypto.SHA224, 12: crypto.SHA3_256, 14: crypto.SHA3_512,
}

func (p *Package) algorithm(tag Tag, fallback crypto.Hash) (crypto.Hash, error) {
	id := p.Header.Int(tag)
	if algorithm, ok := algorithms[id]; ok {
		return algorithm, nil
	} else if id != 0 {
		return 0, fmt.Errorf("%s is the unknown algorithm %d", tag, id)
	}
	return fallback, nil
}

// FileDigestAlgorithm returns the algorithm of File.Digest.
func (p *Package) FileDigestAlgorithm() (crypto.Hash, error) {
	return p.algorithm(TagFileDigestAlgo, crypto.MD5)
}

// digester computes the digests that a package states.
type digester struct {
	digests []Digest
	// sums has a hash for each digest.
	sums []hash.Hash
}

// newDigester returns a digester that has seen the header.
func (p *Package) newDigester() (*digester, error) {
	s, h := p.Signature, p.Header
	payloadAlgorithm, err := p.algorithm(TagPayloadDigestAlgo, crypto.SHA256)
	if err != nil {
		return nil, err
	}
	d := new(digester)
	add := func(span Span, algorithm crypto.Hash, stated string) {
		if stated != "" {
			d.digests = append(d.digests, Digest{Span: span, Algorithm: algorithm, Stated: strings.ToLower(stated)})
			d.sums = append(d.sums, algorithm.New())
		}
	}
	add(SpanHeader, crypto.SHA1, s.String(SigSHA1))
	add(SpanHeader, crypto.SHA256, s.String(SigSHA256))
	add(SpanHeader, crypto.SHA3_256, s.String(SigSHA3))
	add(SpanBoth, crypto.MD5, hex.EncodeToString(s.Bytes(SigMD5)))
	if len(d.digests) == 0 {
		return nil, errors.New("the package has no digest of its header")
	}
	add(SpanPayload, payloadAlgorithm, h.String(TagPayloadDigest))
	add(SpanPayload, crypto.SHA512, h.String(TagPayloadSHA512))
	add(SpanPayload, crypto.SHA3_256, h.String(TagPayloadSHA3_256))
	add(SpanArchive, payloadAlgorithm, h.String(TagPayloadDigestAlt))
	add(SpanArchive, crypto.SHA512, h.String(TagPayloadSHA512Alt))
	add(SpanArchive, crypto.SHA3_256, h.String(TagPayloadSHA3_256Alt))
	_, _ = d.writer(SpanHeader, SpanBoth).Write(h.raw) // hashes do not fail
	d.finish(SpanHeader)
	return d, nil
}

func (d *digester) writer(spans ...Span) io.Writer {
	var writers []io.Writer
	for i, digest := range d.digests {
		if slices.Contains(spans, digest.Span) {
			writers = append(writers, d.sums[i])
		}
	}
	return io.MultiWriter(writers...)
}

func (d *digester) finish(spans ...Span) {
	for i, digest := range d.digests {
		if slices.Contains(spans, digest.Span) {
			d.digests[i].Actual = hex.EncodeToString(d.sums[i].Sum(nil))
		}
	}
}

// mismatch describes the first digest of some spans that is wrong.
func (d *digester) mismatch(spans ...Span) error {
	for _, digest := range d.digests {
		if slices.Contains(spans, digest.Span) && !digest.OK() {
			return fmt.Errorf("the %s digest of the %s is %s, but the package says %.128q",
				digest.Algorithm, digest.Span, digest.Actual, digest.Stated)
		}
	}
	return nil
}

// excuseRecompression drops the digests of the compressed payload where one of the archive
// inside it holds. As in rpm, either is enough.
func (d *digester) excuseRecompression() {
	if slices.ContainsFunc(d.digests, func(x Digest) bool { return x.Span == SpanArchive && x.OK() }) {
		d.digests = slices.DeleteFunc(d.digests, func(x Digest) bool { return x.Span == SpanPayload && !x.OK() })
	}
}

// Verify reads the payload from where Read left off to its end, and checks every digest
// of the package and of its files. It lists the package's digests even when it fails.
// If visit is not nil it is called as by Walk.
func (p *Package) Verify(payload io.Reader, visit Visitor) ([]Digest, error) {
	d, err := p.newDigester()
	if err != nil {
		return nil, err
	}
	if err := d.mismatch(SpanHeader); err != nil {
		return d.digests, err
	}
	if visit == nil {
		visit = func(*Member, io.Reader) error { return nil }
	}
	payload = io.TeeReader(payload, d.writer(SpanPayload, SpanBoth))
	walkErr := p.walk(payload, d.writer(SpanArchive), visit)
	if walkErr == nil {
		d.finish(SpanArchive)
	}
	if _, err := io.Copy(io.Discard, payload); err != nil {
		return d.digests, cmp.Or(walkErr, err)
	}
	d.finish(SpanPayload, SpanBoth)
	d.excuseRecompression()
	return d.digests, cmp.Or(walkErr, d.mismatch(SpanPayload, SpanArchive, SpanBoth))
}
