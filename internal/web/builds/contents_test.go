package builds

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func TestContentsOfADeb(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{
		"DEBIAN/control": "Package: plum\nVersion: 1-1\nArchitecture: all\nMaintainer: Packhouse\nDepends: a (>= 1) | b, c\nDescription: A fruit\n One.\n .\n Two.\n",
		"opt/a":          "", "opt/b": "four", "opt/c": "",
	} {
		path := filepath.Join(dir, "tree", name)
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if out, err := exec.CommandContext(t.Context(), "dpkg-deb", "--root-owner-group", "--build", filepath.Join(dir, "tree"), filepath.Join(dir, "plum.deb")).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	data, err := os.ReadFile(filepath.Join(dir, "plum.deb"))
	if err != nil {
		t.Fatal(err)
	}
	c := &contents{filter: "/opt/", skip: 1, room: 1}
	if err := c.readDeb(bytes.NewReader(data)); err != nil {
		t.Fatal(err)
	}
	got := fmt.Sprintf("%s|%s|%v|%s %d|%t", c.Summary, strings.TrimSpace(c.Description), c.Relations, c.Files[0].Path, c.Files[0].Size, c.more)
	if want := "A fruit|One.\n\nTwo.|[{Depends [a (>= 1) | b c] 0}]|/opt/b 4|true"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
