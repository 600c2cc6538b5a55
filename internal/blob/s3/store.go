package s3

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"

	"github.com/packhouse-build/packhouse/internal/blob"
)

// Store is a blob.Store. It needs reads that see every finished write, as S3 has them.
type Store struct {
	// public signs the links for clients.
	client, public *minio.Client
	bucket, prefix string
	spool          string
	// redirect is the size from which a blob has a link, or 0.
	redirect uint64
	stall    time.Duration
}

func (s *Store) key(id blob.ID) string { return s.prefix + "blobs/" + string(id) }

// S3 cannot delete on the condition of an object's age. So Remove puts a mark, looks at the age,
// deletes, and takes the mark away; Put uploads, waits while there is a mark, and looks whether
// its object is still there.
func (s *Store) mark(id blob.ID) string { return s.prefix + "removing/" + string(id) }

const (
	// removeTime bounds one Remove. A mark that is much older is that of a killed process.
	removeTime, markTime = 20 * time.Second, time.Minute
	markPoll             = 50 * time.Millisecond
)

// Remove implements blob.Store. One process at a time may call it.
func (s *Store) Remove(ctx context.Context, id blob.ID, since time.Time) (removed bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, removeTime)
	defer cancel()
	if _, err := s.client.PutObject(ctx, s.bucket, s.mark(id), strings.NewReader(""), 0, putOptions); err != nil {
		return false, unavailable(err)
	}
	info, there, err := s.stat(ctx, s.key(id))
	// The store's times are whole seconds.
	if removed = there && info.LastModified.Before(since.Truncate(time.Second)); removed {
		err = unavailable(s.client.RemoveObject(ctx, s.bucket, s.key(id), minio.RemoveObjectOptions{}))
	}
	if err != nil {
		return false, err
	}
	return removed, unavailable(s.client.RemoveObject(ctx, s.bucket, s.mark(id), minio.RemoveObjectOptions{}))
}

// survived reports whether a blob that has just been uploaded is past any Remove that was under way.
func (s *Store) survived(ctx context.Context, id blob.ID) (bool, error) {
	for began := time.Now(); time.Since(began) < markTime; time.Sleep(markPoll) {
		mark, there, err := s.stat(ctx, s.mark(id))
		if err != nil {
			return false, err
		}
		if !there || time.Since(mark.LastModified) > time.Hour {
			break
		}
	}
	_, there, err := s.stat(ctx, s.key(id))
	return there, err
}

func (s *Store) stat(ctx context.Context, key string) (info minio.ObjectInfo, there bool, err error) {
	info, err = s.client.StatObject(ctx, s.bucket, key, minio.StatObjectOptions{})
	if missing(err) {
		return info, false, nil
	}
	return info, err == nil, unavailable(err)
}

// Walk implements blob.Store.
func (s *Store) Walk(ctx context.Context, fn func(blob.Info) error) error {
	return s.list(ctx, s.key(""), func(object minio.ObjectInfo) error {
		if id := blob.ID(strings.TrimPrefix(object.Key, s.key(""))); id.Valid() {
			return fn(blob.Info{ID: id, Size: object.Size, Stored: object.LastModified})
		}
		return nil
	})
}

func (s *Store) list(ctx context.Context, prefix string, fn func(minio.ObjectInfo) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	// The client would wait for ever for the rest of a page.
	patience := (attempts + 1) * s.stall
	stalled := time.AfterFunc(patience, func() { cancel(unavailable(errors.New("a listing has stalled"))) })
	defer stalled.Stop()
	for object := range s.client.ListObjectsIter(ctx, s.bucket, minio.ListObjectsOptions{Prefix: prefix, Recursive: true}) {
		if stalled.Stop(); object.Err != nil {
			return cmp.Or(context.Cause(ctx), unavailable(object.Err))
		}
		if err := fn(object); err != nil {
			return err
		}
		stalled.Reset(patience)
	}
	// A cancelled listing just ends.
	return context.Cause(ctx)
}

func missing(err error) bool { return err != nil && minio.ToErrorResponse(err).Code == minio.NoSuchKey }

func unavailable(err error) error {
	if err == nil || errors.Is(err, context.Canceled) {
		return err
	}
	// The cause stays out of the chain, where an early EOF would pass for a flaw of the content.
	return fmt.Errorf("%w: %s", blob.ErrUnavailable, err.Error())
}
