// Package cpio reads and writes cpio archives in the "newc" format, which RPM payloads and
// OBS's bulk transfers use. It also reads rpm's stripped variant. It works like archive/tar.
package cpio

import (
	"io/fs"
	"time"
)

// Limits of one entry. An archive is a stream, so its reader decides how many to take.
const (
	MaxName = 4096
	// MaxSize is what newc's eight hex digits can say. A stripped entry may be larger.
	MaxSize = 1<<32 - 1
)

const (
	magicPlain    = "070701"
	magicChecksum = "070702"
	magicStripped = "07070X"
	trailer       = "TRAILER!!!"
)

// The fields of a header after its magic number, each of fieldSize hex digits.
const (
	fInode = iota
	fMode
	fUID
	fGID
	fLinks
	fModTime
	fSize
	fDevMajor
	fDevMinor
	fRdevMajor
	fRdevMinor
	fNameSize
	fChecksum
	numFields

	fieldSize = 8
)

// Header describes an entry. The content of a symbolic link is its target.
type Header struct {
	// Name is as the archive has it, and is not to be trusted.
	Name string
	// Mode without type bits is a regular file.
	Mode     fs.FileMode
	Size     int64
	ModTime  time.Time
	UID, GID uint32
	// Inode is shared by the hard links of a file, and Links counts them. Only the last has content.
	Inode, Links uint32
}

const unixTypeMask = 0o170000

var unixTypes = map[fs.FileMode]uint32{
	fs.ModeNamedPipe:                  0o010000,
	fs.ModeDevice | fs.ModeCharDevice: 0o020000,
	fs.ModeDir:                        0o040000,
	fs.ModeDevice:                     0o060000,
	0:                                 0o100000,
	fs.ModeSymlink:                    0o120000,
	fs.ModeSocket:                     0o140000,
}

var specialBits = [...]fs.FileMode{fs.ModeSticky, fs.ModeSetgid, fs.ModeSetuid}

var goTypes = func() (types [16]fs.FileMode) {
	for i := range types {
		types[i] = fs.ModeIrregular
	}
	for mode, unix := range unixTypes {
		types[unix>>12] = mode
	}
	return types
}()

// FileMode converts a Unix mode, as cpio and RPM store it. An unknown type is fs.ModeIrregular.
func FileMode(unix uint32) fs.FileMode {
	mode := fs.FileMode(unix)&fs.ModePerm | goTypes[unix&unixTypeMask>>12]
	for i, bit := range specialBits {
		if unix&(0o1000<<i) != 0 {
			mode |= bit
		}
	}
	return mode
}

// UnixMode is the inverse of FileMode.
func UnixMode(mode fs.FileMode) uint32 {
	unix := uint32(mode.Perm()) | unixTypes[mode.Type()]
	for i, bit := range specialBits {
		if mode&bit != 0 {
			unix |= 0o1000 << i
		}
	}
	return unix
}

// padding returns how many bytes follow an offset before the next header or content.
func padding(offset int64) int64 { return -offset & 3 }
