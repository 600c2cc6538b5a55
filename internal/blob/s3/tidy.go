package s3

import (
	"context"
	"fmt"
	"time"

	"github.com/minio/minio-go/v7"
)

// Tidy removes what killed processes have left before a time: the marks of Remove, and the parts of
// unfinished uploads, which S3 keeps and bills for ever. It returns how many there were.
func (s *Store) Tidy(ctx context.Context, before time.Time, dryRun bool) (n int, err error) {
	remove := func(began time.Time, fn func() error) error {
		if !began.Before(before) {
			return nil
		}
		if n++; dryRun {
			return nil
		}
		// Another process may have been quicker.
		if err := fn(); minio.ToErrorResponse(err).Code != minio.NoSuchUpload {
			return unavailable(err)
		}
		return nil
	}
	err = s.list(ctx, s.mark(""), func(mark minio.ObjectInfo) error {
		return remove(mark.LastModified, func() error { return s.client.RemoveObject(ctx, s.bucket, mark.Key, minio.RemoveObjectOptions{}) })
	})
	core := minio.Core{Client: s.client}
	for page := (minio.ListMultipartUploadsResult{IsTruncated: true}); page.IsTruncated && err == nil; {
		// No ID has the delimiter. With an empty one, which the client would send, Swift lists nothing.
		page, err = core.ListMultipartUploads(ctx, s.bucket, s.key(""), page.NextKeyMarker, page.NextUploadIDMarker, "/", 0)
		if minio.ToErrorResponse(err).Code == minio.NoSuchUpload {
			return n, nil // some servers' word for none
		} else if err != nil {
			return n, fmt.Errorf("list unfinished uploads: %w", unavailable(err))
		}
		for _, upload := range page.Uploads {
			if err == nil {
				err = remove(upload.Initiated, func() error { return core.AbortMultipartUpload(ctx, s.bucket, upload.Key, upload.UploadID) })
			}
		}
	}
	return n, err
}
