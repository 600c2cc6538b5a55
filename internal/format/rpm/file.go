package rpm

import (
	"fmt"
	"io/fs"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/format/cpio"
)

// Limits of a package's file list.
const (
	MaxFiles = 1_000_000
	// MaxFileNames bounds the paths of all files together.
	MaxFileNames = 128 << 20
)

// FileFlags are the directives of a file's line in %files.
type FileFlags uint32

// The flags. A ghost belongs to the package but is not in its payload.
const (
	FileConfig    FileFlags = 1 << 0
	FileDoc       FileFlags = 1 << 1
	FileMissingOK FileFlags = 1 << 3
	FileNoReplace FileFlags = 1 << 4
	FileSpec      FileFlags = 1 << 5
	FileGhost     FileFlags = 1 << 6
	FileLicense   FileFlags = 1 << 7
	FileReadme    FileFlags = 1 << 8
	FileArtifact  FileFlags = 1 << 12
)

// File is a file as the header describes it.
type File struct {
	// Path is absolute in a binary package, and a bare name in a source package. It is as
	// the package has it, and is not to be trusted: unpack through an os.Root.
	Path        string
	Mode        fs.FileMode
	Size        int64
	ModTime     time.Time
	User, Group string
	Flags       FileFlags
	// Link is the target of a symbolic link.
	Link string
	// Digest is in hex, of the algorithm that Package.FileDigestAlgorithm names.
	Digest string
	// Caps are its capabilities as text, and Lang the languages that it is for.
	Caps, Lang string
	// Rdev is a device's major number times 256 plus its minor.
	Rdev uint16
	// Device and Inode are equal for the hard links of one file.
	Device, Inode uint32
}

// Paths lists the paths of Files, at less cost.
func (p *Package) Paths() []string {
	h := p.Header
	paths := h.Strings(TagBaseNames)
	if paths == nil {
		return h.Strings(TagOldFileNames)
	}
	dirs, index := h.Strings(TagDirNames), h.entry(TagDirIndexes)
	for i, base := range paths {
		paths[i] = dirs[index.number(i)] + base
	}
	return paths
}

// Files lists the package's files, in the header's order.
func (p *Package) Files() []File {
	h := p.Header
	sizes := h.entry(TagLongFileSizes)
	if sizes.Count == 0 {
		sizes = h.entry(TagFileSizes)
	}
	modes, times, flags := h.entry(TagFileModes), h.entry(TagFileMtimes), h.entry(TagFileFlags)
	rdevs, devices, inodes := h.entry(TagFileRdevs), h.entry(TagFileDevices), h.entry(TagFileInodes)
	users, groups, links := h.Strings(TagFileUserName), h.Strings(TagFileGroupName), h.Strings(TagFileLinkTos)
	digests, caps, langs := h.Strings(TagFileDigests), h.Strings(TagFileCaps), h.Strings(TagFileLangs)
	paths := p.Paths()
	files := make([]File, len(paths))
	for i, path := range paths {
		row := int64(i)
		files[i] = File{
			Path: path, Mode: cpio.FileMode(uint32(modes.number(i))), Size: sizes.number(i),
			ModTime: time.Unix(times.number(i), 0).UTC(), User: at(users, row), Group: at(groups, row),
			Flags: FileFlags(flags.number(i)), Link: at(links, row), Digest: at(digests, row),
			Caps: at(caps, row), Lang: at(langs, row),
			Rdev: uint16(rdevs.number(i)), Device: uint32(devices.number(i)), Inode: uint32(inodes.number(i)),
		}
	}
	return files
}

func (p *Package) checkFiles() error {
	h := p.Header
	bases := h.entry(TagBaseNames)
	rows := max(bases.Count, h.entry(TagOldFileNames).Count)
	if rows > MaxFiles {
		return fmt.Errorf("%d files, more than the limit of %d", rows, MaxFiles)
	}
	err := h.checkColumns(rows,
		[]Tag{TagBaseNames, TagOldFileNames, TagFileUserName, TagFileGroupName, TagFileLinkTos, TagFileDigests, TagFileCaps, TagFileLangs},
		[]Tag{TagDirIndexes, TagFileSizes, TagLongFileSizes, TagFileModes, TagFileMtimes, TagFileFlags, TagFileRdevs, TagFileDevices, TagFileInodes})
	if err != nil {
		return err
	}
	dirs, index, sizes := h.Strings(TagDirNames), h.entry(TagDirIndexes), h.entry(TagLongFileSizes)
	if sizes.Count == 0 {
		sizes = h.entry(TagFileSizes)
	}
	total := len(bases.Data)
	for i := range rows {
		dir := index.number(i)
		if bases.Count > 0 && (index.Count == 0 || dir < 0 || dir >= int64(len(dirs))) {
			return fmt.Errorf("file %d has no directory", i)
		}
		if total += len(at(dirs, dir)); total > MaxFileNames {
			return fmt.Errorf("more than %d bytes of file names", MaxFileNames)
		}
		if sizes.number(i) < 0 {
			return fmt.Errorf("file %d has a negative size", i)
		}
	}
	return nil
}

// IsPrimaryFile reports whether a path is one that packages may require without further
// ado. These are the files that rpm-md lists in its primary index.
func IsPrimaryFile(path string) bool {
	return strings.HasPrefix(path, "/etc/") || strings.Contains(path, "bin/") || path == "/usr/lib/sendmail"
}
