package source

import (
	"bytes"
	"context"
	"crypto/md5"
	"encoding/hex"
	"io"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// checkName refuses what cannot name a source file, and the files that in OBS have an effect
// which Packhouse lacks.
func checkName(name string) error {
	if err := obsxml.CheckFile(name); err != nil {
		return err
	}
	switch {
	case name == "_meta" || name == "_history" || name == "_attribute":
		return fault.Invalid("invalid_file_name", "invalid file name %q: it is reserved", name)
	case name == "_service" || strings.HasPrefix(name, "_service:"):
		return fault.Invalid("unsupported_file", "%s is refused: Packhouse has no source services", name)
	}
	return nil
}

// meter fails the write that goes over MaxFileSize.
type meter struct {
	name string
	size int64
}

func (m *meter) Write(p []byte) (int, error) {
	if m.size += int64(len(p)); m.size > MaxFileSize {
		return 0, fault.TooLarge("too_large", "%s is larger than %d bytes", m.name, MaxFileSize)
	}
	return len(p), nil
}

// receive streams content into the blob store. No row names it until keep.
func (s *Service) receive(ctx context.Context, name string, content io.Reader) (f File, err error) {
	if err := checkName(name); err != nil {
		return File{}, err
	}
	sum := md5.New()
	f.Blob, f.Size, err = s.blobs.Put(ctx, io.TeeReader(content, io.MultiWriter(&meter{name: name}, sum)))
	f.Name, f.MD5, f.Time = name, hex.EncodeToString(sum.Sum(nil)), time.Now().Unix()
	return f, err
}

// made stores content that the server has made, such as a merged file.
func (s *Service) made(ctx context.Context, name string, content []byte) (File, error) {
	return s.receive(ctx, name, bytes.NewReader(content))
}

// stored returns the content that a package has under a name and an MD5, or db.ErrNoRows.
func stored(ctx context.Context, q db.Querier, packageID int64, name, md5 string) (File, error) {
	f := File{Name: name, MD5: md5}
	err := q.Row(ctx, `SELECT blob, size, time FROM source_files WHERE package = $1 AND name = $2 AND md5 = $3`, packageID, name, md5).
		Scan(&f.Blob, &f.Size, &f.Time)
	return f, err
}

// keep makes content known to a package. The first content to have an MD5 keeps it.
func keep(ctx context.Context, tx *db.Tx, packageID int64, files ...File) error {
	values, args := db.Values(nil, files, func(f File) []any { return []any{packageID, f.Name, f.MD5, string(f.Blob), f.Size, f.Time} })
	added, err := tx.Change(ctx, `INSERT INTO source_files (package, name, md5, blob, size, time) VALUES `+values+` ON CONFLICT DO NOTHING`, args...)
	if err != nil || added == int64(len(files)) {
		return err
	}
	for _, f := range files {
		if old, err := stored(ctx, tx, packageID, f.Name, f.MD5); err != nil {
			return err
		} else if old.Blob != f.Blob {
			return collision(f.Name)
		}
	}
	return nil
}

func collision(name string) error {
	return fault.Conflict("md5_collision", "%s has the MD5 of other content that this package has under that name", name)
}
