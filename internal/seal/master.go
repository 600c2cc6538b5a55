// Package seal keeps the master key, under which the secrets in the database are encrypted.
package seal

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// Where the master key comes from.
const (
	MasterKeyVariable = "PACKHOUSE_MASTER_KEY"
	MasterKeyFile     = "master.key"
)

// Master is the key under which an installation's secrets are stored.
type Master struct {
	key  []byte
	aead cipher.AEAD
	// origin is the variable or file that it came from.
	origin string
}

// MasterKey returns the key in MasterKeyVariable or else the one in dataDir, which it makes
// if there is none.
func MasterKey(dataDir string) (*Master, error) {
	if text := os.Getenv(MasterKeyVariable); text != "" {
		return parseMaster([]byte(text), MasterKeyVariable)
	}
	path := filepath.Join(dataDir, MasterKeyFile)
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		if err = createMaster(path); err == nil {
			text, err = os.ReadFile(path)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("master key: %w", err)
	}
	return parseMaster(text, path)
}

func parseMaster(text []byte, origin string) (*Master, error) {
	key, err := hex.AppendDecode(nil, bytes.TrimSpace(text))
	if err != nil || len(key) != 32 {
		return nil, fmt.Errorf("the master key in %s is not 64 hex digits", origin)
	}
	return newMaster([32]byte(key), origin), nil
}

// Ephemeral returns a key that dies with the process.
func Ephemeral() *Master {
	var key [32]byte
	rand.Read(key[:])
	return newMaster(key, "memory")
}

func newMaster(key [32]byte, origin string) *Master {
	// Neither fails for an AES key of this size.
	block, _ := aes.NewCipher(key[:])
	aead, _ := cipher.NewGCMWithRandomNonce(block)
	return &Master{key[:], aead, origin}
}

// createMaster links the finished file into place, so that it is never seen in part, and
// never replaces one that another process has made.
func createMaster(path string) error {
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer dir.Close()
	f, err := os.CreateTemp(dir.Name(), "."+MasterKeyFile)
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	key := make([]byte, 32)
	rand.Read(key)
	_, err = fmt.Fprintf(f, "%x\n", key)
	if err := errors.Join(err, f.Sync(), f.Close()); err != nil {
		return err
	}
	if err := os.Link(f.Name(), path); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return dir.Sync()
}

// Derive returns a key for one purpose, which tells nothing of the master key or of another.
func (m *Master) Derive(purpose string) []byte {
	mac := hmac.New(sha256.New, m.key)
	mac.Write([]byte(purpose))
	return mac.Sum(nil)
}

// Seal encrypts secret. purpose says what it is, so that it cannot be passed off as another.
func (m *Master) Seal(secret []byte, purpose string) []byte {
	return m.aead.Seal(nil, nil, secret, []byte(purpose))
}

// Open decrypts what Seal returned for the same purpose.
func (m *Master) Open(sealed []byte, purpose string) ([]byte, error) {
	secret, err := m.aead.Open(nil, nil, sealed, []byte(purpose))
	if err != nil {
		return nil, fmt.Errorf("the master key in %s is not the one that the stored secrets are encrypted under", m.origin)
	}
	return secret, nil
}
