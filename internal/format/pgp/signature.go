package pgp

import (
	"bytes"
	"crypto"
	"crypto/rsa"
	"errors"
	"fmt"
	"hash"
	"io"
	"time"

	"github.com/ProtonMail/go-crypto/openpgp"
	"github.com/ProtonMail/go-crypto/openpgp/packet"
)

// Limits on one detached signature, or on the signature block of a clear-signed text.
const (
	MaxSignatureSize = 256 << 10
	MaxSignatures    = 32
)

// Signature describes a signature.
type Signature struct {
	// Version is that of the packet: 3, 4 or 6.
	Version int
	// KeyID names the key or subkey that signed, in 16 lower-case hex digits.
	KeyID string
	// Algorithm is spelled as in Info.
	Algorithm string
	Hash      crypto.Hash
	Created   time.Time
}

// parsed is a signature packet. Version 3, which the library does not read, is what SUSE's
// repositories and older RPMs carry.
type parsed struct {
	Signature
	issuer uint64
	kind   packet.SignatureType
	modern *packet.Signature
	// v3Hashed follows the data into the hash, and v3Number is the RSA signature.
	v3Hashed, v3Number []byte
}

// ReadSignature describes the first signature in data, armored or binary, without verifying it.
func ReadSignature(data []byte) (Signature, error) {
	signatures, err := parseSignatures(data)
	if err != nil {
		return Signature{}, err
	}
	return signatures[0].Signature, nil
}

// parseSignatures returns at least one signature. It skips those that it cannot read.
func parseSignatures(data []byte) ([]*parsed, error) {
	if len(data) > MaxSignatureSize {
		return nil, fmt.Errorf("the signature takes more than %d bytes", MaxSignatureSize)
	}
	data, err := dearmor(data)
	if err != nil {
		return nil, fmt.Errorf("read the signature: %w", err)
	}
	var signatures []*parsed
	var skipped error
	packets := packet.NewOpaqueReader(bytes.NewReader(data))
	for n := 0; ; n++ {
		raw, err := packets.Next()
		switch {
		case errors.Is(err, io.EOF) && len(signatures) > 0:
			return signatures, nil
		case errors.Is(err, io.EOF) && skipped != nil:
			return nil, fmt.Errorf("read the signature: %w", skipped)
		case err != nil:
			return nil, fmt.Errorf("read the signature: %w", err)
		case n == MaxSignatures:
			return nil, fmt.Errorf("there are more than %d signatures", MaxSignatures)
		case raw.Tag != tagSignature:
			return nil, fmt.Errorf("read the signature: a packet of type %d is no signature", raw.Tag)
		}
		signature, err := parseSignature(raw)
		if err != nil {
			skipped = err
			continue
		}
		signature.KeyID = keyID(signature.issuer)
		signatures = append(signatures, signature)
	}
}

func parseSignature(raw *packet.OpaquePacket) (*parsed, error) {
	if len(raw.Contents) > 0 && raw.Contents[0] == 3 {
		return parseV3(raw.Contents)
	}
	p, err := raw.Parse()
	if err != nil {
		return nil, err
	}
	s, ok := p.(*packet.Signature)
	if !ok || s.IssuerKeyId == nil {
		return nil, errors.New("it does not name its key")
	}
	described := Signature{Version: s.Version, Algorithm: algorithmName(s.PubKeyAlgo), Hash: s.Hash, Created: s.CreationTime}
	return &parsed{Signature: described, issuer: *s.IssuerKeyId, kind: s.SigType, modern: s}, nil
}

var v3Hashes = map[byte]crypto.Hash{
	1: crypto.MD5, 2: crypto.SHA1, hashSHA256: crypto.SHA256, 9: crypto.SHA384, hashSHA512: crypto.SHA512, 11: crypto.SHA224,
}

// parseV3 reads the fixed layout of RFC 4880, section 5.2.2.
func parseV3(b []byte) (*parsed, error) {
	if len(b) < 22 || b[1] != 5 || v3Hashes[b[16]] == 0 {
		return nil, errors.New("malformed version 3 signature")
	}
	described := Signature{
		Version:   3,
		Algorithm: algorithmName(packet.PublicKeyAlgorithm(b[15])),
		Hash:      v3Hashes[b[16]],
		Created:   time.Unix(int64(be.Uint32(b[3:])), 0),
	}
	return &parsed{Signature: described, issuer: be.Uint64(b[7:]), kind: packet.SignatureType(b[2]), v3Hashed: b[2:7], v3Number: b[21:]}, nil
}

// hasher returns the hash to verify, and where to write the signed data.
func (p *parsed) hasher() (h hash.Hash, w io.Writer, err error) {
	switch {
	case p.kind != packet.SigTypeBinary && p.kind != packet.SigTypeText:
		return nil, nil, fmt.Errorf("%w: it is not a signature of data", ErrBadSignature)
	case !p.Hash.Available():
		return nil, nil, fmt.Errorf("%w: %s", ErrWeak, p.Hash)
	case p.modern == nil:
		h = p.Hash.New()
	default:
		if h, err = p.modern.PrepareVerify(); err != nil {
			return nil, nil, err
		}
	}
	if p.kind == packet.SigTypeText {
		return h, openpgp.NewCanonicalTextHash(h), nil
	}
	return h, h, nil
}

// matches uses up h.
func (p *parsed) matches(key *packet.PublicKey, h hash.Hash) bool {
	if p.modern != nil {
		return key.VerifySignature(h, p.modern) == nil
	}
	public, ok := key.PublicKey.(*rsa.PublicKey)
	if !ok || len(p.v3Number) > public.Size() {
		return false
	}
	h.Write(p.v3Hashed)
	padded := append(make([]byte, public.Size()-len(p.v3Number)), p.v3Number...)
	return rsa.VerifyPKCS1v15(public, p.Hash, h.Sum(nil), padded) == nil
}
