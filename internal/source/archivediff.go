package source

import (
	"bytes"
	"cmp"
	"context"
	"crypto/md5"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/textdiff"
)

// memberTexts holds the contents of members that are to be compared, as readStart gives them.
type memberTexts struct {
	byHash map[blob.ID][]byte
	room   int64
}

func (m *memberTexts) keep(hash blob.ID, start []byte) {
	if _, kept := m.byHash[hash]; kept {
		return
	}
	if hasNUL(start) {
		start = []byte{0}
	}
	if len(start) <= MaxDiffFile && int64(len(start)) <= m.room {
		m.byHash[hash], m.room = bytes.Clone(start), m.room-int64(len(start))
	}
}

func (m *memberTexts) get(f *File) ([]byte, error) {
	if f == nil {
		return nil, nil
	}
	if text, kept := m.byHash[f.Blob]; kept {
		return text, nil
	}
	if f.Size > MaxDiffFile {
		return nil, errTooLarge
	}
	return nil, errBudget
}

// archives compares two archives member by member. It streams the old one twice and the new one
// once, and holds only what differs.
func (c *comparison) archives(ctx context.Context, f *FileDiff) error {
	// Half is left for the old sides of what is kept of the new archive.
	texts, half := memberTexts{map[blob.ID][]byte{}, c.o.Budget.bytes / 2}, c.o.Budget.bytes/2
	known := map[blob.ID]bool{}
	before, err := c.list(ctx, c.Old, f.Old, func(hash blob.ID, _ []byte) bool { known[hash] = true; return true })
	if err != nil {
		return err
	}
	after, err := c.list(ctx, c.New, f.New, func(hash blob.ID, start []byte) bool {
		if !known[hash] {
			texts.keep(hash, start)
		}
		return true
	})
	if err != nil {
		return err
	}
	members := pairBy(changedFiles(belowTop(before), belowTop(after)), func(f *File) string { return string(f.Blob) })
	wanted := map[blob.ID]bool{}
	for _, m := range members {
		for _, side := range []*File{m.Old, m.New} {
			if side != nil && known[side.Blob] && !m.Same() {
				wanted[side.Blob] = true
			}
		}
	}
	if texts.room += half; len(wanted) > 0 {
		_, err = c.list(ctx, c.Old, f.Old, func(hash blob.ID, start []byte) bool {
			if wanted[hash] {
				texts.keep(hash, start)
				delete(wanted, hash)
			}
			return len(wanted) > 0
		})
	}
	return cmp.Or(err, c.members(ctx, f, members, &texts))
}

// members compares the members that differ, until a limit is reached.
func (c *comparison) members(ctx context.Context, f *FileDiff, members []FileDiff, texts *memberTexts) error {
	lines := 0
	for i, m := range members {
		limit := c.o.MaxLines
		if left := c.o.ArchiveLines - lines; c.o.ArchiveLines > 0 && left <= 0 {
			return diffNote(fmt.Sprintf("%d more members differ, beyond the tarlimit of %d lines", len(members)-i, c.o.ArchiveLines))
		} else if c.o.ArchiveLines > 0 && (limit <= 0 || left < limit) {
			limit = left
		}
		if c.o.Budget.Spent() || ctx.Err() != nil {
			return diffNote(fmt.Sprintf("%d more members differ, but %s", len(members)-i, errBudget))
		}
		if !m.Same() {
			before, oldErr := texts.get(m.Old)
			after, err := texts.get(m.New)
			if err = cmp.Or(oldErr, err); err == nil {
				err = m.compare(before, after, limit, textdiff.Context, c.o.Budget)
			}
			if err != nil {
				m.Note = err.Error()
			}
		}
		c.o.Budget.bytes -= nameCost + int64(len(m.Name))
		f.Members, lines = append(f.Members, m), lines+max(m.Shown, 1)
	}
	return nil
}

var errSeenEnough = errors.New("seen enough")

// list returns the members of an archive. It shows each one's hash and what readStart makes of
// it to see, which must not keep the bytes, and may end the list by returning false.
func (c *comparison) list(ctx context.Context, t *Tree, archive *File, see func(blob.ID, []byte) bool) (files []File, err error) {
	content, err := c.service.open(ctx, t, *archive)
	if err != nil {
		return nil, err
	}
	defer content.Close()
	var start []byte
	buf, weak, strong := make([]byte, 32<<10), md5.New(), sha256.New()
	sums := io.MultiWriter(weak, strong)
	err = eachMember(ctx, content, archive.Size, func(m member) (err error) {
		weak.Reset()
		strong.Reset()
		if start, err = readStart(io.TeeReader(m.content, sums), start); err != nil {
			return err
		}
		if _, err := io.CopyBuffer(sums, m.content, buf); err != nil {
			return err
		}
		hash := blob.ID(hex.EncodeToString(strong.Sum(nil)))
		files = append(files, File{Name: strings.TrimPrefix(m.name, "./"), Size: m.size, MD5: hex.EncodeToString(weak.Sum(nil)), Blob: hash})
		if !see(hash, start) {
			return errSeenEnough
		}
		return nil
	})
	if errors.Is(err, errSeenEnough) {
		return files, nil
	}
	return files, unreadable(archive.Name, err)
}

// belowTop drops the first directory if all members are in the same one, and sorts them. Of two
// with one name both stay, so that neither can hide. Nor can a name pass for lines of the diff.
func belowTop(files []File) []File {
	var top string
	if len(files) > 0 {
		top = files[0].Name[:strings.IndexByte(files[0].Name, '/')+1]
	}
	if slices.ContainsFunc(files, func(f File) bool { return !strings.HasPrefix(f.Name, top) }) {
		top = ""
	}
	for i := range files {
		name := &files[i].Name
		if *name = (*name)[len(top):]; strings.ContainsFunc(*name, unicode.IsControl) {
			*name = strconv.Quote(*name)
		}
	}
	slices.SortStableFunc(files, byName)
	return files
}
