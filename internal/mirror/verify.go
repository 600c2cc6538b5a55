package mirror

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/format/pgp"
	"github.com/packhouse-build/packhouse/internal/format/rpm"
)

// keys returns the keys of <pubkey>, or nil if there is none.
func (o origin) keys() (*pgp.Ring, error) {
	if o.PubKey == "" {
		return nil, nil
	}
	ring, err := pgp.ReadRing([]byte(o.PubKey))
	if err != nil {
		return nil, fmt.Errorf("pubkey: %w", err)
	}
	return ring, nil
}

func (r *reading) readTop(ctx context.Context, name string) (*topFile, error) {
	text, err := r.read(ctx, r.top+name, MaxReleaseBytes)
	if err != nil {
		return nil, err
	}
	return &topFile{name: name, address: r.top + name, text: text, stamp: blob.Sum(text)}, nil
}

// readSigned fetches a top file whose signature is beside it.
func (r *reading) readSigned(ctx context.Context, name, extension string) (*topFile, error) {
	top, err := r.readTop(ctx, name)
	if err != nil || r.keys == nil {
		return top, err
	}
	signature, err := r.read(ctx, top.address+extension, pgp.MaxSignatureSize)
	if err != nil {
		return nil, err
	}
	if _, err := r.keys.Verify(bytes.NewReader(top.text), signature, time.Now()); err != nil {
		return nil, badSignature(top.address, err)
	}
	return top, nil
}

// readClearsigned fetches a top file whose signature is around it.
func (r *reading) readClearsigned(ctx context.Context, name string) (*topFile, error) {
	top, err := r.readTop(ctx, name)
	if err != nil || r.keys == nil {
		return top, err
	}
	if top.text, _, err = r.keys.VerifyClearSigned(top.text, time.Now()); err != nil {
		return nil, badSignature(top.address, err)
	}
	return top, nil
}

// signsPackages reports whether <pubkey> applies to each package, for want of a signed index.
func (o origin) signsPackages() bool { return o.RepoType == "mdk" && o.PubKey != "" }

func (s *Service) verifyPackage(ctx context.Context, keys *pgp.Ring, address string, id blob.ID) error {
	file, err := s.blobs.Open(ctx, id)
	if err != nil {
		return err
	}
	defer file.Close()
	if err := verifyRPM(keys, file); err != nil {
		return badSignature(address, err)
	}
	return nil
}

func verifyRPM(keys *pgp.Ring, file io.ReadSeeker) error {
	p, err := rpm.Read(file)
	if err != nil {
		return err
	}
	if _, err := p.Verify(file, nil); err != nil {
		return err
	}
	signatures, err := p.Signatures()
	if err != nil {
		return err
	}
	refusal := errors.New("the package is not signed")
	for _, signature := range signatures {
		if _, err := file.Seek(p.HeaderEnd, io.SeekStart); err != nil {
			return err
		}
		// A package stays valid when the key that signed it expires.
		if _, refusal = keys.Verify(p.Signed(signature, file), signature.Data, time.Time{}); refusal == nil {
			break
		}
	}
	return refusal
}

func badSignature(address string, err error) error {
	return corrupt(address, fmt.Errorf("signature check: %w", err))
}

func (r *reading) compareWithMaster(ctx context.Context, top *topFile) error {
	if r.masterTop == "" {
		return nil
	}
	text, err := r.master.read(ctx, r.masterTop+top.name, MaxReleaseBytes)
	if err == nil && blob.Sum(text) != top.stamp {
		return stale(top.address, "it differs from the master's")
	}
	return err
}
