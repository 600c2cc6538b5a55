package pgp

import (
	"bytes"
	"errors"
	"fmt"
	"time"

	"github.com/ProtonMail/go-crypto/openpgp"
	"github.com/ProtonMail/go-crypto/openpgp/packet"
)

// MaxRingSize bounds one file of public keys.
const MaxRingSize = 4 << 20

// Info describes a public key.
type Info struct {
	// Fingerprint and KeyID, the long one, are in lower-case hex.
	Fingerprint, KeyID string
	// Algorithm is "rsa", "dsa", "ecdsa", "eddsa" or "unknown".
	Algorithm string
	Bits      int
	UserID    string
	// Certified is the time of the latest self-signature. Expires is zero if there is no end.
	Created, Certified, Expires time.Time
}

// Ring is a set of trusted public keys. The zero value is empty.
type Ring struct {
	entities openpgp.EntityList
}

// ReadRing reads files of public keys, each binary or with any number of armored blocks.
// Keys of unknown kinds are skipped, but every file must hold one that is usable.
func ReadRing(files ...[]byte) (*Ring, error) {
	var ring Ring
	for _, file := range files {
		if len(file) > MaxRingSize {
			return nil, fmt.Errorf("the public keys take more than %d bytes", MaxRingSize)
		}
		packets, err := dearmor(file)
		if err != nil {
			return nil, fmt.Errorf("read public keys: %w", err)
		}
		entities, err := openpgp.ReadKeyRing(bytes.NewReader(packets))
		if err != nil {
			return nil, fmt.Errorf("read public keys: %w", err)
		}
		if len(entities) == 0 {
			return nil, errors.New("read public keys: there are none")
		}
		ring.entities = append(ring.entities, entities...)
	}
	return &ring, nil
}

// Keys describes the primary keys, in the order in which they were read.
func (r *Ring) Keys() []Info {
	var keys []Info
	for _, entity := range r.entities {
		keys = append(keys, describe(entity))
	}
	return keys
}

// Only returns a ring of the first key with each of the fingerprints, in their order.
func (r *Ring) Only(fingerprints ...string) *Ring {
	var only Ring
	for _, want := range fingerprints {
		for _, entity := range r.entities {
			if fmt.Sprintf("%x", entity.PrimaryKey.Fingerprint) == want {
				only.entities = append(only.entities, entity)
				break
			}
		}
	}
	return &only
}

// Armored returns the public keys, each in an armored block of its own.
func (r *Ring) Armored() ([]byte, error) {
	var out []byte
	for _, entity := range r.entities {
		var key bytes.Buffer
		if err := entity.Serialize(&key); err != nil {
			return nil, fmt.Errorf("write key %s: %w", entity.PrimaryKey.KeyIdString(), err)
		}
		out = append(out, armored(openpgp.PublicKeyType, key.Bytes())...)
	}
	return out, nil
}

func describe(entity *openpgp.Entity) Info {
	key := entity.PrimaryKey
	bits, _ := key.BitLength()
	info := Info{
		Fingerprint: fmt.Sprintf("%x", key.Fingerprint),
		KeyID:       keyID(key.KeyId),
		Algorithm:   algorithmName(key.PubKeyAlgo),
		Bits:        int(bits),
		Created:     key.CreationTime,
	}
	signature, identity := entity.PrimarySelfSignature()
	if identity != nil {
		info.UserID = identity.Name
	}
	if signature != nil {
		info.Certified, info.Expires = signature.CreationTime, endOf(key, signature)
	}
	return info
}

func endOf(key *packet.PublicKey, binding *packet.Signature) time.Time {
	if binding == nil || binding.KeyLifetimeSecs == nil || *binding.KeyLifetimeSecs == 0 {
		return time.Time{}
	}
	return key.CreationTime.Add(time.Duration(*binding.KeyLifetimeSecs) * time.Second)
}

func keyID(id uint64) string { return fmt.Sprintf("%016x", id) }

func algorithmName(algorithm packet.PublicKeyAlgorithm) string {
	switch algorithm {
	case packet.PubKeyAlgoRSA, packet.PubKeyAlgoRSASignOnly:
		return "rsa"
	case packet.PubKeyAlgoDSA:
		return "dsa"
	case packet.PubKeyAlgoECDSA:
		return "ecdsa"
	case packet.PubKeyAlgoEdDSA, packet.PubKeyAlgoEd25519, packet.PubKeyAlgoEd448:
		return "eddsa"
	}
	return "unknown"
}
