package deb

import (
	"archive/tar"
	"bufio"
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/compress"
)

// BuildEntryMark starts the text of the changelog entry that a build adds to give its
// packages their release. That entry is no part of a package's Content.
const BuildEntryMark = "  * Built by Packhouse"

// maxChangelog bounds a changelog after decompression. A longer one counts as it is.
const maxChangelog = 64 << 20

// contentID computes pkginfo.Binary.Content.
type contentID struct {
	// versions are the package's and its source's, without epoch, and release is how they end.
	versions []string
	release  string
	// parts has a digest for each thing that counts. Their order does not.
	parts [][sha256.Size]byte
}

func newContentID(h *Header) *contentID {
	own := WithoutEpoch(h.Control.Get("Version"))
	source := own
	if _, version, ok := strings.Cut(h.Control.Get("Source"), "("); ok {
		source = WithoutEpoch(trim(strings.TrimSuffix(version, ")")))
	}
	c := &contentID{}
	if i := strings.LastIndexAny(source, "+-"); i > 0 && source[i] == '+' {
		c.release, c.versions = source[i:], []string{source}
		if own != source && strings.HasSuffix(own, c.release) {
			c.versions = append(c.versions, own)
		}
	}
	for name, value := range h.Control.All() {
		if name = strings.ToLower(name); name != "installed-size" {
			c.add("field %q %q", name, c.withoutRelease(value))
		}
	}
	for _, name := range slices.Sorted(maps.Keys(h.Members)) {
		if name != "md5sums" { // it repeats the files, the changelog among them
			c.add("member %q %x", name, sha256.Sum256([]byte(c.withoutRelease(string(h.Members[name])))))
		}
	}
	return c
}

// withoutRelease takes the release off each mention of the package's own version. They are
// in relations to sibling packages, shlibs, symbols and maintainer scripts.
func (c *contentID) withoutRelease(text string) string {
	for _, version := range c.versions {
		var b strings.Builder
		for {
			before, after, found := strings.Cut(text, version)
			if b.WriteString(before); !found {
				break
			}
			if text = after; after != "" && isDigit(after[0]) { // 1.0+3.10 is no mention of 1.0+3.1
				b.WriteString(version)
			} else {
				b.WriteString(strings.TrimSuffix(version, c.release) + "\x00")
			}
		}
		text = b.String()
	}
	return text
}

// addFile counts a file. If essence is set, it stands for the file's bytes.
func (c *contentID) addFile(f *File, h *tar.Header, essence string) {
	c.add("file %q %c %o %d:%d %q:%q %d,%d %q %s", f.Path, h.Typeflag, h.Mode&0o7777, h.Uid, h.Gid,
		f.User, f.Group, h.Devmajor, h.Devminor, f.Link, cmp.Or(essence, f.SHA256))
}

func (c *contentID) add(format string, args ...any) {
	c.parts = append(c.parts, sha256.Sum256(fmt.Appendf(nil, format, args...)))
}

func (c *contentID) sum() string {
	slices.SortFunc(c.parts, func(a, b [sha256.Size]byte) int { return bytes.Compare(a[:], b[:]) })
	h := sha256.New()
	for _, part := range c.parts {
		h.Write(part[:])
	}
	return hex.EncodeToString(h.Sum(nil))
}

// changelogEssence returns the digest of a changelog less the build's entry, or "" if the
// file is no changelog that starts with one. It may read any part of r.
func changelogEssence(file string, r io.Reader) string {
	if !strings.HasPrefix(file, "/usr/share/doc/") || !strings.HasPrefix(path.Base(file), "changelog") {
		return ""
	}
	plain, err := compress.NewReader(r)
	if err != nil {
		return ""
	}
	defer plain.Close()
	br := bufio.NewReader(compress.LimitReader(plain, maxChangelog))
	for n := 1; ; n++ {
		line, err := br.ReadSlice('\n')
		if err != nil || n == 3 && !bytes.HasPrefix(line, []byte(BuildEntryMark)) {
			return ""
		}
		if n > 3 && bytes.HasPrefix(line, []byte(" -- ")) {
			break
		}
	}
	sum := sha256.New()
	if _, err := br.WriteTo(sum); err != nil {
		return ""
	}
	return "changelog:" + hex.EncodeToString(sum.Sum(nil))
}
