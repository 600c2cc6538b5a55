package main

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const resolvePackages = `Package: dpkg
Version: 1.21
Architecture: amd64
Essential: yes
Pre-Depends: libc6 (>= 2)

Package: libc6
Version: 2.36-9
Architecture: amd64

Package: build-essential
Version: 12.9
Architecture: all

Package: plum
Version: 2:1.0-1
Architecture: all
Depends: sugar

Package: beet
Version: 1
Architecture: all
Provides: sugar

Package: cane
Version: 0:1
Architecture: all
Provides: sugar

Package: fig
Version: 3
Architecture: armhf
`

const resolveSources = `Package: jam
Version: 1-1
Build-Depends: ghost <cross>, fig [any-arm]
Build-Depends-Arch: plum:native <!nocheck>
Build-Conflicts-Indep: beet

Package: pie
Version: 2
Build-Depends-Indep: plum (>= 3:1)

Package: tart
Version: 3
Build-Depends: plum (
`

func runResolve(t *testing.T, packages, sources string, args ...string) (string, error) {
	t.Helper()
	dir := t.TempDir()
	for name, text := range map[string]string{"packages": packages, "sources": sources} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
		args = append(args, "--"+name, filepath.Join(dir, name))
	}
	var out bytes.Buffer
	cmd := rootCommand()
	cmd.SetArgs(append([]string{"resolve", "--arch", "amd64"}, args...))
	cmd.SetOut(&out)
	err := cmd.ExecuteContext(t.Context())
	return out.String(), err
}

func TestResolveAnswers(t *testing.T) {
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	fmt.Fprint(w, resolvePackages)
	w.Close()
	const answers = `{"source":"jam","version":"1-1","packages":["build-essential=12.9","cane=0:1","dpkg=1.21","libc6=2.36-9","plum=2:1.0-1"]}
{"source":"pie","version":"2","error":"nothing provides plum (>= 3:1) (got plum 2:1.0-1)"}
{"source":"tart","version":"3","error":"`
	for _, c := range []struct{ summary, packages, args, want string }{
		{"as JSON", resolvePackages, "--json", answers},
		{"compressed, by OBS's name for the architecture", zipped.String(), "--json --arch x86_64", answers},
		{"on another architecture", resolvePackages, "--arch armhf", "jam 1-1: 4 packages\n  build-essential=12.9\n  cane=0:1\n  fig=3\n  plum=2:1.0-1\n" +
			"pie 2: unresolvable\n  nothing provides plum (>= 3:1) (got plum 2:1.0-1)\ntart 3: broken\n  "},
	} {
		t.Run(c.summary, func(t *testing.T) {
			got, err := runResolve(t, c.packages, resolveSources, strings.Fields(c.args)...)
			if err != nil || !strings.HasPrefix(got, c.want) || !strings.Contains(got, ") is missing") {
				t.Errorf("got %v and\n%s\nwant\n%s", err, got, c.want)
			}
		})
	}
}

func TestResolveKeepsTheOrderOfSources(t *testing.T) {
	const count = 5*resolveBatch + 1
	var sources strings.Builder
	for i := range count {
		fmt.Fprintf(&sources, "Package: s%d\nVersion: \"1\"\n\n", i)
	}
	out, err := runResolve(t, resolvePackages, sources.String(), "--json")
	lines := strings.Split(strings.TrimSpace(out), "\n")
	if err != nil || len(lines) != count {
		t.Fatalf("got %v and %d lines", err, len(lines))
	}
	for i, line := range lines {
		var got struct{ Source, Version string }
		if err := json.Unmarshal([]byte(line), &got); err != nil || got.Source != fmt.Sprint("s", i) || got.Version != `"1"` {
			t.Fatalf("line %d is %s: %v", i, line, err)
		}
	}
}

func TestResolveRefusesBadIndexes(t *testing.T) {
	for _, c := range []struct{ packages, sources, want string }{
		{"<html>", resolveSources, `packages: line 1: "<html>" is not of the form`},
		{"Package: plum\n", resolveSources, `packages: line 1: package "plum" has no Version field`},
		{"\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\x00cut short", resolveSources, "packages: "},
		{"", resolveSources, "packages has no package that installs on amd64"},
		{resolvePackages, "Package: jam\rVersion: 1\r", `sources: line 1: "jam\rVersion: 1" is not the name of a package`},
		{resolvePackages, "Package: jam\n\nVersion: 1\n", "sources: line 3: the Package field is missing"},
	} {
		if out, err := runResolve(t, c.packages, c.sources); err == nil || !strings.Contains(err.Error(), c.want) || out != "" {
			t.Errorf("got %v and %q, want %q", err, out, c.want)
		}
	}
}
