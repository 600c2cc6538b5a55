// Package seal keeps the master key, under which the secrets in the database are encrypted.
//
// A process may be given several keys. The database says which of them seals, so that all servers
// change over at the same moment.
package seal

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"sync"

	"github.com/packhouse-build/packhouse/internal/db"
)

const keySize = 32

type key struct {
	secret      []byte
	fingerprint string
	aead        cipher.AEAD
}

func newKey(secret []byte) key {
	// Neither fails for an AES key of this size.
	block, _ := aes.NewCipher(secret)
	aead, _ := cipher.NewGCMWithRandomNonce(block)
	return key{secret, hex.EncodeToString(derive(secret, "fingerprint")[:6]), aead}
}

func random() []byte {
	secret := make([]byte, keySize)
	rand.Read(secret)
	return secret
}

func derive(secret []byte, purpose string) []byte {
	mac := hmac.New(sha256.New, secret)
	mac.Write([]byte(purpose))
	return mac.Sum(nil)
}

func (k key) seal(secret []byte, purpose string) []byte {
	return k.aead.Seal(nil, nil, secret, []byte(purpose))
}

func (k key) open(sealed []byte, purpose string) ([]byte, error) {
	return k.aead.Open(nil, nil, sealed, []byte(purpose))
}

// Master has the keys under which an installation's secrets are stored.
type Master struct {
	// origin is the variable or file that they came from, and path is empty unless it is a file.
	origin, path string
	// db is nil until Attach.
	db   *db.DB
	root []byte

	mu      sync.Mutex
	keys    []key
	sealing key
}

func newMaster(keys []key, origin, path string) *Master {
	return &Master{origin: origin, path: path, root: keys[0].secret, keys: keys, sealing: keys[0]}
}

// Ephemeral returns a key that dies with the process.
func Ephemeral() *Master { return newMaster([]key{newKey(random())}, "memory", "") }

// Origin names the variable or the file that has the keys.
func (m *Master) Origin() string { return m.origin }

// Fingerprints names the keys, in their order, and tells nothing of them.
func (m *Master) Fingerprints() (all []string) {
	m.find(func(k key) bool { all = append(all, k.fingerprint); return false }, false)
	return all
}

// find returns a key that fits. With again it also looks in the file, which a rotation may have changed.
func (m *Master) find(fits func(key) bool, again bool) (key, bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if i := slices.IndexFunc(m.keys, fits); i >= 0 {
		return m.keys[i], true
	}
	if again && m.path != "" {
		keys, _ := readKeys(m.path)
		if i := slices.IndexFunc(keys, fits); i >= 0 {
			m.keys = append(m.keys, keys[i])
			return keys[i], true
		}
	}
	return key{}, false
}

func (m *Master) named(fingerprint string) (key, bool) {
	return m.find(func(k key) bool { return k.fingerprint == fingerprint }, true)
}

// Derive returns a key for one purpose, which tells nothing of the master key or of another. After
// Attach it is the same whatever the master key is.
func (m *Master) Derive(purpose string) []byte { return derive(m.root, purpose) }

// Seal encrypts secret. purpose says what it is, so that it cannot be passed off as another. What is
// to be stored must be sealed inside the transaction that stores it, or a rotation may miss it.
func (m *Master) Seal(secret []byte, purpose string) []byte { return m.current().seal(secret, purpose) }

// Open decrypts what Seal returned for the same purpose.
func (m *Master) Open(sealed []byte, purpose string) ([]byte, error) {
	secret, _, err := m.Examine(sealed, purpose)
	return secret, err
}

// Examine is Open, and also tells which key it is under.
func (m *Master) Examine(sealed []byte, purpose string) (secret []byte, fingerprint string, err error) {
	k, ok := m.find(func(k key) bool { secret, err = k.open(sealed, purpose); return err == nil }, true)
	if !ok {
		return nil, "", fmt.Errorf("the master key in %s is not the one that the stored secrets are encrypted under", m.origin)
	}
	return secret, k.fingerprint, nil
}
