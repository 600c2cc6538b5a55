package pgp

import (
	"bytes"
	"crypto"
	"errors"
	"fmt"
	"hash"
	"io"
	"strings"
	"time"

	"github.com/ProtonMail/go-crypto/openpgp"
	"github.com/ProtonMail/go-crypto/openpgp/clearsign"
)

// The reasons for which a signature is refused. With the last three it does match the data.
var (
	ErrUnknownKey   = errors.New("signed by an unknown key")
	ErrBadSignature = errors.New("the signature does not match")
	ErrRevoked      = errors.New("the key is revoked")
	ErrExpired      = errors.New("the signature or its key has expired")
	ErrWeak         = errors.New("the signature uses a broken hash")
)

// attempt is a signature together with a key that may have made it.
type attempt struct {
	*parsed
	key  openpgp.Key
	hash hash.Hash
}

// Verify checks a detached signature, armored or binary, of what signed yields, and returns
// the primary key of the signer. Of several signatures, one good one suffices. With a zero
// now, expiry is not checked: a package stays valid when the key that signed it ends.
func (r *Ring) Verify(signed io.Reader, signature []byte, now time.Time) (Info, error) {
	signatures, err := parseSignatures(signature)
	if err != nil {
		return Info{}, err
	}
	var attempts []attempt
	var writers []io.Writer
	var issuers []string
	var refusal error
	for _, s := range signatures {
		issuers = append(issuers, s.KeyID)
		for _, key := range r.entities.KeysById(s.issuer) {
			h, w, err := s.hasher()
			if err != nil {
				refusal = err
				continue
			}
			attempts, writers = append(attempts, attempt{s, key, h}), append(writers, w)
		}
	}
	if len(attempts) == 0 && refusal == nil {
		return Info{}, fmt.Errorf("%w: %s", ErrUnknownKey, strings.Join(issuers, ", "))
	}
	if _, err := io.Copy(io.MultiWriter(writers...), signed); err != nil {
		return Info{}, fmt.Errorf("read the signed data: %w", err)
	}
	for _, a := range attempts {
		if err = a.check(now); err == nil {
			return describe(a.key.Entity), nil
		}
		refusal = fmt.Errorf("key %s: %w", a.KeyID, err)
	}
	return Info{}, refusal
}

func (a attempt) check(now time.Time) error {
	binding := a.key.SelfSignature
	if binding != nil && binding.FlagsValid && !binding.FlagSign {
		return fmt.Errorf("%w: the key is not for signing", ErrBadSignature)
	}
	if !a.matches(a.key.PublicKey, a.hash) {
		return ErrBadSignature
	}
	if len(a.key.Entity.Revocations)+len(a.key.Revocations) > 0 {
		return ErrRevoked
	}
	if a.Hash == crypto.MD5 || a.Hash == crypto.SHA1 || a.Hash == crypto.RIPEMD160 {
		return fmt.Errorf("%w: %s", ErrWeak, a.Hash)
	}
	ends := []time.Time{describe(a.key.Entity).Expires, endOf(a.key.PublicKey, binding)}
	if s := a.modern; s != nil && s.SigLifetimeSecs != nil && *s.SigLifetimeSecs != 0 {
		ends = append(ends, s.CreationTime.Add(time.Duration(*s.SigLifetimeSecs)*time.Second))
	}
	for _, end := range ends {
		if !end.IsZero() && now.After(end) {
			return fmt.Errorf("%w, on %s", ErrExpired, day(end))
		}
	}
	return nil
}

// VerifyClearSigned checks a clear-signed message, such as InRelease, as Verify does, and
// returns the text that the signature covers. Text before or after the message is an error.
func (r *Ring) VerifyClearSigned(message []byte, now time.Time) (text []byte, signer Info, err error) {
	block, err := decodeClearSigned(message)
	if err != nil {
		return nil, Info{}, err
	}
	signature, err := io.ReadAll(io.LimitReader(block.ArmoredSignature.Body, MaxSignatureSize+1))
	if err != nil {
		return nil, Info{}, fmt.Errorf("read the signature: %w", err)
	}
	if signer, err = r.Verify(bytes.NewReader(block.Bytes), signature, now); err != nil {
		return nil, Info{}, err
	}
	return append(block.Plaintext, '\n'), signer, nil
}

// UnverifiedText returns the text of a clear-signed message, for a caller that has no key.
func UnverifiedText(message []byte) ([]byte, error) {
	block, err := decodeClearSigned(message)
	if err != nil {
		return nil, err
	}
	return append(block.Plaintext, '\n'), nil
}

func decodeClearSigned(message []byte) (*clearsign.Block, error) {
	block, rest := clearsign.Decode(message)
	if block == nil {
		return nil, errors.New("not a clear-signed message")
	}
	if !bytes.HasPrefix(message, []byte(clearSignedStart)) || len(bytes.TrimSpace(rest)) > 0 {
		return nil, errors.New("there is unsigned text around the signed message")
	}
	return block, nil
}
