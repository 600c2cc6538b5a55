// Package mdk reads the synthesis index of urpmi, which Mageia uses.
package mdk

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"iter"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
)

// SynthesisPath is where a repository has its index.
const SynthesisPath = "media_info/synthesis.hdlist.cz"

// MaxLine bounds one line, which holds all of a package's relations of one kind.
const MaxLine = 4 << 20

// ReadSynthesis yields the entries of an uncompressed synthesis file. They have no Digest, as
// the format has no checksums. An error ends the sequence.
func ReadSynthesis(r io.Reader) iter.Seq2[pkginfo.Binary, error] {
	return func(yield func(pkginfo.Binary, error) bool) {
		if err := scan(r, yield); err != nil {
			yield(pkginfo.Binary{}, err)
		}
	}
}

func scan(r io.Reader, yield func(pkginfo.Binary, error) bool) error {
	lines := bufio.NewScanner(r)
	lines.Buffer(nil, MaxLine)
	var b pkginfo.Binary
	for n := 1; lines.Scan(); n++ {
		if lines.Text() == "" {
			continue
		}
		if err := readLine(&b, lines.Text()); err != nil {
			return fmt.Errorf("line %d: %w", n, err)
		}
		// The line that names a package is its last.
		if b.Name != "" {
			if !yield(b, nil) {
				return nil
			}
			b = pkginfo.Binary{}
		}
	}
	if lines.Err() == nil && b.Format != "" {
		return errors.New("the last package has no @info@ line")
	}
	return lines.Err()
}

func readLine(b *pkginfo.Binary, line string) (err error) {
	fields := strings.Split(line, "@")
	if len(fields) < 3 || fields[0] != "" {
		return fmt.Errorf("%.40q is not of the form @TAG@VALUE", line)
	}
	b.Format = pkginfo.RPM
	switch values := fields[2:]; fields[1] {
	case "provides":
		b.Provides = relations(values)
	case "requires":
		var early, late []string
		for _, value := range values {
			if strings.Contains(value, "[*]") {
				early = append(early, value)
			} else {
				late = append(late, value)
			}
		}
		b.PreRequires, b.Requires = relations(early), relations(late)
	case "conflicts":
		b.Conflicts = relations(values)
	case "obsoletes":
		b.Obsoletes = relations(values)
	case "recommends", "suggests": // urpmi installs both
		b.Recommends = relations(values)
	case "filesize":
		if b.Size, err = strconv.ParseInt(values[0], 10, 64); err != nil || b.Size < 0 {
			return fmt.Errorf("%.40q is not a size", values[0])
		}
	case "info":
		return readInfo(b, values)
	}
	return nil
}

// relations turns "plum[*][== 1]" into "plum = 1".
func relations(values []string) []string {
	var list []string
	for _, text := range values {
		text = strings.Replace(text, "[*]", "", 1)
		if at := strings.LastIndexByte(text, '['); at > 0 && strings.HasSuffix(text, "]") && strings.ContainsAny(text[at+1:at+2], "<=>") {
			text = text[:at] + " " + strings.Replace(text[at+1:len(text)-1], "==", "=", 1)
		}
		if text != "" && !strings.HasPrefix(text, "rpmlib(") {
			list = append(list, text)
		}
	}
	return list
}

// readInfo reads NAME-VERSION-RELEASE[-DISTTAG].ARCH, the epoch, the installed size, the group
// and, in some distributions, the two halves of DISTTAG.
func readInfo(b *pkginfo.Binary, values []string) error {
	full := values[0]
	dot := strings.LastIndexByte(full, '.')
	parts := strings.Split(full[:max(dot, 0)], "-")
	if len(values) > 4 && values[4] != "" && strings.HasPrefix(parts[len(parts)-1], values[4]) {
		parts = parts[:len(parts)-1]
	}
	n := len(parts)
	if n < 3 || parts[0] == "" || len(values) < 2 {
		return fmt.Errorf("%.100q is not NAME-VERSION-RELEASE.ARCH with an epoch after it", full)
	}
	b.Name, b.Version, b.Release, b.Arch = strings.Join(parts[:n-2], "-"), parts[n-2], parts[n-1], full[dot+1:]
	b.Epoch, b.Location = strings.TrimLeft(values[1], "0"), full+".rpm"
	return nil
}
