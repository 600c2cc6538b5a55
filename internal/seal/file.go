package seal

import (
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"unicode"
)

// Where the master key comes from.
const (
	MasterKeyVariable = "PACKHOUSE_MASTER_KEY"
	MasterKeyFile     = "master.key"
)

// ErrNoKey says that neither the variable nor the file is there.
var ErrNoKey = errors.New("there is no master key")

// Load returns the keys in MasterKeyVariable, or else those in dataDir.
func Load(dataDir string) (*Master, error) {
	if text := os.Getenv(MasterKeyVariable); text != "" {
		keys, err := parseKeys(text, MasterKeyVariable)
		if err != nil {
			return nil, err
		}
		return newMaster(keys, MasterKeyVariable, ""), nil
	}
	path := filepath.Join(dataDir, MasterKeyFile)
	keys, err := readKeys(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%w in %s or in %s", ErrNoKey, MasterKeyVariable, path)
	} else if err != nil {
		return nil, err
	}
	return newMaster(keys, path, path), nil
}

// MasterKey is Load, but makes a key if there is none.
func MasterKey(dataDir string) (*Master, error) {
	if m, err := Load(dataDir); !errors.Is(err, ErrNoKey) {
		return m, err
	}
	// A link never replaces the file that another process has made.
	if err := writeKeys(filepath.Join(dataDir, MasterKeyFile), os.Link, newKey(random())); err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, fmt.Errorf("make a master key: %w", err)
	}
	return Load(dataDir)
}

func readKeys(path string) ([]key, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("master key: %w", err)
	}
	return parseKeys(string(text), path)
}

func parseKeys(text, origin string) (keys []key, err error) {
	const byteOrderMark = '\uFEFF'
	malformed := fmt.Errorf("the master key in %s is not 64 hex digits", origin)
	for _, word := range strings.FieldsFunc(text, func(r rune) bool { return r == ',' || r == byteOrderMark || unicode.IsSpace(r) }) {
		secret, err := hex.DecodeString(word)
		if err != nil || len(secret) != keySize {
			return nil, malformed
		}
		keys = append(keys, newKey(secret))
	}
	if keys == nil {
		return nil, malformed
	}
	return keys, nil
}

// writeKeys has place put the finished file at path, so that it is never seen in part.
func writeKeys(path string, place func(from, to string) error, keys ...key) error {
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
	var text []byte
	for _, k := range keys {
		text = fmt.Appendf(text, "%x\n", k.secret)
	}
	_, err = f.Write(text)
	if err := errors.Join(err, inheritOwner(f, filepath.Join(dir.Name(), MasterKeyFile)), f.Sync(), f.Close()); err != nil {
		return err
	}
	if err := place(f.Name(), path); err != nil {
		return err
	}
	return dir.Sync()
}

// inheritOwner keeps a key that root writes readable for the server.
func inheritOwner(f *os.File, from string) error {
	if info, err := os.Stat(from); err == nil && os.Geteuid() == 0 {
		owner := info.Sys().(*syscall.Stat_t)
		return f.Chown(int(owner.Uid), int(owner.Gid))
	}
	return nil
}

// InFile reports whether the keys are in a file, which Extend and Trim can change.
func (m *Master) InFile() bool { return m.path != "" }

// Extend adds a new key to the file.
func (m *Master) Extend() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.keys = append(m.keys, newKey(random()))
	return writeKeys(m.path, os.Rename, m.keys...)
}

// Trim leaves only the last key in the file. It returns the files to which it has moved the others.
func (m *Master) Trim() (moved []string, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	last := len(m.keys) - 1
	for _, k := range m.keys[:last] {
		moved = append(moved, m.path+"."+k.fingerprint)
		if err := writeKeys(moved[len(moved)-1], os.Rename, k); err != nil {
			return nil, err
		}
	}
	return moved, writeKeys(m.path, os.Rename, m.keys[last])
}
