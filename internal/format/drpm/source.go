package drpm

import (
	"bufio"
	"crypto"
	"crypto/md5"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/rpm"
)

// source is what a client has of the old package.
type source struct {
	// name is NAME-[EPOCH:]VERSION-RELEASE.
	name string
	// sequence is a digest of the files that are used, followed by their numbers.
	sequence []byte
	// archive is laid out as the cpio archive that a client makes of those files. Only their
	// contents are filled in, and only from those is anything copied.
	archive  []byte
	contents []span
}

type span struct{ start, end int }

const (
	cpioHeaderSize  = 110
	cpioTrailerSize = 124
	// verified has the flags for checking a file's digest and size.
	verified = 3
)

func readSource(r io.Reader) (*source, error) {
	r = bufio.NewReader(r)
	p, err := readBinary(r)
	if err != nil {
		return nil, err
	}
	if algorithm, err := p.FileDigestAlgorithm(); err != nil || algorithm != crypto.MD5 && algorithm != crypto.SHA256 {
		return nil, errors.New("its files have neither MD5 nor SHA-256 digests")
	}
	if p.InstalledSize() > MaxPayload {
		return nil, fmt.Errorf("its files have more than %d bytes", MaxPayload)
	}
	s, sum, numbers := &source{name: p.Name + "-" + p.EVR.String()}, md5.New(), reliable(p)
	modes := p.Header.Ints(rpm.TagFileModes)
	var used []int
	err = p.Walk(r, func(m *rpm.Member, content io.Reader) error {
		n, ok := numbers[m.Path]
		digest, err := hex.DecodeString(m.Digest)
		if !ok || err != nil || m.HardLink != "" {
			return nil //nolint:nilerr // the delta does without this file
		}
		name := strings.TrimPrefix(m.Path, "/") + "\x00"
		start := len(s.archive) + padded(cpioHeaderSize+len("./")+len(name))
		if m.Size > int64(MaxPayload-start) {
			return fmt.Errorf("its files have more than %d bytes", MaxPayload)
		}
		sum.Write(append(appendNumbers([]byte(name), int(modes[n]&0xffff), int(m.Size), 0), digest...))
		end := start + int(m.Size)
		s.archive = append(s.archive, make([]byte, padded(end)-len(s.archive))...)
		used, s.contents = append(used, n), append(s.contents, span{start, end})
		_, err = io.ReadFull(content, s.archive[start:end])
		return err
	})
	if err == nil && len(used) == 0 {
		err = errors.New("it has no files to copy from")
	}
	s.archive, s.sequence = append(s.archive, make([]byte, cpioTrailerSize)...), append(sum.Sum(nil), runs(used)...)
	return s, err
}

func padded(n int) int { return (n + 3) &^ 3 }

// reliable returns, by path, the numbers of the files that a client should have as they were
// packed. Another architecture's package may have replaced a program outside the libraries.
func reliable(p *rpm.Package) map[string]int {
	checks, colors := p.Header.Ints(rpm.TagFileVerifyFlags), p.Header.Ints(rpm.TagFileColors)
	numbers := map[string]int{}
	for n, f := range p.Files() {
		switch {
		case !f.Mode.IsRegular(), f.Size == 0, f.Digest == "", f.Flags&(rpm.FileConfig|rpm.FileMissingOK|rpm.FileGhost) != 0:
		case n < len(checks) && checks[n]&verified != verified:
		case n < len(colors) && colors[n] == 1 && !strings.Contains(f.Path, "/lib"): // 32-bit ELF, which loses to 64-bit
		default:
			numbers[f.Path] = n
		}
	}
	return numbers
}

// runs encodes numbers as the lengths of their runs and of the gaps between them, in turn. A 0 is
// followed by where the next run starts. A value is in nibbles of three bits, lowest first, whose
// fourth says that more follow.
func runs(numbers []int) []byte {
	var nibbles []byte
	put := func(n int) {
		for ; n >= 8; n >>= 3 {
			nibbles = append(nibbles, byte(n&7|8))
		}
		nibbles = append(nibbles, byte(n))
	}
	for next := 0; len(numbers) > 0; {
		if next > 0 && numbers[0] > next {
			put(numbers[0] - next)
		} else if numbers[0] != next {
			put(0)
			put(numbers[0])
		}
		n := 1
		for n < len(numbers) && numbers[n] == numbers[0]+n {
			n++
		}
		put(n)
		next, numbers = numbers[0]+n, numbers[n:]
	}
	out := make([]byte, (len(nibbles)+1)/2)
	for i, nibble := range nibbles {
		out[i/2] |= nibble << (4 - i%2*4)
	}
	return out
}
