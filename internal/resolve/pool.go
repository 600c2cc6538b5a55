package resolve

import (
	"cmp"
	"iter"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/arch"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
)

// Pool is the index of one repository's binaries. It is immutable, and safe to share.
// Only provides are read to build it: other relations wait until a solver gets to them.
type Pool struct {
	format pkginfo.Format
	syntax syntax
	// binaries is sorted by name, and within a name the best comes first.
	binaries []*pkginfo.Binary
	// names interns all that is provided. A name's offers are a chain through offers.
	names  map[string]nameEntry
	offers []offer
	// essential and supplementing list the binaries that can enter a root unasked.
	essential, supplementing []int32
}

// none ends a chain of offers, and stands for no binary.
const none = -1

type nameEntry struct {
	// best is the binary of that name, and lastOffer the end of its chain.
	best, lastOffer int32
}

// offer says that a binary provides a name.
type offer struct {
	binary, previous int32
	// which is a position in the binary's Provides, or ownName, or ownFile.
	which int32
}

const (
	ownName = -1
	ownFile = -2
)

// NewPool indexes those binaries that have the format and install on an OBS architecture.
// It keeps the slice, which must not change afterwards.
func NewPool(format pkginfo.Format, architecture string, binaries []pkginfo.Binary) *Pool {
	architecture = arch.Canonical(architecture)
	p := &Pool{format: format, syntax: syntaxOf(format, architecture)}
	native := p.syntax.architectures()
	for i := range binaries {
		if b := &binaries[i]; cmp.Or(b.Format, format) == format && slices.Contains(native, b.Arch) {
			p.binaries = append(p.binaries, b)
		}
	}
	slices.SortFunc(p.binaries, func(a, b *pkginfo.Binary) int {
		if byName := strings.Compare(a.Name, b.Name); byName != 0 {
			return byName
		}
		return cmp.Or(
			p.syntax.compare(b.EVR(), a.EVR()),
			cmp.Compare(slices.Index(native, a.Arch), slices.Index(native, b.Arch)),
			strings.Compare(a.Digest, b.Digest), strings.Compare(a.Location, b.Location),
		)
	})
	p.names = make(map[string]nameEntry, 2*len(p.binaries))
	p.offers = make([]offer, 0, 2*len(p.binaries))
	for i := range p.binaries {
		p.index(int32(i))
	}
	return p
}

func (p *Pool) index(i int32) {
	b := p.binaries[i]
	p.add(b.Name, i, ownName)
	for which, text := range b.Provides {
		p.add(p.syntax.nameOf(text), i, int32(which))
	}
	for _, path := range b.Files {
		p.add(path, i, ownFile)
	}
	if b.Essential {
		p.essential = append(p.essential, i)
	}
	if len(b.Supplements) > 0 {
		p.supplementing = append(p.supplementing, i)
	}
}

func (p *Pool) add(name string, binary, which int32) {
	entry := p.entry(name)
	if which == ownName && entry.best == none {
		entry.best = binary
	}
	p.offers = append(p.offers, offer{binary, entry.lastOffer, which})
	entry.lastOffer = int32(len(p.offers) - 1)
	p.names[name] = entry
}

func (p *Pool) entry(name string) nameEntry {
	if entry, ok := p.names[name]; ok {
		return entry
	}
	return nameEntry{none, none}
}

// offersOf returns the offers of a name, whatever their version.
func (p *Pool) offersOf(name string) iter.Seq[offer] {
	return func(yield func(offer) bool) {
		for i := p.entry(name).lastOffer; i != none && yield(p.offers[i]); {
			i = p.offers[i].previous
		}
	}
}

// Len returns the number of binaries.
func (p *Pool) Len() int { return len(p.binaries) }

// Binaries returns the binaries by name, and within a name the best first.
func (p *Pool) Binaries() iter.Seq[*pkginfo.Binary] { return slices.Values(p.binaries) }

// Lookup returns the best binary of that name, or nil. That is the highest version, and among
// equals the one of the best architecture.
func (p *Pool) Lookup(name string) *pkginfo.Binary {
	if best := p.entry(name).best; best != none {
		return p.binaries[best]
	}
	return nil
}
