// Package blob stores immutable content under its SHA-256.
package blob

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"time"
)

// ID is the SHA-256 of a blob, in lower-case hex.
type ID string

// Valid reports whether id has the form of an ID.
func (id ID) Valid() bool {
	for _, c := range []byte(id) {
		if (c < '0' || c > '9') && (c < 'a' || c > 'f') {
			return false
		}
	}
	return len(id) == 2*sha256.Size
}

// Sum returns the ID that data would get.
func Sum(data []byte) ID {
	sum := sha256.Sum256(data)
	return ID(hex.EncodeToString(sum[:]))
}

// ErrNotFound is returned for an ID that the store does not hold.
var ErrNotFound = errors.New("no such blob")

// ErrUnavailable is in the chain when a remote store fails or cannot be reached.
var ErrUnavailable = errors.New("the blob store is unavailable")

// Store is a blob store. It is safe for concurrent use.
type Store interface {
	// Put streams r into the store. When it returns, the blob survives power loss, and a
	// row may name it. If r fails, nothing is stored and r's error is in the returned chain.
	Put(ctx context.Context, r io.Reader) (id ID, size int64, err error)
	// Open returns the content of a blob.
	Open(ctx context.Context, id ID) (io.ReadSeekCloser, error)
	// Walk calls fn for each blob, in the order of their IDs.
	Walk(ctx context.Context, fn func(Info) error) error
	// Remove deletes a blob, unless it has been Put at or after since. It is safe beside a Put
	// of the same content in another process.
	Remove(ctx context.Context, id ID, since time.Time) (removed bool, err error)
}

// Info describes a stored blob.
type Info struct {
	ID   ID
	Size int64
	// Stored is when it was last Put, by the store's clock.
	Stored time.Time
}

// Linker is content that a client may be able to fetch from the store itself.
type Linker interface {
	// Link returns an address that is valid for some minutes, or "" if the server is to send the content.
	Link(contentType, disposition string) string
}

// PutBytes stores a blob that is already in memory.
func PutBytes(ctx context.Context, s Store, data []byte) (ID, error) {
	id, _, err := s.Put(ctx, bytes.NewReader(data))
	return id, err
}

// ReadAll returns a blob whose size the caller knows to be modest.
func ReadAll(ctx context.Context, s Store, id ID) ([]byte, error) {
	r, err := s.Open(ctx, id)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	data, err := io.ReadAll(r)
	if err != nil {
		return nil, fmt.Errorf("read blob %s: %w", id, err)
	}
	return data, nil
}
