package rpm

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/packhouse-build/packhouse/internal/format/pgp"
)

// MaxSignatures bounds the signatures of one package.
const MaxSignatures = 64

// Signature is one of a package's OpenPGP signatures.
type Signature struct {
	// Span is SpanHeader or SpanBoth. The header in turn has digests of the files.
	Span Span
	// Data is a detached, binary signature.
	Data []byte
}

var signatureTags = []Tag{SigOpenPGP, SigRSA, SigDSA, SigPGP, SigGPG, SigPGP5}

// Signatures lists the package's signatures. One that is stored twice, for old and new
// versions of rpm, is listed once.
func (p *Package) Signatures() ([]Signature, error) {
	if n := p.Signature.entry(SigOpenPGP).Count; n > MaxSignatures {
		return nil, fmt.Errorf("%d signatures, more than the limit of %d", n, MaxSignatures)
	}
	var list []Signature
	add := func(span Span, data []byte) {
		if len(data) > 0 && !slices.ContainsFunc(list, func(s Signature) bool { return s.Span == span && bytes.Equal(s.Data, data) }) {
			list = append(list, Signature{span, data})
		}
	}
	for _, text := range p.Signature.Strings(SigOpenPGP) {
		data, err := base64.StdEncoding.DecodeString(text)
		if err != nil {
			return nil, fmt.Errorf("a signature is damaged: %w", err)
		}
		add(SpanHeader, data)
	}
	add(SpanHeader, p.Signature.Bytes(SigRSA))
	add(SpanHeader, p.Signature.Bytes(SigDSA))
	for _, tag := range []Tag{SigPGP, SigGPG, SigPGP5} {
		add(SpanBoth, p.Signature.Bytes(tag))
	}
	return list, nil
}

// Signed returns the bytes that a signature covers, to be given to pgp.Ring.Verify with
// s.Data. It reads the payload, from where Read left off, only for SpanBoth. The package
// is authentic if the signature holds and Verify succeeds.
func (p *Package) Signed(s Signature, payload io.Reader) io.Reader {
	if s.Span == SpanBoth {
		return io.MultiReader(bytes.NewReader(p.Header.raw), payload)
	}
	return bytes.NewReader(p.Header.raw)
}

// SignFunc returns a detached, binary OpenPGP signature of what a reader yields.
type SignFunc func(signed io.Reader) ([]byte, error)

// Sign copies a package from src to dst with a new signature in place of all that it had,
// and returns the package as written. The main header and the payload do not change, and
// the payload is streamed. If a digest of either is wrong Sign fails, perhaps after writing.
//
// A package of rpm before 4.14 has no digest of its payload in its header, so that a
// second signature must cover the payload. For such a package src must be an io.Seeker.
func Sign(dst io.Writer, src io.Reader, sign SignFunc) (*Package, error) {
	p, err := Read(src)
	if err != nil {
		return nil, err
	}
	d, err := p.newDigester()
	if err != nil {
		return nil, err
	}
	if err := d.mismatch(SpanHeader); err != nil {
		return nil, err
	}
	entries, err := p.newSignatures(src, sign)
	if err != nil {
		return nil, fmt.Errorf("cannot sign %s: %w", p.FileName(), err)
	}
	for _, e := range p.Signature.entries {
		if e.Tag != TagHeaderSignatures && e.Tag != TagHeaderImage && !slices.Contains(signatureTags, e.Tag) {
			entries = append(entries, e)
		}
	}
	signature := EncodeHeader(TagHeaderSignatures, entries)
	if p.Signature, err = readHeader(bytes.NewReader(signature), MaxSignatureSize); err != nil {
		return nil, fmt.Errorf("new signature header: %w", err)
	}
	start := slices.Concat(p.lead[:], signature, signaturePadding(signature))
	p.HeaderStart, p.HeaderEnd = int64(len(start)), int64(len(start)+len(p.Header.raw))
	payload := io.TeeReader(src, d.writer(SpanPayload, SpanBoth))
	if _, err := io.Copy(dst, io.MultiReader(bytes.NewReader(start), bytes.NewReader(p.Header.raw), payload)); err != nil {
		return nil, err
	}
	d.finish(SpanPayload, SpanBoth)
	if err := d.mismatch(SpanPayload, SpanBoth); err != nil {
		return nil, err
	}
	return p, nil
}

// newSignatures leaves payload where it is.
func (p *Package) newSignatures(payload io.Reader, sign SignFunc) ([]Entry, error) {
	var entries []Entry
	if p.Format >= 4 {
		e, err := signatureEntry(bytes.NewReader(p.Header.raw), sign, SigRSA, SigDSA)
		if err != nil {
			return nil, err
		}
		entries = append(entries, e)
		if p.Format >= 6 {
			return append(entries, TextEntry(SigOpenPGP, TypeStrings, base64.StdEncoding.EncodeToString(e.Data))), nil
		} else if p.Header.Has(TagPayloadDigest) {
			return entries, nil
		}
	}
	seeker, ok := payload.(io.Seeker)
	if !ok {
		return nil, errors.New("it has no payload digest, and its source cannot be read twice")
	}
	start, err := seeker.Seek(0, io.SeekCurrent)
	if err != nil {
		return nil, err
	}
	e, err := signatureEntry(p.Signed(Signature{Span: SpanBoth}, payload), sign, SigPGP, SigGPG)
	if err != nil {
		return nil, err
	}
	_, err = seeker.Seek(start, io.SeekStart)
	return append(entries, e), err
}

// signatureEntry signs. rpm has one tag for RSA signatures, and one for all others.
func signatureEntry(signed io.Reader, sign SignFunc, rsa, other Tag) (Entry, error) {
	data, err := sign(signed)
	if err != nil {
		return Entry{}, err
	}
	if len(data) == 0 || data[0]&0x80 == 0 {
		return Entry{}, errors.New("the signature is not a binary OpenPGP packet")
	}
	info, err := pgp.ReadSignature(data)
	if err != nil {
		return Entry{}, err
	}
	if info.Algorithm == "rsa" {
		return BinaryEntry(rsa, data), nil
	}
	return BinaryEntry(other, data), nil
}
