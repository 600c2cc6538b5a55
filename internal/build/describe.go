package build

import (
	"context"
	"io"
	"path"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/deb"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/format/rpm"
)

// readers read a package to its end, by its file name's extension. They return nil for a source
// package. siblings names the packages of the same build, whose release it may repeat.
var readers = map[string]func(r io.Reader, siblings []string) (*pkginfo.Binary, error){
	".deb": func(r io.Reader, _ []string) (*pkginfo.Binary, error) {
		p, err := deb.Read(r)
		if err != nil {
			return nil, err
		}
		return &p.Binary, nil
	},
	".rpm": func(r io.Reader, siblings []string) (*pkginfo.Binary, error) {
		var all []string
		for _, name := range siblings {
			all = append(all, name, name+"-debuginfo", name+"-debugsource")
		}
		p, err := rpm.Scan(r, all...)
		if err != nil || p.IsSource {
			return nil, err
		}
		return &p.Binary, nil
	},
}

// describe returns nil unless a file is an installable package. A damaged one is refused.
func (s *Service) describe(ctx context.Context, f File, siblings ...string) (*pkginfo.Binary, error) {
	if readers[path.Ext(f.Name)] == nil {
		return nil, nil
	}
	content, err := s.blobs.Open(ctx, f.Blob)
	if err != nil {
		return nil, err
	}
	defer content.Close()
	return describeContent(f, content, siblings)
}

// describeContent is describe for a file that has a reader.
func describeContent(f File, content io.ReadSeeker, siblings []string) (*pkginfo.Binary, error) {
	stored := &blob.Watched{ReadSeeker: content}
	b, err := readers[path.Ext(f.Name)](stored, siblings)
	switch {
	case stored.Failure != nil:
		return nil, stored.Failure
	case err != nil:
		return nil, fault.Invalid("invalid_binary", "%s is damaged: %w", f.Name, err)
	case b != nil:
		b.Location, b.Size, b.Digest = f.Name, f.Size, "sha256:"+string(f.Blob)
	}
	return b, nil
}
