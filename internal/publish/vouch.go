package publish

import (
	"errors"
	"fmt"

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

// vouch gives the indexes their paths, and adds the signed files that list them.
func (p *publication) vouch() (err error) {
	if p.formats.apt {
		err = p.vouchApt()
	}
	if p.formats.rpmmd {
		err = errors.Join(err, p.vouchRPMMD())
	}
	p.next.Generated = map[string]blob.ID{}
	for _, f := range p.generated {
		p.next.Generated[f.path] = f.sum
	}
	return err
}

func (p *publication) vouchApt() error {
	release := apt.FlatRelease{
		Origin: fmt.Sprintf("obs://%s/%s/%s", p.instance, p.project, p.Repository),
		Label:  p.project, Codename: p.Repository, Date: p.time,
	}
	for _, k := range []kind{kindDeb, kindDsc} {
		for _, codec := range aptCodecs {
			name := aptIndexes[k] + string(codec)
			x := p.next.Indexes[name]
			release.Indexes = append(release.Indexes, apt.WrittenFile{Name: name, Size: x.Size, SHA256: string(x.Blob)})
			p.addIndex(name, Moving, x)
			p.addIndex(apt.ByHash(string(x.Blob)), Hashed, x)
		}
	}
	text := release.Text()
	var inline []byte
	var inlineErr error
	signed := make(chan struct{})
	go func() {
		defer close(signed)
		inline, inlineErr = p.key.ClearSign(text, p.time)
	}()
	detached, err := p.key.SignArmored(text, p.time)
	<-signed
	p.addSmall("Release", Moving, text)
	p.addSmall("Release.gpg", Moving, detached)
	p.addSmall("InRelease", Moving, inline)
	p.addSmall("Release.key", Moving, p.key.Public())
	return errors.Join(err, inlineErr)
}

func (p *publication) vouchRPMMD() error {
	var indexes []rpmmd.WrittenIndex
	for _, part := range rpmmd.Parts {
		x := p.next.Indexes[string(part)+string(p.formats.rpmCodec)]
		location := part.Location(string(x.Blob), string(p.formats.rpmCodec))
		indexes = append(indexes, rpmmd.WrittenIndex{Part: part, Location: location, SHA256: string(x.Blob), Size: x.Size, OpenSize: x.Layout.TextSize})
		p.addIndex(location, Hashed, x)
	}
	text := rpmmd.Repomd(indexes, p.time)
	signature, err := p.key.SignArmored(text, p.time)
	p.addSmall(rpmmd.RepomdPath, Moving, text)
	p.addSmall(rpmmd.RepomdPath+".asc", Moving, signature)
	p.addSmall(rpmmd.RepomdPath+".key", Moving, p.rpmKeys)
	p.addSmall(p.project+".repo", addressed, rpmmd.RepoFile(p.project, p.Repository, baseMark))
	return err
}

func (p *publication) addIndex(path string, role Role, x index) {
	p.generated = append(p.generated, file{path: path, role: role, sum: x.Blob, size: x.Size})
}

// addSmall keeps content in the manifest, which saves a blob's two syncs.
func (p *publication) addSmall(path string, role Role, content []byte) {
	p.generated = append(p.generated, file{path, role, blob.Sum(content), int64(len(content)), content})
}
