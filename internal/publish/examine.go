package publish

import (
	"bytes"
	"context"
	"crypto/md5"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/klauspost/compress/s2"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/compress"
	"github.com/packhouse-build/packhouse/internal/format/deb"
	"github.com/packhouse-build/packhouse/internal/index/apt"
	"github.com/packhouse-build/packhouse/internal/index/rpmmd"
)

// Limits on one package.
const (
	MaxNameLength = 255
	MaxDscSize    = 1 << 20
)

// Both keep to what means the same in a path, a URL and an index.
var (
	fileName = regexp.MustCompile(`^[A-Za-z0-9_][A-Za-z0-9._+~^:@=,-]*$`)
	archName = regexp.MustCompile(`^[a-z0-9][a-z0-9_-]{0,31}$`)
)

// sourceDir has a directory for each version of each Debian source package, since two
// versions may differ in a tarball of one name.
const sourceDir = "source"

// damage is a flaw of a package, as opposed to a failure to read it.
type damage struct{ error }

// examine reads an offered package, and makes its index entries: its lines of SHA256SUMS, and then
// those of its kind. earlier is the item that the name has stood for, or nil.
func (p *publication) examine(ctx context.Context, o offer, earlier *item) (*item, error) {
	it, f := &item{offer: o}, o.file()
	if err := checkFileName(f.Name); err != nil {
		return nil, err
	}
	if p.formats.DebugSuffix != "" && isDebug(f.Name) {
		it.Side = debugSide
	}
	if earlier != nil {
		it.Deltas = earlier.Deltas
	}
	var entries [][]byte
	err := p.read(ctx, f, func(r io.ReadSeeker) (err error) {
		switch kindOf(f.Name) {
		case kindRPM:
			entries, err = p.fromRPM(ctx, it, r, earlier == nil)
		case kindDsc:
			entries, err = p.fromDsc(ctx, it, r)
		default:
			entries, err = it.fromDeb(r)
		}
		return err
	})
	var sums []byte
	for _, f := range it.published() {
		sums = fmt.Appendf(sums, "%s  %s\n", f.Blob, it.location(f))
	}
	it.entries = s2.Encode(nil, bytes.Join(slices.Insert(entries, 0, sums), []byte{0}))
	return it, err
}

// splitEntries undoes the packing in examine.
func splitEntries(name string, packed []byte) ([][]byte, error) {
	n := 2
	if kindOf(name) == kindRPM {
		n += len(rpmmd.Parts)
	}
	text, err := s2.Decode(nil, packed)
	entries := bytes.SplitN(text, []byte{0}, n)
	if err != nil || len(entries) != n {
		return nil, fmt.Errorf("the cached index entries of %s are corrupt", name)
	}
	return entries, nil
}

func checkFileName(name string) error {
	if len(name) > MaxNameLength || !fileName.MatchString(name) {
		return damage{fmt.Errorf("the name %.80q is not %d or fewer letters, digits and ._+~^:@=,-", name, MaxNameLength)}
	}
	return nil
}

// place puts a binary package into the directory of its architecture.
func (it *item) place(arch string) error {
	if !archName.MatchString(arch) || slices.Contains([]string{sourceDir, "repodata", "by-hash"}, arch) {
		return fmt.Errorf("%.40q is no architecture", arch)
	}
	it.Directory = arch
	return nil
}

// storeFailure is an error of the blob store, which a retry may not meet.
type storeFailure struct{ error }

const lostContent = "the content of %s is lost"

// retryLost has the files looked at again that the store did not have, as it may have got them back.
func (s *Service) retryLost(ctx context.Context) error {
	const lost = ` FROM publish_omissions WHERE reason LIKE $1`
	pattern := fmt.Sprintf(lostContent, "%")
	var some bool
	if err := s.db.Row(ctx, `SELECT EXISTS (SELECT 1`+lost+`)`, pattern).Scan(&some); err != nil || !some {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		if err := tx.Exec(ctx, `INSERT INTO publish_changes (repository, name) SELECT repository, name`+lost, pattern); err != nil {
			return err
		}
		return s.republish(ctx, tx, `id IN (SELECT repository`+lost+`)`, pattern)
	})
}

