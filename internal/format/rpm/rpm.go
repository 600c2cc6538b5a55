// Package rpm reads, verifies and signs RPM packages of formats 3, 4 and 6, and has rpm's
// rules for versions and dependencies.
//
// A package is a lead, a signature header, a main header and a payload. Read takes the
// first three from a stream, and Package.Walk or Package.Verify the rest. Scan does both.
// No input is trusted: the Max constants bound what a package can cost.
package rpm

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
)

// Magic is how every package starts.
const Magic = "\xed\xab\xee\xdb"

const leadSize = 96

// Package is all of a package but its payload.
type Package struct {
	// Format is 3, 4 or 6.
	Format int
	Name   string
	// EVR has an epoch if the header has one, even 0.
	EVR EVR
	// Arch is as in a file name or an index: "src" or "nosrc" for a source package.
	Arch string
	// IsSource is set for a source package, whose Requires are its BuildRequires.
	IsSource bool

	Signature, Header *Header
	// HeaderStart and HeaderEnd are the main header's offsets in the file, which rpm-md
	// calls header-range. The payload starts at HeaderEnd.
	HeaderStart, HeaderEnd int64

	lead [leadSize]byte
}

// Read reads a package up to its payload, and no byte more. It checks the structure of the
// headers, so that the methods that list their content cannot fail, but no digest.
func Read(r io.Reader) (*Package, error) {
	p := new(Package)
	n, err := io.ReadFull(r, p.lead[:])
	if err != nil && !errors.Is(truncated(err), io.ErrUnexpectedEOF) {
		return nil, err
	}
	switch major, signatureKind := p.lead[4], bigEndian.Uint16(p.lead[78:]); {
	case string(p.lead[:len(Magic)]) != Magic:
		return nil, errors.New("not an RPM package")
	case n < leadSize:
		return nil, fmt.Errorf("lead: %w", io.ErrUnexpectedEOF)
	case major != 3 && major != 4 || signatureKind != 5:
		return nil, fmt.Errorf("lead: unknown format %d with signature type %d", major, signatureKind)
	}
	if p.Signature, err = readHeader(r, MaxSignatureSize); err != nil {
		return nil, fmt.Errorf("signature header: %w", err)
	}
	padding := signaturePadding(p.Signature.raw)
	if _, err := io.ReadFull(r, padding); err != nil {
		return nil, fmt.Errorf("signature header: %w", truncated(err))
	}
	if p.Header, err = readHeader(r, MaxHeaderSize); err != nil {
		return nil, fmt.Errorf("header: %w", err)
	}
	p.HeaderStart = int64(leadSize + len(p.Signature.raw) + len(padding))
	p.HeaderEnd = p.HeaderStart + int64(len(p.Header.raw))
	if err := cmp.Or(p.identify(), p.checkDeps(), p.checkFiles(), p.checkScripts(), p.checkChangelog()); err != nil {
		return nil, fmt.Errorf("header: %w", err)
	}
	return p, nil
}

func signaturePadding(signature []byte) []byte { return make([]byte, -len(signature)&7) }

func (p *Package) identify() error {
	h := p.Header
	switch format := h.Int(TagRPMFormat); {
	case format == 4 || format == 6:
		p.Format = int(format)
	case format != 0:
		return fmt.Errorf("unknown package format %d", format)
	case h.Has(TagHeaderImmutable):
		p.Format = 4
	default:
		p.Format = 3
	}
	p.Name, p.Arch = h.String(TagName), h.String(TagArch)
	p.EVR = EVR{Version: h.String(TagVersion), Release: h.String(TagRelease)}
	if h.Has(TagEpoch) {
		p.EVR.Epoch = strconv.FormatInt(h.Int(TagEpoch), 10)
	}
	if p.IsSource = !h.Has(TagSourceRPM) && (h.Has(TagSourcePackage) || p.lead[7] == 1); p.IsSource {
		p.Arch = "src"
		if h.Has(TagNoSource) || h.Has(TagNoPatch) {
			p.Arch = "nosrc"
		}
	}
	return cmp.Or(checkLabel(TagName, p.Name), checkLabel(TagVersion, p.EVR.Version),
		checkLabel(TagRelease, p.EVR.Release), checkLabel(TagArch, p.Arch))
}

// MaxLabel bounds a package's name, version, release and architecture.
const MaxLabel = 255

// checkLabel guards the values that become a file name and a dependency.
func checkLabel(tag Tag, value string) error {
	unfit := func(r rune) bool { return r <= ' ' || r == '/' || 0x7f <= r && r < 0xa0 }
	switch {
	case value == "":
		return fmt.Errorf("%s is missing", tag)
	case len(value) > MaxLabel:
		return fmt.Errorf("%s is longer than %d bytes", tag, MaxLabel)
	case strings.ContainsFunc(value, unfit):
		return fmt.Errorf("%s %q has a slash, a space or a control character", tag, value)
	}
	return nil
}

// FileName returns the usual name of the package's file.
func (p *Package) FileName() string {
	return p.Name + "-" + p.EVR.Version + "-" + p.EVR.Release + "." + p.Arch + ".rpm"
}

// SourceName returns the name of the source package, or "" if the header does not say.
func (p *Package) SourceName() string {
	if p.IsSource {
		return p.Name
	}
	name := p.Header.String(TagSourceRPM)
	for range 2 {
		name = name[:max(strings.LastIndexByte(name, '-'), 0)]
	}
	return name
}

// InstalledSize returns the size of all files together.
func (p *Package) InstalledSize() int64 {
	return cmp.Or(p.Header.Int(TagLongSize), p.Header.Int(TagSize))
}

// ArchiveSize returns the size of the payload once decompressed, or 0 if it is not stated.
func (p *Package) ArchiveSize() int64 {
	return cmp.Or(p.Header.Int(TagPayloadSizeAlt), p.Signature.Int(SigLongArchiveSize),
		p.Signature.Int(SigPayloadSize), p.Header.Int(TagArchiveSize))
}
