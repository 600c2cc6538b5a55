package publish

import (
	"bufio"
	"cmp"
	"fmt"
	"io"

	"github.com/packhouse-build/packhouse/internal/format/pgp"
	"github.com/packhouse-build/packhouse/internal/format/rpm"
	"github.com/packhouse-build/packhouse/internal/index/rpmmd"
)

func (it *item) fromRPM(r io.Reader) ([][]byte, error) {
	p, err := rpm.Read(bufio.NewReader(r))
	if err != nil {
		return nil, err
	}
	f := it.file()
	if stated := cmp.Or(p.Signature.Int(rpm.SigLongSize), p.Signature.Int(rpm.SigSize)); stated != 0 && p.HeaderStart+stated != f.Size {
		return nil, fmt.Errorf("the package has %d bytes, and should have %d", f.Size, p.HeaderStart+stated)
	}
	if err := it.place(p.Arch); err != nil {
		return nil, err
	}
	if signature, err := pgp.ReadSignature(p.Signature.Bytes(rpm.SigRSA)); err == nil {
		it.Signer = signature.KeyID
	}
	return rpmmd.Entries(p, rpmmd.WrittenPackage{Location: it.paths()[0], SHA256: string(f.Blob), Size: f.Size}), nil
}
