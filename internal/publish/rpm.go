package publish

import (
	"bufio"
	"cmp"
	"context"
	"crypto/sha1"
	"crypto/sha512"
	"encoding/hex"
	"fmt"
	"hash"
	"io"

	"github.com/packhouse-build/packhouse/internal/format/pgp"
	"github.com/packhouse-build/packhouse/internal/format/rpm"
	"github.com/packhouse-build/packhouse/internal/index/rpmmd"
)

// fromRPM returns the entries for rpmmd.Parts, and then the one for rpmmd.DeltaParts.
func (p *publication) fromRPM(ctx context.Context, it *item, r io.Reader, isNew bool) ([][]byte, error) {
	pkg, err := rpm.Read(bufio.NewReader(r))
	if err != nil {
		return nil, err
	}
	f := it.file()
	if stated := cmp.Or(pkg.Signature.Int(rpm.SigLongSize), pkg.Signature.Int(rpm.SigSize)); stated != 0 && pkg.HeaderStart+stated != f.Size {
		return nil, fmt.Errorf("the package has %d bytes, and should have %d", f.Size, pkg.HeaderStart+stated)
	}
	if err := it.place(pkg.Arch); err != nil {
		return nil, err
	}
	if signature, err := pgp.ReadSignature(pkg.Signature.Bytes(rpm.SigRSA)); err == nil {
		it.Signer = signature.KeyID
	}
	it.Version, it.WithDeltas = pkg.EVR.String(), p.formats.Deltas
	if it.WithDeltas && isNew && !pkg.IsSource {
		if err := p.makeDeltas(ctx, it); err != nil {
			return nil, storeFailure{err}
		}
	}
	var written []rpmmd.WrittenPackage
	for _, f := range it.published() {
		sum, err := p.checksum(ctx, f)
		if err != nil {
			return nil, err
		}
		written = append(written, rpmmd.WrittenPackage{Location: it.location(f), Checksum: sum, Size: f.Size})
	}
	var deltas []rpmmd.WrittenDelta
	for i, w := range written[1:] {
		deltas = append(deltas, rpmmd.WrittenDelta{WrittenPackage: w, From: rpm.ParseEVR(it.Deltas[i].From), Sequence: it.Deltas[i].Sequence})
	}
	return append(rpmmd.Entries(pkg, written[0]), rpmmd.DeltaEntry(pkg, deltas)), nil
}

// hashes has rpm-md's checksums but for SHA-256, which names a blob and so is known already.
var hashes = map[string]func() hash.Hash{"sha512": sha512.New, "sha1": sha1.New}

// checksum returns that of a stored file for rpm-md.
func (p *publication) checksum(ctx context.Context, f File) (rpmmd.Checksum, error) {
	if p.formats.Checksum == "" {
		return rpmmd.Checksum{Type: "sha256", Hex: string(f.Blob)}, nil
	}
	h := hashes[p.formats.Checksum]()
	err := p.read(ctx, f, func(r io.ReadSeeker) error {
		_, err := io.Copy(h, r)
		return err
	})
	return rpmmd.Checksum{Type: p.formats.Checksum, Hex: hex.EncodeToString(h.Sum(nil))}, err
}
