package rpmmd

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
)

// MaxEntryBytes bounds the relations and files of one package in a primary file.
const MaxEntryBytes = 32 << 20

// ReadPrimary yields the packages of an uncompressed primary file, source packages among them.
// An error ends the sequence.
func ReadPrimary(r io.Reader) iter.Seq2[pkginfo.Binary, error] {
	return func(yield func(pkginfo.Binary, error) bool) {
		if err := scanPrimary(newTagScanner(r), yield); err != nil {
			yield(pkginfo.Binary{}, err)
		}
	}
}

func scanPrimary(s *tagScanner, yield func(pkginfo.Binary, error) bool) error {
	if err := s.next(); err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if string(s.name) != "metadata" {
		return errors.New("it does not start with <metadata>")
	}
	for count := 1; ; {
		if err := s.next(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if s.closing || s.depth != 2 || string(s.name) != "package" {
			continue
		}
		p := packageReader{tagScanner: s, binary: pkginfo.Binary{Format: pkginfo.RPM}}
		if err := p.read(); err != nil {
			return fmt.Errorf("package %d (%.100s): %w", count, p.binary.Name, err)
		}
		if count++; !yield(p.binary, nil) {
			return nil
		}
	}
}

// packageReader reads one <package>.
type packageReader struct {
	*tagScanner
	binary pkginfo.Binary
	// list receives the entries of the present element. It is nil for those of no interest.
	list *[]string
	held int
}

func (p *packageReader) read() error {
	for {
		err := p.next()
		switch {
		case err != nil:
		case p.closing && p.depth == 2:
			return p.finish()
		case p.closing:
		case p.depth == 3:
			p.list = nil
			err = p.field()
		case p.depth == 4:
			err = p.formatField()
		case p.list != nil && string(p.name) == "entry":
			err = p.entry()
		}
		if err != nil {
			return err
		}
	}
}

func (p *packageReader) field() (err error) {
	b := &p.binary
	switch string(p.name) {
	case "name":
		b.Name, err = p.text()
	case "arch":
		b.Arch, err = p.text()
	case "version":
		b.Epoch, b.Version, b.Release = strings.TrimLeft(p.attribute("epoch"), "0"), p.attribute("ver"), p.attribute("rel")
	case "checksum":
		algorithm, sum := p.attribute("type"), ""
		sum, err = p.text()
		b.Digest = readDigest(algorithm, sum)
	case "size":
		if b.Size, err = strconv.ParseInt(p.attribute("package"), 10, 64); err != nil || b.Size < 0 {
			return errors.New("its size is not a number")
		}
	case "location":
		if b.Location = p.attribute("href"); p.attribute("xml:base") != "" {
			return errors.New("xml:base puts it in another repository, which is not supported")
		}
	}
	return err
}

func (p *packageReader) formatField() error {
	b := &p.binary
	p.list = nil
	switch string(p.name) {
	case "provides":
		p.list = &b.Provides
	case "requires":
		p.list = &b.Requires
	case "conflicts":
		p.list = &b.Conflicts
	case "obsoletes":
		p.list = &b.Obsoletes
	case "recommends":
		p.list = &b.Recommends
	case "supplements":
		p.list = &b.Supplements
	case "file":
		path, err := p.text()
		return errors.Join(err, p.add(&b.Files, path))
	case "sourcerpm":
		file, err := p.text()
		if parts := strings.Split(file, "-"); len(parts) > 2 {
			b.Source = strings.Join(parts[:len(parts)-2], "-")
		}
		return err
	}
	return nil
}

var comparisons = map[string]string{"EQ": " = ", "LT": " < ", "LE": " <= ", "GT": " > ", "GE": " >= "}

func (p *packageReader) entry() error {
	var name, flags, epoch, version, release []byte
	list := p.list
	for key, value := range p.attributes {
		switch string(key) {
		case "name":
			name = value
		case "flags":
			flags = value
		case "epoch":
			epoch = value
		case "ver":
			version = value
		case "rel":
			release = value
		case "pre":
			if list == &p.binary.Requires && string(value) != "0" {
				list = &p.binary.PreRequires
			}
		}
	}
	text := append(make([]byte, 0, 256), name...)
	if len(flags) > 0 && len(version) > 0 {
		comparison, ok := comparisons[string(flags)]
		if !ok {
			return fmt.Errorf("%.20q is not a comparison", flags)
		}
		text = append(text, comparison...)
		if len(epoch) > 0 && string(epoch) != "0" {
			text = append(append(text, epoch...), ':')
		}
		if text = append(text, version...); len(release) > 0 {
			text = append(append(text, '-'), release...)
		}
	}
	if relation := unescapeXML(text); !strings.HasPrefix(relation, "rpmlib(") {
		return p.add(list, relation)
	}
	return nil
}

func (p *packageReader) add(list *[]string, item string) error {
	const stringHeader = 16
	if p.held += len(item) + stringHeader; p.held > MaxEntryBytes {
		return fmt.Errorf("its relations and files take more than %d bytes", MaxEntryBytes)
	}
	if item != "" {
		*list = append(*list, item)
	}
	return nil
}

func (p *packageReader) finish() error {
	b := &p.binary
	if b.Name == "" || b.Version == "" || b.Arch == "" || b.Location == "" {
		return errors.New("it lacks a name, version, architecture or location")
	}
	early := slices.Sorted(slices.Values(b.PreRequires))
	b.Requires = slices.DeleteFunc(b.Requires, func(r string) bool {
		_, found := slices.BinarySearch(early, r)
		return found
	})
	return nil
}
