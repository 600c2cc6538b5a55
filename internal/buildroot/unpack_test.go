package buildroot

import (
	"archive/tar"
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/sandbox"
)

// tarOf takes "DIR/", "LINK -> TARGET", "HARD == FILE" and "FILE: CONTENT".
func tarOf(t *testing.T, members ...string) []byte {
	t.Helper()
	var out bytes.Buffer
	w := tar.NewWriter(&out)
	for _, m := range members {
		h, content := &tar.Header{Name: m, Typeflag: tar.TypeDir, Mode: 0o755}, ""
		if name, text, ok := strings.Cut(m, ": "); ok {
			h.Name, h.Typeflag, h.Size, content = name, tar.TypeReg, int64(len(text)), text
		} else if name, target, ok := strings.Cut(m, " -> "); ok {
			h.Name, h.Typeflag, h.Linkname = name, tar.TypeSymlink, target
		} else if name, target, ok := strings.Cut(m, " == "); ok {
			h.Name, h.Typeflag, h.Linkname = name, tar.TypeLink, target
		}
		must(t, w.WriteHeader(h))
		_, _ = io.WriteString(w, content)
	}
	must(t, w.Close())
	return out.Bytes()
}

func debOf(t *testing.T, members ...string) []byte {
	t.Helper()
	out := []byte("!<arch>\n")
	add := func(name string, content []byte) {
		out = fmt.Appendf(out, "%-16s%-12d%-6d%-6d%-8d%-10d`\n%s", name, 0, 0, 0, 644, len(content), content)
	}
	add("debian-binary", []byte("2.0\n"))
	add("control.tar", tarOf(t, "./control: Package: plum\nVersion: 1\nArchitecture: all\n"))
	add("data.tar", tarOf(t, members...))
	return out
}

var catFunc = sandbox.Define("test.cat", func(_ context.Context, name string, _ []*os.File) (string, []*os.File, error) {
	if target, err := os.Readlink(name); err == nil {
		return "-> " + target, nil, nil
	}
	data, err := os.ReadFile(name)
	return string(data), nil, err
})

// unpacked returns the box of a first layer before the package manager runs.
func unpacked(t *testing.T, debs ...[]byte) (*sandbox.Box, error) {
	t.Helper()
	b := open(t, t.TempDir(), 0)
	t.Cleanup(b.Close)
	must(t, b.host.MakeStore("store"))
	must(t, os.Mkdir(b.cache.path("packages"), 0o755))
	in := installation{Format: pkginfo.Deb, First: true}
	for i, content := range debs {
		name := fmt.Sprintf("p%d.deb", i)
		must(t, os.WriteFile(b.cache.path("packages/"+name), content, 0o644))
		in.Packages = append(in.Packages, job.Package{File: job.File{Name: name}, Preinstall: true})
	}
	box, err := b.host.Start(t.Context(), sandbox.Config{Store: "store", Mounts: []sandbox.Mount{{Source: "packages", Target: packageDir}}})
	must(t, err)
	t.Cleanup(box.Close)
	_, _, err = prepareFunc.Call(t.Context(), box, in)
	return box, err
}

func TestUnpack(t *testing.T) {
	outside := t.TempDir()
	must(t, os.Chmod(outside, 0o777))
	box, err := unpacked(t,
		debOf(t, "./bin/", "./bin/sh: shell", "./bin/rsh == ./bin/sh", "./lib/", "./lib/libc.so: c", "./usr/sbin/ldconfig: early", "./etc/both: first"),
		debOf(t, "./usr/sbin -> bin", "./lib -> usr/lib", "./var/run -> ../run", "./var/run/pid: 1", "./etc/both: second"),
		debOf(t, "./out -> "+outside, "./out/through-link: x", "./../../climbed: y", "./usr/share/doc/a: doc", "./usr/b == ./usr/share/doc/a"),
	)
	must(t, err)
	for name, want := range map[string]string{
		"/bin": "-> usr/bin", "/usr/bin/sh": "shell", "/bin/rsh": "shell", "/usr/lib/libc.so": "c", "/usr/bin/ldconfig": "early",
		"/run/pid": "1", "/etc/both": "second", outside + "/through-link": "x", "/climbed": "y",
	} {
		if got, _, err := catFunc.Call(t.Context(), box, name); got != want {
			t.Errorf("%s has %q, want %q: %v", name, got, want, err)
		}
	}
	if strays, _ := os.ReadDir(outside); len(strays) > 0 {
		t.Errorf("the host has %v", strays)
	}
}

func TestUnpackRefuses(t *testing.T) {
	whole := debOf(t, "./a: "+strings.Repeat("x", 4000))
	for want, content := range map[string][]byte{
		"p0.deb: ":                          whole[:len(whole)-3000],
		"too many levels of symbolic links": debOf(t, "./a -> b", "./b -> a", "./a/x: x"),
		"cannot unpack /a/x":                debOf(t, "./a: file", "./a/x: x"),
	} {
		if _, err := unpacked(t, content); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