// read calls parse with f's content. Its errors are damage, unless the store has failed.
func (p *publication) read(ctx context.Context, f File, parse func(io.ReadSeeker) error) error {
	content, err := p.blobs.Open(ctx, f.Blob)
	if errors.Is(err, blob.ErrNotFound) {
		return damage{fmt.Errorf(lostContent, f.Name)}
	}
	if err != nil {
		return storeFailure{err}
	}
	defer content.Close()
	r := &blob.Watched{ReadSeeker: content}
	err = parse(r)
	if r.Failure != nil {
		return storeFailure{r.Failure}
	}
	if _, nested := errors.AsType[storeFailure](err); err == nil || nested {
		return err
	}
	return damage{err}
}

func (it *item) fromDeb(r io.ReadSeeker) ([][]byte, error) {
	archive, err := deb.Open(r)
	if err != nil {
		return nil, err
	}
	f := it.file()
	it.Version = archive.Binary.EVR()
	if err := errors.Join(checkArLength(r, f.Size), it.place(archive.Binary.Arch)); err != nil {
		return nil, err
	}
	return [][]byte{apt.PackageEntry(archive.Control, apt.WrittenFile{Name: it.location(f), Size: f.Size, SHA256: string(f.Blob)})}, nil
}

// checkArLength finds a package that is cut short, without decompressing its files.
func checkArLength(r io.ReadSeeker, size int64) error {
	const headerSize, leastMembers, mostMembers = 60, 3, 64
	offset := int64(len(deb.Magic))
	for member := 1; member <= mostMembers; member++ {
		var header [headerSize]byte
		var length int64
		if _, err := r.Seek(offset, io.SeekStart); err != nil {
			return storeFailure{err}
		}
		if _, err := io.ReadFull(r, header[:]); err != nil {
			break
		}
		if _, err := fmt.Sscanf(string(header[48:58]), "%d", &length); err != nil || length < 0 || offset+headerSize+length > size {
			break
		}
		if offset += headerSize + length + length%2; offset >= size && member >= leastMembers {
			return nil
		}
	}
	return errors.New("the package is cut short, or has junk at its end")
}

func (p *publication) fromDsc(ctx context.Context, it *item, r io.Reader) ([][]byte, error) {
	text, err := io.ReadAll(compress.LimitReader(r, MaxDscSize))
	if err != nil {
		return nil, err
	}
	dsc, beside := it.file(), it.Files[1:]
	source, err := apt.ParseSource(dsc.Name, text)
	if err != nil {
		return nil, err
	}
	it.Version, it.Files, it.Directory = source.Version(), []File{dsc}, sourceDir+"/"+strings.TrimSuffix(dsc.Name, ".dsc")
	for i, listed := range source.Files {
		at := slices.IndexFunc(beside, func(f File) bool { return f.Name == listed.Name })
		if at < 0 {
			return nil, fmt.Errorf("it lists %.80q, which the build did not yield", listed.Name)
		}
		if err := p.checkListed(ctx, beside[at], listed); err != nil {
			return nil, err
		}
		source.Files[i].SHA256 = string(beside[at].Blob)
		it.Files = append(it.Files, beside[at])
	}
	return [][]byte{apt.SourceEntry(source, it.Directory)}, nil
}

// checkListed reads f only if the .dsc has no SHA-256 to compare with its ID.
func (p *publication) checkListed(ctx context.Context, f File, listed apt.WrittenFile) error {
	if err := checkFileName(f.Name); err != nil {
		return err
	}
	differs := fmt.Errorf("%s is not the file that it lists", f.Name)
	if f.Size != listed.Size || listed.SHA256 != "" && listed.SHA256 != string(f.Blob) {
		return differs
	}
	if listed.SHA256 != "" {
		return nil
	}
	return p.read(ctx, f, func(r io.ReadSeeker) error {
		h := md5.New()
		if _, err := io.Copy(h, r); err != nil || fmt.Sprintf("%x", h.Sum(nil)) != listed.MD5 {
			return differs
		}
		return nil
	})
}
