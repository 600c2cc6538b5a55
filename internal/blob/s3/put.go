package s3

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"github.com/minio/minio-go/v7"

	"github.com/packhouse-build/packhouse/internal/blob"
)

const (
	// inMemory is the size up to which an upload needs no file.
	inMemory = 256 << 10
	// slowestRate, in bytes a second, gives an upload its deadline.
	slowestRate = 256 << 10
)

// The store checks each part's MD5. Signing the chunks instead is not understood by all servers.
var putOptions = minio.PutObjectOptions{SendContentMd5: true, DisableContentSha256: true, ContentType: "application/octet-stream"}

// passing are the errors after which S3 wants an upload sent again, and the client does not: one of
// the same key was under way, the content was damaged on the way, or the answer to its end was lost.
var passing = []string{"OperationAborted", "ConditionalRequestConflict", "BadDigest", "IncompleteBody", "NoSuchUpload"}

// Put implements blob.Store.
func (s *Store) Put(ctx context.Context, r io.Reader) (blob.ID, int64, error) {
	hash, head := sha256.New(), &bytes.Buffer{}
	r = io.TeeReader(r, hash)
	size, err := io.Copy(head, io.LimitReader(r, inMemory))
	if err != nil {
		return "", 0, err
	}
	var content io.ReaderAt = bytes.NewReader(head.Bytes())
	if size == inMemory {
		file, err := os.CreateTemp(s.spool, "")
		if err != nil {
			return "", 0, fmt.Errorf("store blob: %w", err)
		}
		defer file.Close()
		if err := os.Remove(file.Name()); err != nil {
			return "", 0, fmt.Errorf("store blob: %w", err)
		}
		if size, err = io.Copy(file, io.MultiReader(head, r)); err != nil {
			return "", 0, err
		}
		content = file
	}
	id := blob.ID(hex.EncodeToString(hash.Sum(nil)))
	if err := s.upload(ctx, id, content, size); err != nil {
		return "", 0, err
	}
	return id, size, nil
}

// upload also sends what is there already: that makes it young again, and mends it.
func (s *Store) upload(ctx context.Context, id blob.ID, content io.ReaderAt, size int64) error {
	ctx, cancel := context.WithTimeout(ctx, s.stall+markTime+time.Duration(size/slowestRate)*time.Second)
	defer cancel()
	var failure error
	for range attempts {
		_, err := s.client.PutObject(ctx, s.bucket, s.key(id), io.NewSectionReader(content, 0, size), size, putOptions)
		if failure = err; slices.Contains(passing, minio.ToErrorResponse(err).Code) {
			continue
		} else if err != nil {
			break
		}
		if there, err := s.survived(ctx, id); there || err != nil {
			return err
		}
		failure = errors.New("it does not have what it has just accepted")
	}
	return unavailable(failure)
}
