package rpm_test

import (
	"bytes"
	"crypto/md5"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/compress"
	"github.com/packhouse-build/packhouse/internal/format/rpm"
	"github.com/packhouse-build/packhouse/internal/format/rpm/rpmtest"
)

// plumFiles are those of plumSpec.
var plumFiles = []rpmtest.File{
	{Path: "/etc/plum", Flags: rpm.FileGhost},
	{Path: "/usr/bin/plum", Content: "ripe\n", Inode: 1},
	{Path: "/usr/share/plum", Mode: fs.ModeDir | 0o755},
	{Path: "/usr/share/plum/a", Content: "ripe\n", Inode: 1},
	{Path: "/usr/share/plum/b", Content: "ripe\n", Inode: 1},
	{Path: "/usr/share/plum/empty", Inode: 2},
	{Path: "/usr/share/plum/void", Inode: 2},
	{Path: "/usr/share/plum/link", Mode: fs.ModeSymlink | 0o777, Content: "a"},
}

var plumContents = map[string]string{
	"/usr/share/plum": "", "/usr/share/plum/link": "-> a",
	"/usr/share/plum/b": "ripe\n", "/usr/share/plum/a": "= /usr/share/plum/b", "/usr/bin/plum": "= /usr/share/plum/b",
	"/usr/share/plum/empty": "", "/usr/share/plum/void": "= /usr/share/plum/empty",
}

func contents(p *rpm.Package, payload io.Reader) (map[string]string, error) {
	found := map[string]string{}
	return found, p.Walk(payload, func(m *rpm.Member, content io.Reader) error {
		data, err := io.ReadAll(io.LimitReader(content, 100))
		found[m.Path] = string(data)
		if m.Link != "" {
			found[m.Path] += "-> " + m.Link
		} else if _, ok := found[m.HardLink]; ok && m.HardLink != "" {
			found[m.Path] += "= " + m.HardLink
		}
		return err
	})
}

func TestWalk(t *testing.T) {
	packages, dir := map[string][]byte{}, t.TempDir()
	for _, io := range []string{"gzdio", "bzdio", "xzdio", "lzdio", "zstdio", "ufdio"} {
		packages[io] = rpmbuild(t, dir, plumSpec, "_binary_payload w1."+io)["plum"]
	}
	for _, format := range []int{3, 4, 6} {
		packages[fmt.Sprint("v", format)] = rpmtest.Package{Name: "plum", Format: format, Files: plumFiles}.Bytes(t)
	}
	for name, data := range packages {
		if got, err := contents(rpmtest.Read(t, data)); err != nil || !maps.Equal(got, plumContents) {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
		p, err := rpm.Scan(bytes.NewReader(data))
		if err != nil || p.Binary.HeaderMD5 != fmt.Sprintf("%x", md5.Sum(data[p.HeaderStart:])) {
			t.Errorf("%s: %+v, %v", name, p, err)
		}
	}
	// rpm vouches for the stripped archive that rpmtest writes.
	writeFile(t, dir, "v6.rpm", packages["v6"])
	run(t, dir, "rpm", "-i", "--nodeps", "--badreloc", "--relocate", "/="+dir, "v6.rpm")
}

func TestWalkStopsForItsVisitor(t *testing.T) {
	p, payload := rpmtest.Read(t, rpmtest.Package{Name: "plum", Files: plumFiles}.Bytes(t))
	if err := p.Walk(payload, func(*rpm.Member, io.Reader) error { return fs.ErrExist }); !errors.Is(err, fs.ErrExist) {
		t.Errorf("got %v", err)
	}
}

func TestPayloadAndHeaderMustAgree(t *testing.T) {
	replace := func(old, with string) func([]byte) []byte {
		return func(b []byte) []byte { return bytes.Replace(b, []byte(old), []byte(with), 1) }
	}
	two := []rpmtest.File{{Path: "/fig", Content: "green"}, {Path: "/fog", Content: "thick"}}
	for want, p := range map[string]rpmtest.Package{
		`"./fig": it does not match its digest`: {Archive: replace("green", "brown")},
		`"./fug": it is not in the header`:      {Archive: replace("fog", "fug")},
		`"./fig": it occurs twice`:              {Archive: replace("fog", "fig")},
		`"/fog" is missing`:                     {Format: 6, Archive: replace("X00000001", "Xffffffff")},
		"the header has no file 9":              {Format: 6, Archive: replace("X00000001", "X00000009")},
		"after the last file":                   {Archive: func(b []byte) []byte { return append(b, make([]byte, 2<<20)...) }},
		"it has 5 bytes, and 6 in the header":   {Tags: []rpm.Entry{numbers(rpm.TagFileSizes, 6, 5)}},
		"leads upwards":                         {Tags: []rpm.Entry{texts(rpm.TagDirNames, "/../")}},
		"lists a path twice":                    {Tags: []rpm.Entry{texts(rpm.TagBaseNames, "fig", "fig")}},
		`unknown payload format "drpm"`:         {Tags: []rpm.Entry{texts(rpm.TagPayloadFormat, "drpm")}},
		"unknown algorithm 99":                  {Tags: []rpm.Entry{numbers(rpm.TagFileDigestAlgo, 99)}},
		"SHA-512 digest of the uncompressed":    {Tags: []rpm.Entry{texts(rpm.TagPayloadSHA512Alt, "00")}},
		"SHA-256 digest of the payload":         {Tags: []rpm.Entry{texts(rpm.TagPayloadDigest, "00"), texts(rpm.TagPayloadDigestAlt)}},
		"the hard links":                        {Files: []rpmtest.File{{Path: "/a", Content: "1", Inode: 1}, {Path: "/b", Content: "2", Inode: 1}}},
	} {
		if p.Name = "plum"; p.Files == nil {
			p.Files = two
		}
		_, err := rpm.Scan(bytes.NewReader(p.Bytes(t)))
		wantError(t, "Scan", err, want)
	}
}

func TestEveryChangedByteIsNoticed(t *testing.T) {
	for _, format := range []int{3, 4, 6} {
		data := rpmtest.Package{Name: "plum", Format: format, Files: plumFiles[:2]}.Bytes(t)
		p, _ := rpmtest.Read(t, data)
		for i := int(p.HeaderStart); i < len(data); i++ {
			changed := slices.Clone(data)
			changed[i] ^= 4
			// Format 6 lets the compression change as long as the archive does not.
			if _, err := rpm.Scan(bytes.NewReader(changed)); err == nil && (format < 6 || int64(i) < p.HeaderEnd) {
				t.Fatalf("format %d: byte %d does not matter", format, i)
			}
		}
	}
}

func TestRecompressedPayload(t *testing.T) {
	data := rpmtest.Package{Name: "plum", Format: 6, Files: plumFiles}.Bytes(t)
	p, payload := rpmtest.Read(t, data)
	digests, err := p.Verify(must(compress.NewReader(payload)), nil)
	if got := fmt.Sprint(digests); err != nil || len(digests) != 3 || !strings.Contains(got, string(rpm.SpanArchive)) {
		t.Errorf("got %s, %v", got, err)
	}
}
