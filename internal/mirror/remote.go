package mirror

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"path"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/packhouse-build/packhouse/internal/outbound"
)

// maxLocation bounds the path of a file in an index.
const maxLocation = 1024

// remote reads files from one server.
type remote struct {
	client *outbound.Client
	pin    outbound.Pin
}

// open starts a download, whose reader checks it against want and limit.
func (r remote) open(ctx context.Context, want expected, limit int64) (io.ReadCloser, error) {
	checked := &checkedReader{want: want, limit: limit}
	if want.size > limit {
		return nil, corrupt(want.address, fmt.Errorf("its %d bytes are over the limit of %d", want.size, limit))
	}
	if want.size > 0 {
		checked.limit = want.size
	}
	if want.digest != "" {
		if err := checkDigest(want.digest); err != nil {
			return nil, corrupt(want.address, err)
		}
		name, _, _ := strings.Cut(want.digest, ":")
		checked.hash = algorithms[name].new()
	}
	var err error
	if checked.ReadCloser, err = r.client.Get(ctx, want.address, r.pin); err != nil {
		return nil, unreachable(want.address, err)
	}
	return checked, nil
}

// read returns a file that nothing vouches for.
func (r remote) read(ctx context.Context, address string, limit int64) ([]byte, error) {
	body, err := r.open(ctx, expected{address: address}, limit)
	if err != nil {
		return nil, err
	}
	defer body.Close()
	return io.ReadAll(body)
}

// below returns the address of a location in the directory dir, which ends in a slash.
func below(dir, location string) (string, error) {
	if err := checkLocation(location); err != nil {
		return "", err
	}
	// Object stores read "+" as a space.
	return dir + strings.ReplaceAll((&url.URL{Path: path.Clean(location)}).EscapedPath(), "+", "%2B"), nil
}

func checkLocation(location string) error {
	clean := path.Clean(location)
	if len(location) > maxLocation || clean == "." || !fs.ValidPath(clean) || !utf8.ValidString(location) ||
		strings.Contains(location, "://") || strings.ContainsFunc(location, unicode.IsControl) {
		return fmt.Errorf("%.100q is not a path inside the repository", location)
	}
	return nil
}

func redacted(address string) string {
	if u, err := url.Parse(address); err == nil && u.User != nil {
		u.User = nil
		return u.String()
	}
	return address
}
