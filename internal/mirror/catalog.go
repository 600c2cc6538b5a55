package mirror

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"strings"
	"unsafe"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
)

// An index is stored as a catalog, which loads in a few allocations and holds each distinct
// string once. After catalogMagic come the numbers of packages, list items and strings, and then
// the packages' fields in order. Numbers are varints. A string is 0, its length and its bytes
// when it first occurs, and afterwards its ordinal.
const catalogMagic = "packhouse catalog 1\n"

// fieldsOf lists what a catalog keeps of a package, besides Size and Essential.
func fieldsOf(b *pkginfo.Binary) ([11]*string, [8]*[]string) {
	return [...]*string{
			(*string)(&b.Format), &b.Name, &b.Epoch, &b.Version, &b.Release, &b.Arch, &b.Source,
			&b.Priority, &b.MultiArch, &b.Location, &b.Digest,
		}, [...]*[]string{
			&b.Provides, &b.PreRequires, &b.Requires, &b.Conflicts, &b.Obsoletes, &b.Recommends, &b.Supplements, &b.Files,
		}
}

type catalogWriter struct {
	body            []byte
	ordinals        map[string]int
	packages, items int
}

func (w *catalogWriter) add(b *pkginfo.Binary) {
	texts, lists := fieldsOf(b)
	for _, text := range texts {
		w.text(*text)
	}
	for _, list := range lists {
		w.number(int64(len(*list)))
		for _, item := range *list {
			w.text(item)
		}
		w.items += len(*list)
	}
	if w.number(b.Size); b.Essential {
		w.number(1)
	} else {
		w.number(0)
	}
	w.packages++
}

func (w *catalogWriter) number(n int64) { w.body = binary.AppendUvarint(w.body, uint64(n)) }

func (w *catalogWriter) text(s string) {
	ordinal := w.ordinals[s]
	if w.number(int64(ordinal)); ordinal > 0 {
		return
	}
	if w.ordinals == nil {
		w.ordinals = map[string]int{}
	}
	w.ordinals[strings.Clone(s)] = len(w.ordinals) + 1
	w.number(int64(len(s)))
	w.body = append(w.body, s...)
}

// memory returns what the catalog takes while it is loaded.
func (w *catalogWriter) memory() int {
	return len(w.body) + w.packages*int(unsafe.Sizeof(pkginfo.Binary{})) + (w.items+len(w.ordinals))*int(unsafe.Sizeof(""))
}

func (w *catalogWriter) reader() io.Reader {
	head := []byte(catalogMagic)
	for _, n := range []int{w.packages, w.items, len(w.ordinals)} {
		head = binary.AppendUvarint(head, uint64(n))
	}
	return io.MultiReader(bytes.NewReader(head), bytes.NewReader(w.body))
}

// Packages returns the packages of an index, in the mirror's order. Each has a Digest to give
// to Files: where the mirror has a weak checksum or none, it ends in "@" and a hash of the
// file's address.
func (s *Service) Packages(ctx context.Context, index blob.ID) ([]pkginfo.Binary, error) {
	r, err := s.blobs.Open(ctx, index)
	if err != nil {
		return nil, fmt.Errorf("load mirror index: %w", err)
	}
	defer r.Close()
	var data strings.Builder
	size, err := r.Seek(0, io.SeekEnd)
	if err == nil {
		data.Grow(int(size))
		_, err = r.Seek(0, io.SeekStart)
	}
	if err == nil {
		_, err = io.Copy(&data, r)
	}
	if err != nil {
		return nil, fmt.Errorf("load mirror index %s: %w", index, err)
	}
	packages, ok := readCatalog(data.String())
	if !ok {
		return nil, fmt.Errorf("mirror index %s is damaged", index)
	}
	return packages, nil
}

func readCatalog(data string) ([]pkginfo.Binary, bool) {
	rest, ok := strings.CutPrefix(data, catalogMagic)
	r := catalogReader{rest: rest, damaged: !ok}
	packages := make([]pkginfo.Binary, r.count(len(rest)/minRecord))
	items := make([]string, r.count(len(rest)))
	r.seen = make([]string, 0, r.count(len(rest)))
	for i := range packages {
		b := &packages[i]
		texts, lists := fieldsOf(b)
		for _, text := range texts {
			*text = r.text()
		}
		for _, list := range lists {
			if n := r.count(len(items)); n > 0 {
				*list, items = items[:n:n], items[n:]
			}
			for j := range *list {
				(*list)[j] = r.text()
			}
		}
		b.Size, b.Essential = int64(r.number()), r.number() == 1
	}
	return packages, !r.damaged && r.rest == ""
}

// minRecord is a lower bound on the bytes of one package.
const minRecord = 16

// catalogReader gives zeros once it has found damage.
type catalogReader struct {
	rest    string
	seen    []string
	damaged bool
}

func (r *catalogReader) number() uint64 {
	n, width := binary.Uvarint([]byte(r.rest[:min(len(r.rest), binary.MaxVarintLen64)]))
	if r.damaged = r.damaged || width <= 0; r.damaged {
		return 0
	}
	r.rest = r.rest[width:]
	return n
}

func (r *catalogReader) count(limit int) int {
	if n := r.number(); n <= uint64(limit) {
		return int(n)
	}
	r.damaged = true
	return 0
}

func (r *catalogReader) text() string {
	if ordinal := r.count(len(r.seen)); ordinal > 0 {
		return r.seen[ordinal-1]
	}
	n := r.number()
	if r.damaged = r.damaged || n > uint64(len(r.rest)); r.damaged {
		return ""
	}
	text := r.rest[:n]
	r.rest, r.seen = r.rest[n:], append(r.seen, text)
	return text
}
