package dsc

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"crypto/md5"
	"crypto/sha256"
	"fmt"
	"io"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/fixture/debian"
	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/format/prjconf"
	"github.com/packhouse-build/packhouse/internal/recipe"
)

// files maps names to contents.
type files map[string]string

// with returns f with more files. Those that are empty are removed.
func (f files) with(more files) files {
	f = maps.Clone(f)
	maps.Copy(f, more)
	maps.DeleteFunc(f, func(_, content string) bool { return content == "" })
	return f
}

func (f files) input() recipe.Input {
	in := recipe.Input{
		Config: &prjconf.Config{Arch: "x86_64"},
		Open:   func(name string) (io.ReadCloser, error) { return io.NopCloser(strings.NewReader(f[name])), nil },
	}
	for _, name := range slices.Sorted(maps.Keys(f)) {
		data := []byte(f[name])
		in.Files = append(in.Files, recipe.File{
			Name: name, Size: int64(len(data)), MD5: fmt.Sprintf("%x", md5.Sum(data)), SHA256: fmt.Sprintf("%x", sha256.Sum256(data)),
		})
		if strings.HasSuffix(name, ".dsc") {
			in.File = name
		}
	}
	return in
}

// listed returns f with a plum.dsc that has the fields and lists all of f.
func (f files) listed(fields string) files {
	md5s, sha256s := "Files:\n", "Checksums-Sha256:\n"
	for _, file := range f.input().Files {
		md5s += fmt.Sprintf(" %s %d %s\n", file.MD5, file.Size, file.Name)
		sha256s += fmt.Sprintf(" %s %d %s\n", file.SHA256, file.Size, file.Name)
	}
	return f.with(files{"plum.dsc": fields + sha256s + md5s})
}

func (f files) tar() string {
	var b bytes.Buffer
	w := tar.NewWriter(&b)
	for _, name := range slices.Sorted(maps.Keys(f)) {
		_ = w.WriteHeader(&tar.Header{Name: name, Mode: 0o644, Size: int64(len(f[name])), ModTime: committed})
		_, _ = io.WriteString(w, f[name])
	}
	w.Close()
	return b.String()
}

func (f files) tgz() string { return gz(f.tar()) }

func gz(text string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = io.WriteString(w, text)
	w.Close()
	return b.String()
}

var committed = time.Date(2025, 3, 4, 5, 6, 7, 0, time.UTC)

func release(r string) recipe.Build {
	return recipe.Build{Release: r, Time: committed, DistURL: "obs://test/home:fig/standard/" + r + "-plum"}
}

// box carries out a script in a real Debian root, as a worker would.
type box struct {
	*debian.Overlay
	t      *testing.T
	script *job.Script
}

func newBox(t *testing.T, sources files, b recipe.Build) *box {
	t.Helper()
	script, err := Kind{}.Script(sources.input(), b)
	if err != nil {
		t.Fatal(err)
	}
	x := &box{debian.NewOverlay(t, debian.Root(t, "build-essential", "debhelper", "fakeroot")), t, script}
	for name, content := range sources {
		x.WriteFile(path.Join(script.SourceDir, name), []byte(content))
	}
	for name, content := range script.Files {
		x.WriteFile(name, content)
	}
	x.Run("chown", "-R", fmt.Sprintf("%d:%[1]d", job.UID), job.Home)
	return x
}

func (x *box) try(s job.Step) (string, error) {
	id := fmt.Sprint(job.UID)
	args := []string{"setpriv", "--reuid", id, "--regid", id, "--clear-groups", "env", "-C", s.Dir, "HOME=" + job.Home}
	out, err := x.Command(slices.Concat(args, s.Env, s.Args)...).CombinedOutput()
	return string(out), err
}

func (x *box) run(steps ...job.Step) {
	x.t.Helper()
	for _, s := range steps {
		if out, err := x.try(s); err != nil {
			x.t.Fatalf("%s: %v\n%s", s.Title, err, out)
		}
	}
}

func (x *box) results() files {
	results := files{}
	for _, pattern := range x.script.Outputs {
		matches, _ := filepath.Glob(x.Path(pattern))
		for _, file := range matches {
			results[filepath.Base(file)] = readFile(x.t, file)
		}
	}
	return results
}

// tree returns the content of a file in the directory where the build runs.
func (x *box) tree(name string) string {
	data, _ := os.ReadFile(x.Path(path.Join(x.script.Steps[1].Dir, name)))
	return string(data)
}

func readFile(t *testing.T, name string) string {
	t.Helper()
	data, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func (f files) names() string { return strings.Join(slices.Sorted(maps.Keys(f)), " ") }
