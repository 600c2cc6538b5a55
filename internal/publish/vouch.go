package publish

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/index/apt"
	"github.com/packhouse-build/packhouse/internal/index/rpmmd"
	"github.com/packhouse-build/packhouse/internal/index/splice"
)

var (
	aptIndexes = map[kind]string{kindDeb: "Packages", kindDsc: "Sources"}
	aptCodecs  = []splice.Codec{splice.Plain, splice.Gzip}
)

// baseMark stands for the repository's address in a stored .repo file. A server may have
// several addresses, and they may change.
const baseMark = "<base>"

const sumsFile = "SHA256SUMS"

// front collects the files of one side of a publication that are no packages.
type front struct {
	*publication
	side side
	// name is the repository's, as that side is served.
	name string
}

// vouch gives the indexes their paths, and adds the signed files that list them.
func (p *publication) vouch(ctx context.Context) (err error) {
	for _, s := range sidesOf(p.formats) {
		f := front{p, s, p.Repository}
		if s == debugSide {
			f.name += p.formats.DebugSuffix
		}
		if p.formats.Apt {
			err = errors.Join(err, f.vouchApt())
		}
		if p.formats.RPMMD {
			err = errors.Join(err, f.vouchRPMMD())
		}
		if p.formats.Sums {
			err = errors.Join(err, f.vouchSums(ctx))
		}
		if p.formats.Service && s == mainSide {
			f.addSmall(rpmmd.ServicePath, service, nil)
		}
	}
	p.next.Generated = map[string]blob.ID{}
	for _, f := range p.generated {
		p.next.Generated[f.path] = f.sum
	}
	return err
}

func (f front) index(name string) index { return f.next.Indexes[string(f.side)+name] }

func (f front) vouchApt() error {
	release := apt.FlatRelease{
		Origin: fmt.Sprintf("obs://%s/%s/%s", f.instance, f.project, f.name),
		Label:  f.project, Codename: f.name, Date: f.time,
	}
	for _, k := range []kind{kindDeb, kindDsc} {
		for _, codec := range aptCodecs {
			name := aptIndexes[k] + string(codec)
			x := f.index(name)
			release.Indexes = append(release.Indexes, apt.WrittenFile{Name: name, Size: x.Size, SHA256: string(x.Blob)})
			f.addIndex(name, Moving, x)
			f.addIndex(apt.ByHash(string(x.Blob)), Hashed, x)
		}
	}
	text := release.Text()
	var inline []byte
	var inlineErr error
	signed := make(chan struct{})
	go func() {
		defer close(signed)
		inline, inlineErr = f.key.ClearSign(text, f.time)
	}()
	detached, err := f.key.SignArmored(text, f.time)
	<-signed
	f.addSmall("Release", Moving, text)
	f.addSmall("Release.gpg", Moving, detached)
	f.addSmall("InRelease", Moving, inline)
	f.addSmall(AptKeyPath, Moving, f.key.Public())
	return errors.Join(err, inlineErr)
}

func (f front) vouchRPMMD() error {
	var indexes []rpmmd.WrittenIndex
	add := func(part rpmmd.Part, x index) {
		location := rpmmd.Part(strings.TrimSuffix(string(part), "_gz")).Location(string(x.Blob), string(x.Codec))
		indexes = append(indexes, rpmmd.WrittenIndex{Part: part, Location: location, Checksum: x.Checksum, Size: x.Size, OpenSize: x.Layout.TextSize})
		f.addIndex(location, Hashed, x)
	}
	for _, part := range f.rpmParts() {
		add(part, f.index(string(part)+string(f.rpmCodec())))
	}
	if f.side == mainSide {
		for _, part := range slices.Sorted(maps.Keys(f.next.Documents)) {
			add(part, f.next.Documents[part])
		}
	}
	text := rpmmd.Repomd(indexes, f.time)
	signature, err := f.key.SignArmored(text, f.time)
	f.addSmall(rpmmd.RepomdPath, Moving, text)
	f.addSmall(rpmSignaturePath, Moving, signature)
	f.addSmall(rpmKeyPath, Moving, f.rpmKeys)
	f.addSmall(f.project+".repo", addressed, rpmmd.RepoFile(f.project, f.name, baseMark))
	return err
}

func (f front) vouchSums(ctx context.Context) error {
	x := f.index(sumsFile)
	text, err := blob.ReadAll(ctx, f.blobs, x.Blob)
	if err != nil {
		return fmt.Errorf("read %s: %w", sumsFile, err)
	}
	signature, err := f.key.SignArmored(text, f.time)
	f.addIndex(sumsFile, Moving, x)
	f.addSmall(sumsFile+".asc", Moving, signature)
	f.addSmall(sumsFile+".key", Moving, f.key.Public())
	if err == nil && f.formats.RawSignature {
		signature, err = f.key.Sign(bytes.NewReader(text), f.time)
		f.addSmall(sumsFile+".gpg", Moving, signature)
	}
	return err
}

func (f front) addIndex(path string, role Role, x index) {
	f.generated = append(f.generated, file{path: string(f.side) + path, role: role, sum: x.Blob, size: x.Size})
}

// addSmall keeps content in the manifest, which saves a blob's two syncs.
func (f front) addSmall(path string, role Role, content []byte) {
	f.generated = append(f.generated, file{string(f.side) + path, role, blob.Sum(content), int64(len(content)), content})
}
