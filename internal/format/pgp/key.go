// Package pgp makes OpenPGP keys and signatures that every package manager accepts, and
// verifies those of distributions. It has no clock: callers pass the time.
package pgp

import (
	"bytes"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"fmt"
	"time"

	"github.com/ProtonMail/go-crypto/openpgp"
	"github.com/ProtonMail/go-crypto/openpgp/packet"
)

// DefaultBits is the size of new keys. They are RSA, as rpm before 4.16 knows no elliptic
// curves, and of the least size that strict crypto policies accept.
const DefaultBits = 3072

// Key is a private signing key: version 4, RSA, one user ID and no subkeys.
// It is immutable and safe for concurrent use.
type Key struct {
	secret *rsa.PrivateKey
	public *packet.PublicKey
	// certificate is the public key, the user ID and the self-signature.
	certificate []byte
	info        Info
}

// NewSecret makes an RSA key of DefaultBits, which takes in the order of a second.
func NewSecret() (*rsa.PrivateKey, error) { return rsa.GenerateKey(rand.Reader, DefaultBits) }

// Generate is NewKey with a NewSecret.
func Generate(userID string, now, expires time.Time) (*Key, error) {
	secret, err := NewSecret()
	if err != nil {
		return nil, fmt.Errorf("generate a key: %w", err)
	}
	return NewKey(secret, userID, now, expires)
}

// NewKey makes an OpenPGP key, created at now, of an RSA key. With a zero expires it has no end.
func NewKey(secret *rsa.PrivateKey, userID string, now, expires time.Time) (*Key, error) {
	k := Key{secret: secret, public: packet.NewRSAPublicKey(now, &secret.PublicKey)}
	return k.certified(userID, now, expires)
}

// ParseKey puts together what Secret and Public returned.
func ParseKey(secret, public []byte) (*Key, error) {
	private, err := x509.ParsePKCS1PrivateKey(secret)
	if err != nil {
		return nil, fmt.Errorf("read a private key: %w", err)
	}
	certificate, err := dearmor(public)
	if err != nil {
		return nil, err
	}
	return assemble(private, certificate)
}

func assemble(secret *rsa.PrivateKey, certificate []byte) (*Key, error) {
	entity, err := openpgp.ReadEntity(packet.NewReader(bytes.NewReader(certificate)))
	if err != nil {
		return nil, fmt.Errorf("read a public key: %w", err)
	}
	if !secret.PublicKey.Equal(entity.PrimaryKey.PublicKey) {
		return nil, errors.New("the private key does not belong to the public key")
	}
	return &Key{secret, entity.PrimaryKey, certificate, describe(entity)}, nil
}

// Extend returns the same key with another end. Its fingerprint does not change.
func (k *Key) Extend(now, expires time.Time) (*Key, error) {
	// Of two self-signatures clients take the later one, and time counts in seconds.
	if !now.Truncate(time.Second).After(k.info.Certified) {
		now = k.info.Certified.Add(time.Second)
	}
	return k.certified(k.info.UserID, now, expires)
}

func (k *Key) certified(userID string, now, expires time.Time) (*Key, error) {
	subpackets := []byte{
		2, subpacketKeyFlags, packet.KeyFlagCertify | packet.KeyFlagSign,
		3, subpacketPreferredHashes, hashSHA256, hashSHA512,
	}
	if !expires.IsZero() {
		lifetime := expires.Unix() - k.public.CreationTime.Unix()
		if lifetime <= 0 || lifetime >= 1<<32 {
			return nil, fmt.Errorf("a key made on %s cannot end on %s", day(k.public.CreationTime), day(expires))
		}
		subpackets = be.AppendUint32(append(subpackets, 5, subpacketKeyLifetime), uint32(lifetime))
	}
	var key bytes.Buffer
	if err := k.public.SerializeForHash(&key); err != nil {
		return nil, err
	}
	signed := append(be.AppendUint32(append(bytes.Clone(key.Bytes()), 0xb4), uint32(len(userID))), userID...)
	signature, err := k.sign(packet.SigTypePositiveCert, bytes.NewReader(signed), now, subpackets)
	if err != nil {
		return nil, err
	}
	// A version 4 key is hashed in the form of a packet, so key is one.
	certificate := appendPacket(key.Bytes(), tagUserID, []byte(userID))
	return assemble(k.secret, append(certificate, signature...))
}

// Secret returns the private half, unencrypted.
func (k *Key) Secret() []byte { return x509.MarshalPKCS1PrivateKey(k.secret) }

// Public returns the armored public key.
func (k *Key) Public() []byte { return armored(openpgp.PublicKeyType, k.certificate) }

// Info describes the key.
func (k *Key) Info() Info { return k.info }

func day(t time.Time) string { return t.UTC().Format(time.DateOnly) }
