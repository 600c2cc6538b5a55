package deb

import (
	"errors"
	"io"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/pgp"
)

// Signatures returns the detached signatures that debsigs has added to a package, and the
// parts of the file that each of them covers, in order.
func Signatures(file *io.SectionReader) (signatures [][]byte, signed []*io.SectionReader, _ error) {
	ar, err := newArReader(file)
	for err == nil {
		var name string
		switch name, err = ar.next(); {
		case err != nil:
		case strings.HasPrefix(name, "_gpg"):
			var data []byte
			data, err = io.ReadAll(io.LimitReader(ar, pgp.MaxSignatureSize+1))
			signatures = append(signatures, data)
		case !strings.HasPrefix(name, "_"):
			var start int64
			start, err = file.Seek(0, io.SeekCurrent)
			signed = append(signed, io.NewSectionReader(file, start, ar.left))
		}
	}
	if !errors.Is(err, io.EOF) {
		return nil, nil, err
	}
	return signatures, signed, nil
}
