package upkeep

import (
	"context"
	"crypto/md5"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"
	"time"

	"github.com/packhouse-build/packhouse/internal/blob"
)

// flaw is what is wrong with one blob, as opposed to a failure of its store.
type flaw string

func (f flaw) Error() string { return string(f) }

const (
	missing flaw = "its content is missing from the blob store"
	changed flaw = "its content has changed, and no longer has its SHA-256"
)

func asFlaw(ctx context.Context, err error) error {
	switch {
	case errors.Is(err, blob.ErrNotFound):
		return missing
	case err == nil || err == io.EOF || errors.Is(err, blob.ErrUnavailable) || ctx.Err() != nil: //nolint:errorlint // a reader's EOF is bare
		return err
	}
	return flaw("its content cannot be read: " + err.Error())
}

// verified reads a blob, and ends with a flaw in place of io.EOF unless it is sound.
type verified struct {
	io.ReadCloser
	ctx context.Context
	id  blob.ID
	sum hash.Hash
}

func openVerified(ctx context.Context, store blob.Store, id blob.ID) (io.ReadCloser, error) {
	r, err := store.Open(ctx, id)
	if err != nil {
		return nil, asFlaw(ctx, err)
	}
	return &verified{r, ctx, id, sha256.New()}, nil
}

func (v *verified) Read(p []byte) (int, error) {
	if err := v.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := v.ReadCloser.Read(p)
	if v.sum.Write(p[:n]); errors.Is(err, io.EOF) && hex.EncodeToString(v.sum.Sum(nil)) != string(v.id) {
		return n, changed
	}
	return n, asFlaw(v.ctx, err)
}

func readVerified(ctx context.Context, store blob.Store, id blob.ID) ([]byte, error) {
	r, err := openVerified(ctx, store, id)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	return io.ReadAll(r)
}

// copyBlob stores nothing if the error is a flaw.
func copyBlob(ctx context.Context, to, from blob.Store, id blob.ID) (size int64, err error) {
	r, err := openVerified(ctx, from, id)
	if err != nil {
		return 0, err
	}
	defer r.Close()
	_, size, err = to.Put(ctx, r)
	return size, err
}

// content is what reading a blob has shown.
type content struct {
	flaw flaw
	size int64
	md5  string
}

func examine(ctx context.Context, store blob.Store, id blob.ID, withMD5 bool) (c content, err error) {
	r, err := openVerified(ctx, store, id)
	if err == nil {
		defer r.Close()
		if sum := md5.New(); withMD5 {
			c.size, err = io.Copy(sum, r)
			c.md5 = hex.EncodeToString(sum.Sum(nil))
		} else {
			c.size, err = io.Copy(io.Discard, r)
		}
	}
	if err == nil || errors.As(err, &c.flaw) {
		return c, nil
	}
	return c, fmt.Errorf("read blob %s: %w", id, err)
}

func has(ctx context.Context, store blob.Store, id blob.ID) (bool, error) {
	r, err := store.Open(ctx, id)
	if errors.Is(err, blob.ErrNotFound) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	return true, r.Close()
}

// discard removes a blob however young it is.
func discard(ctx context.Context, store blob.Store, id blob.ID) error {
	_, err := store.Remove(ctx, id, time.Now().AddDate(1, 0, 0))
	return err
}
