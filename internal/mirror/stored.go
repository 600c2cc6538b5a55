package mirror

import (
	"context"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
)

// ReadIndex is Service.Packages for a command that has only the storage.
func ReadIndex(ctx context.Context, blobs blob.Store, index blob.ID) ([]pkginfo.Binary, error) {
	return (&Service{blobs: blobs}).Packages(ctx, index)
}
