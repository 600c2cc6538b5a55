package sign

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/pgp"
	"github.com/packhouse-build/packhouse/internal/format/rpm"
)

// SignRPM stores a copy of a package that is signed with a project's key alone, and returns it
// with its size. A damaged package is a fault.Invalid. Do not call it inside a transaction.
func (s *Service) SignRPM(ctx context.Context, projectID int64, unsigned blob.ID) (blob.ID, int64, error) {
	key, err := s.Key(ctx, projectID)
	if err != nil {
		return "", 0, err
	}
	content, err := s.blobs.Open(ctx, unsigned)
	if err != nil {
		return "", 0, fmt.Errorf("sign a package: %w", err)
	}
	defer content.Close()
	return s.SignRPMWith(ctx, key, content)
}

// SignRPMWith is SignRPM for a package that is not in the store, and what Key has returned.
func (s *Service) SignRPMWith(ctx context.Context, key *pgp.Key, content io.ReadSeeker) (blob.ID, int64, error) {
	source := &blob.Watched{ReadSeeker: content}
	r, w := io.Pipe()
	done := make(chan struct{})
	go func() {
		defer close(done)
		_, err := rpm.Sign(w, source, func(signed io.Reader) ([]byte, error) { return key.Sign(signed, time.Now()) })
		if err != nil && source.Failure == nil {
			err = fault.Invalid("invalid_package", "the RPM is damaged: %w", err)
		}
		w.CloseWithError(err)
	}()
	id, size, err := s.blobs.Put(ctx, r)
	r.Close() // frees the writer if the store has failed
	<-done
	return id, size, err
}
