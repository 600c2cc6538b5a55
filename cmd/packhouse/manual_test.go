package main

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/spf13/cobra"
)

// manuals returns the directory of the pages, and the text of them all.
func manuals(t *testing.T) (dir, text string) {
	t.Setenv("SOURCE_DATE_EPOCH", "86400")
	dir = t.TempDir()
	root := rootCommand()
	root.SetArgs([]string{"manual", dir})
	if err := root.Execute(); err != nil {
		t.Fatal(err)
	}
	pages, _ := filepath.Glob(dir + "/*.1")
	for _, page := range pages {
		content, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		text += string(content)
	}
	return dir, text
}

func wantInManual(t *testing.T, page string, parts ...string) {
	t.Helper()
	cmd := exec.Command("man", "--warnings", "--local-file", page)
	var warnings strings.Builder
	cmd.Env, cmd.Stderr = append(os.Environ(), "LC_ALL=C.UTF-8", "MANWIDTH=200"), &warnings
	out, err := cmd.Output()
	if err != nil || warnings.Len() > 0 {
		t.Fatalf("man %s: %v: %s", page, err, &warnings)
	}
	for _, part := range parts {
		if !strings.Contains(strings.Join(strings.Fields(string(out)), " "), part) {
			t.Errorf("%q is not in:\n%s", part, out)
		}
	}
}

func TestManual(t *testing.T) {
	t.Setenv("HOME", "/home/builder")
	t.Setenv("XDG_DATA_HOME", "")
	dir, _ := manuals(t)
	wantInManual(t, dir+"/packhouse-serve.1", "packhouse-serve - Run the build service", "--listen ADDRESS", "PACKHOUSE_LISTEN",
		"(default ~/.local/share/packhouse)", "(default half the processors, at least 2)", "packhouse serve --demo", "1970-01-02")
	wantInManual(t, dir+"/packhouse-admin-password.1", "--database URL", "packhouse-admin(1)")
}

func TestManualKeepsTextAsText(t *testing.T) {
	const text = ".so plum\n'fig' \\fB100%s\n.TH ~^`"
	dir := t.TempDir()
	if err := writeManuals(&cobra.Command{Use: "odd", Short: "Odd", Long: text}, dir, time.Unix(0, 0)); err != nil {
		t.Fatal(err)
	}
	wantInManual(t, dir+"/odd.1", strings.ReplaceAll(text, "\n", " "))
}

// A variable that no flag has would be ignored without a word.
func TestExamplesNameRealVariables(t *testing.T) {
	_, known := manuals(t)
	known += " PACKHOUSE_MASTER_KEY "
	variable, found := regexp.MustCompile(`PACKHOUSE_[A-Z_]+`), 0
	for _, dir := range []string{"../../deploy/compose", "../../deploy/kubernetes", "../../packaging"} {
		err := filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() {
				return err
			}
			text, err := os.ReadFile(path)
			for _, name := range variable.FindAllString(string(text), -1) {
				if found++; !regexp.MustCompile(name + `\b`).MatchString(known) {
					t.Errorf("%s names %s, which no command reads", path, name)
				}
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	if found == 0 {
		t.Error("no example names a variable")
	}
}
