package seal

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func load(t *testing.T, dir string) *Master {
	t.Helper()
	m, err := MasterKey(dir)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestMasterKey(t *testing.T) {
	dir := t.TempDir()
	sealed := load(t, dir).Seal([]byte("plum"), "test")
	path := filepath.Join(dir, MasterKeyFile)
	if info, err := os.Stat(path); err != nil || info.Mode() != 0o600 {
		t.Errorf("the file is %v, %v", info, err)
	}
	if files, _ := os.ReadDir(dir); len(files) != 1 {
		t.Errorf("the key is not alone: %v", files)
	}
	if _, err := load(t, dir).Open(sealed, "other"); err == nil {
		t.Error("a secret was opened for another purpose")
	}
	text, _ := os.ReadFile(path)
	t.Setenv(MasterKeyVariable, string(text))
	if secret, err := load(t, "/nonexistent").Open(sealed, "test"); string(secret) != "plum" {
		t.Errorf("got %q, %v", secret, err)
	}
	t.Setenv(MasterKeyVariable, "abcd")
	if _, err := MasterKey(dir); err == nil || !strings.Contains(err.Error(), "PACKHOUSE_MASTER_KEY is not 64 hex digits") {
		t.Errorf("got %v", err)
	}
}

func TestDerive(t *testing.T) {
	dir := t.TempDir()
	key := load(t, dir).Derive("a")
	if !bytes.Equal(key, load(t, dir).Derive("a")) {
		t.Error("the key does not last")
	}
	if bytes.Equal(key, load(t, dir).Derive("b")) || bytes.Equal(key, Ephemeral().Derive("a")) {
		t.Error("the key is not one of its purpose and its master")
	}
}

func TestKeysAsEditorsWriteThem(t *testing.T) {
	a, b := strings.Repeat("1a", 32), strings.Repeat("2B", 32)
	for text, want := range map[string]int{
		a: 1, "\uFEFF" + a + "\r\n": 1, a + "," + b: 2, " " + a + ", " + b + "\n\n": 2, a + "\r\n" + b + "\r\n": 2,
		"": 0, "\n": 0, a + b: 0, a[1:]: 0, `"` + a + `"`: 0, a + "\n# old": 0,
	} {
		if keys, err := parseKeys(text, "a test"); len(keys) != want || (err != nil) != (want == 0) {
			t.Errorf("%q: got %d keys, %v", text, len(keys), err)
		}
	}
}
