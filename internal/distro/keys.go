package distro

import (
	"archive/tar"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/format/arch"
	"github.com/packhouse-build/packhouse/internal/format/compress"
	"github.com/packhouse-build/packhouse/internal/format/deb"
	"github.com/packhouse-build/packhouse/internal/format/pgp"
	"github.com/packhouse-build/packhouse/internal/index/apt"
	"github.com/packhouse-build/packhouse/internal/mirror"
	"github.com/packhouse-build/packhouse/internal/outbound"
)

// The limits on getting a key from a mirror.
const (
	maxKeyringBytes = 16 << 20
	keyTimeout      = 5 * time.Minute
)

// keySource says which keys sign a distribution's index, and where to find them. The places
// need not be trustworthy, as only a key with one of the fingerprints is taken.
type keySource struct {
	fingerprints []string
	// host matches the files in which a host of that distribution has them.
	host string
	// file is their path below the mirror. Without one, they are in the package pkg of suite.
	file       string
	suite, pkg string
}

// armored returns the keys as the text of a <pubkey>.
func (k keySource) armored(ctx context.Context, host fs.FS, client *outbound.Client, base string) (string, error) {
	if len(k.fingerprints) == 0 {
		return "", nil
	}
	var files [][]byte
	names, _ := fs.Glob(host, k.host)
	for _, name := range names {
		if data, err := fs.ReadFile(host, name); err == nil {
			files = append(files, data)
		}
	}
	ring := k.pinned(files)
	if len(ring.Keys()) == 0 {
		ctx, cancel := context.WithTimeout(ctx, keyTimeout)
		defer cancel()
		files, err := k.download(ctx, client, base)
		if err != nil {
			return "", fmt.Errorf("its key is not on this host, and %s does not give it: %w", base, err)
		}
		if ring = k.pinned(files); len(ring.Keys()) == 0 {
			return "", fmt.Errorf("neither this host nor %s has the key %s", base, strings.Join(k.fingerprints, " or "))
		}
	}
	text, err := ring.Armored()
	return string(text), err
}

// pinned returns the keys with the right fingerprints. It passes over files that hold no keys.
func (k keySource) pinned(files [][]byte) *pgp.Ring {
	files = slices.DeleteFunc(files, func(file []byte) bool {
		_, err := pgp.ReadRing(file)
		return err != nil
	})
	ring, err := pgp.ReadRing(files...)
	if err != nil {
		return &pgp.Ring{}
	}
	return ring.Only(k.fingerprints...)
}

func (k keySource) download(ctx context.Context, client *outbound.Client, base string) ([][]byte, error) {
	location, read := k.file, readKeyFile
	if location == "" {
		var err error
		if location, err = k.locatePackage(ctx, client, base); err != nil {
			return nil, fmt.Errorf("find %s in dists/%s: %w", k.pkg, k.suite, err)
		}
		read = k.readKeyPackage
	}
	body, err := client.Get(ctx, base+"/"+strings.ReplaceAll(location, "+", "%2B"), outbound.Pin{})
	if err != nil {
		return nil, fmt.Errorf("%.200s: %w", location, err)
	}
	defer body.Close()
	return read(compress.LimitReader(body, maxKeyringBytes))
}

func readKeyFile(r io.Reader) ([][]byte, error) {
	data, err := io.ReadAll(r)
	return [][]byte{data}, err
}

func (k keySource) readKeyPackage(r io.Reader) (files [][]byte, err error) {
	archive, err := deb.Open(r)
	if err != nil {
		return nil, err
	}
	left := int64(maxKeyringBytes)
	err = archive.Walk(func(h *tar.Header, content io.Reader) error {
		if ok, _ := path.Match(k.host, path.Clean(h.Name)); !ok || h.Size == 0 {
			return nil
		}
		data, err := io.ReadAll(compress.LimitReader(content, left))
		files, left = append(files, data), left-h.Size
		return err
	})
	return files, err
}

// locatePackage reads the index only as far as the package.
func (k keySource) locatePackage(ctx context.Context, client *outbound.Client, base string) (string, error) {
	index := base + "/dists/" + k.suite + "/main/binary-" + arch.Debian(arch.Host()) + "/Packages"
	body, err := client.Get(ctx, index+".xz", outbound.Pin{})
	if outbound.IsNotFound(err) {
		body, err = client.Get(ctx, index+".gz", outbound.Pin{})
	}
	if err != nil {
		return "", err
	}
	defer body.Close()
	text, err := compress.NewReader(body)
	if err != nil {
		return "", err
	}
	defer text.Close()
	for b, err := range apt.ReadPackages(compress.LimitReader(text, mirror.MaxIndexText)) {
		if err != nil || b.Name == k.pkg {
			return b.Location, err
		}
	}
	return "", errors.New("there is no such package")
}
