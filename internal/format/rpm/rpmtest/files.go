package rpmtest

import (
	"bytes"
	"cmp"
	"crypto/md5"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/packhouse-build/packhouse/internal/format/cpio"
	"github.com/packhouse-build/packhouse/internal/format/rpm"
)

// File describes a file that root owns.
type File struct {
	Path string
	// Mode is 0644 unless it is set.
	Mode fs.FileMode
	// Content is a regular file's, or the target of a symbolic link.
	Content string
	Flags   rpm.FileFlags
	// Inode, unless it is 0, is shared by hard links.
	Inode uint64
}

// inodes numbers the files from 1, with one number for the hard links of a file.
func (p *Package) inodes() []int64 {
	numbers, first := make([]int64, len(p.Files)), map[uint64]int64{}
	for i, f := range p.Files {
		if f.Inode == 0 || first[f.Inode] == 0 {
			first[f.Inode] = int64(i + 1)
		}
		numbers[i] = first[f.Inode]
	}
	return numbers
}

func (p *Package) fileEntries() []rpm.Entry {
	var paths, dirs, bases, digests, links []string
	var indexes, sizes, modes, flags []int64
	var total int64
	dirIndex := map[string]int64{}
	for _, f := range p.Files {
		dir, base := path.Split(f.Path)
		if _, ok := dirIndex[dir]; !ok {
			dirIndex[dir], dirs = int64(len(dirs)), append(dirs, dir)
		}
		var digest, link string
		switch {
		case f.Mode.Type() == fs.ModeSymlink:
			link = f.Content
		case !f.Mode.IsRegular() || f.Flags&rpm.FileGhost != 0:
		case p.Format == 3:
			digest = fmt.Sprintf("%x", md5.Sum([]byte(f.Content)))
		default:
			digest = sum256([]byte(f.Content))
		}
		paths, bases, digests, links = append(paths, f.Path), append(bases, base), append(digests, digest), append(links, link)
		indexes, sizes = append(indexes, dirIndex[dir]), append(sizes, int64(len(f.Content)))
		modes, flags = append(modes, int64(cpio.UnixMode(cmp.Or(f.Mode, 0o644)))), append(flags, int64(f.Flags))
		total += int64(len(f.Content))
	}
	all := func(n int64) []int64 { return slices.Repeat([]int64{n}, len(paths)) }
	root := slices.Repeat([]string{"root"}, len(paths))
	entries := []rpm.Entry{
		numbers(rpm.TagSize, total), texts(rpm.TagFileDigests, digests...), texts(rpm.TagFileLinkTos, links...),
		rpm.NumberEntry(rpm.TagFileModes, rpm.TypeInt16, modes...), rpm.NumberEntry(rpm.TagFileRdevs, rpm.TypeInt16, all(0)...),
		numbers(rpm.TagFileFlags, flags...), numbers(rpm.TagFileMtimes, all(timestamp)...), numbers(rpm.TagFileVerifyFlags, all(-1)...),
		texts(rpm.TagFileUserName, root...), texts(rpm.TagFileGroupName, root...), texts(rpm.TagFileLangs, make([]string, len(paths))...),
		numbers(rpm.TagFileDevices, all(1)...), numbers(rpm.TagFileInodes, p.inodes()...),
	}
	if p.Format == 3 {
		return append(entries, numbers(rpm.TagFileSizes, sizes...), texts(rpm.TagOldFileNames, paths...))
	}
	entries = append(entries, numbers(rpm.TagFileDigestAlgo, sha256ID),
		texts(rpm.TagDirNames, dirs...), texts(rpm.TagBaseNames, bases...), numbers(rpm.TagDirIndexes, indexes...))
	if p.Format == 6 {
		return append(entries, rpm.NumberEntry(rpm.TagLongFileSizes, rpm.TypeInt64, sizes...))
	}
	return append(entries, numbers(rpm.TagFileSizes, sizes...))
}

// archive keeps the names of a file together, and gives the content to the last.
func (p *Package) archive() ([]byte, error) {
	names := make([][]int, len(p.Files)+1)
	for i, inode := range p.inodes() {
		if p.Files[i].Flags&rpm.FileGhost == 0 {
			names[inode] = append(names[inode], i)
		}
	}
	var b bytes.Buffer
	w := cpio.NewWriter(&b)
	for inode, set := range names {
		for n, i := range set {
			f := p.Files[i]
			if n < len(set)-1 {
				f.Content = ""
			}
			if p.Format == 6 {
				fmt.Fprintf(&b, "07070X%08x\x00\x00%s%s", i, f.Content, make([]byte, -len(f.Content)&3))
				continue
			}
			h := &cpio.Header{
				Name: p.archiveName(f.Path), Mode: cmp.Or(f.Mode, 0o644), Size: int64(len(f.Content)), Inode: uint32(inode), Links: uint32(len(set)),
			}
			if err := w.WriteHeader(h); err != nil {
				return nil, err
			}
			if _, err := w.Write([]byte(f.Content)); err != nil {
				return nil, err
			}
		}
	}
	if err := w.Close(); err != nil || p.Archive == nil {
		return b.Bytes(), err
	}
	return p.Archive(b.Bytes()), nil
}

func (p *Package) archiveName(path string) string {
	if p.Format == 3 || p.Arch == "src" {
		return strings.TrimPrefix(path, "/")
	}
	return "." + path
}

var zstdEncoder, zstdErr = zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest))

func (p *Package) compress(archive []byte) (payload []byte, compressor string, _ error) {
	if p.Format > 3 {
		return zstdEncoder.EncodeAll(archive, nil), "zstd", zstdErr
	}
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, err := w.Write(archive)
	err = errors.Join(err, w.Close())
	return b.Bytes(), "gzip", err
}
