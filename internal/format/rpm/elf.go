package rpm

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"fmt"
	"io"
	"slices"
	"strings"
)

const elfMagic = elf.ELFMAG

const (
	// elfHead is where linkers put notes.
	elfHead = 64 << 10
	// elfWindow is how much of a file's end is held in memory. The section table and the
	// sections that are not loaded lie there.
	elfWindow = 32 << 20
	// elfStep keeps the window's start in place when a file grows by a few bytes.
	elfStep = 1 << 20
)

// elfHasher writes out an ELF file without what rpm derives from the release when it splits
// off debug information: the build ID, the link to the debug file, and the directory of the
// sources. It streams, which debug/elf cannot. What it does not understand counts in full.
type elfHasher struct {
	// label is "-VERSION-RELEASE".
	label string
	buf   []byte
}

func (h *elfHasher) write(w io.Writer, r io.Reader, size int64) error {
	head := make([]byte, min(size, elfHead))
	if _, err := io.ReadFull(r, head); err != nil {
		return err
	}
	f, ok := parseELFHeader(head)
	if ok {
		h.maskHead(f, head)
	}
	r = io.MultiReader(bytes.NewReader(head), r)
	f.start = uint64(max(size-elfWindow, 0) / elfStep * elfStep)
	if _, err := io.CopyN(w, r, int64(f.start)); err != nil {
		return err
	}
	rest := int(size - int64(f.start))
	h.buf = slices.Grow(h.buf[:0], rest)[:rest]
	f.window = h.buf
	if _, err := io.ReadFull(r, f.window); err != nil {
		return err
	}
	if sections, table := f.sections(); table != nil {
		h.moveSections(w, sections)
		clear(table)
		fmt.Fprintf(w, "%d bytes from the table on\n", uint64(size)-f.tableOffset)
		// What remains is the loaded part, padding that varies, and anything unforeseen.
		f.window = bytes.TrimRight(f.window, "\x00")
	} else {
		fmt.Fprintf(w, "table at %d\n", f.tableOffset)
	}
	_, err := w.Write(f.window)
	return err
}

// maskHead clears the section table's offset, the build ID, and the release in a package note.
func (h *elfHasher) maskHead(f elfFile, head []byte) {
	clear(head[24+2*f.word:][:f.word])
	const noteHeader, buildIDNote = 12, 3
	for at := noteHeader; at+4 <= len(head); at += 4 {
		if string(head[at:at+4]) != "GNU\x00" || f.order.Uint32(head[at-12:]) != 4 || f.order.Uint32(head[at-4:]) != buildIDNote {
			continue
		}
		if size := f.order.Uint32(head[at-8:]); size <= 64 {
			clear(head[at+4 : min(at+4+int(size), len(head))])
		}
		break
	}
	version := []byte(`"version":"` + h.label[1:] + `"`)
	if at := bytes.Index(head, version); at >= 0 && bytes.Contains(head[:at], []byte("FDO\x00")) {
		clear(head[at:][:len(version)])
	}
}

// moveSections writes the sections that are not loaded without their offsets, and clears them.
func (h *elfHasher) moveSections(w io.Writer, sections []elfSection) {
	for _, s := range sections {
		fmt.Fprintf(w, "%q %x\n", s.name, s.description)
		data := s.data
		switch {
		case data == nil:
			fmt.Fprintln(w, s.offset, s.size)
		case s.name == ".gnu_debuglink" || s.name == ".gnu_debugaltlink" || s.name == ".gnu_debugdata":
			data = nil
		case strings.HasPrefix(s.name, ".debug_"):
			data = bytes.ReplaceAll(data, []byte(h.label+"."), []byte(releaseMark))
		}
		fmt.Fprintln(w, len(data))
		_, _ = w.Write(data) // w is a hash
		clear(s.data)
	}
}

type elfFile struct {
	order binary.ByteOrder
	// word is the size of an address.
	word                     int
	tableOffset              uint64
	entrySize, count, naming int
	// window is the file from start on.
	start  uint64
	window []byte
}

type elfSection struct {
	name string
	// description is its entry in the table without name, offset and size.
	description  []byte
	offset, size uint64
	// data is set if the section is not loaded and lies in the window.
	data []byte
}

func parseELFHeader(head []byte) (f elfFile, ok bool) {
	if len(head) < 64 || head[elf.EI_CLASS] != 1 && head[elf.EI_CLASS] != 2 {
		return f, false
	}
	f.word, f.order = 4*int(head[elf.EI_CLASS]), binary.LittleEndian
	if elf.Data(head[elf.EI_DATA]) == elf.ELFDATA2MSB {
		f.order = binary.BigEndian
	}
	f.tableOffset = f.address(head[24+2*f.word:])
	counts := head[34+3*f.word:]
	f.entrySize, f.count, f.naming = int(f.order.Uint16(counts)), int(f.order.Uint16(counts[2:])), int(f.order.Uint16(counts[4:]))
	return f, true
}

func (f *elfFile) address(b []byte) uint64 {
	if f.word == 4 {
		return uint64(f.order.Uint32(b))
	}
	return f.order.Uint64(b)
}

// slice returns a part of the file, or nil if it is not in the window.
func (f *elfFile) slice(offset, size uint64) []byte {
	if have := uint64(len(f.window)); offset >= f.start && offset-f.start <= have && size <= have-(offset-f.start) {
		return f.window[offset-f.start:][:size]
	}
	return nil
}

// sections returns no table if it is absent or makes no sense.
func (f *elfFile) sections() (sections []elfSection, table []byte) {
	table = f.slice(f.tableOffset, uint64(f.entrySize)*uint64(f.count))
	if table == nil || f.entrySize != 16+6*f.word || f.naming >= f.count {
		return nil, nil
	}
	place := 8 + 2*f.word // of offset and size in an entry
	namesEntry := table[f.naming*f.entrySize+place:]
	names := f.slice(f.address(namesEntry), f.address(namesEntry[f.word:]))
	room := len(f.window)
	for entry := range slices.Chunk(table, f.entrySize) {
		s := elfSection{
			description: slices.Concat(entry[4:place], entry[place+2*f.word:]),
			offset:      f.address(entry[place:]), size: f.address(entry[place+f.word:]),
		}
		name := names[min(uint64(f.order.Uint32(entry)), uint64(len(names))):]
		name, _, _ = bytes.Cut(name[:min(len(name), 64)], []byte{0})
		s.name = string(name)
		if elf.SectionType(f.order.Uint32(entry[4:])) == elf.SHT_NOBITS {
			s.offset = 0
		} else if elf.SectionFlag(f.address(entry[8:]))&elf.SHF_ALLOC == 0 {
			s.data = f.slice(s.offset, s.size)
		}
		if room -= len(s.data); room < 0 {
			return nil, nil
		}
		sections = append(sections, s)
	}
	return sections, table
}
