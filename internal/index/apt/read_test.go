package apt_test

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/index/apt"
)

const sampleRelease = `Suite: stable
Codename: orchard
Date: Sat, 04 Jul 2026 10:16:37 UTC
Valid-Until: Sat, 11 Jul 2026  12:00:00 +0200
Acquire-By-Hash: yes
Architectures: all amd64
MD5Sum:
 aa 10 main/binary-amd64/Packages
 bb 3 main/binary-amd64/Packages.xz
SHA256:
 CC 3 main/binary-amd64/Packages.xz
`

func TestReadRelease(t *testing.T) {
	r, err := apt.ReadRelease([]byte(sampleRelease))
	if err != nil {
		t.Fatal(err)
	}
	if !r.Date.Equal(time.Date(2026, 7, 4, 10, 16, 37, 0, time.UTC)) || !r.ValidUntil.Equal(time.Date(2026, 7, 11, 10, 0, 0, 0, time.UTC)) || !r.SeparateAll {
		t.Errorf("got %+v", r)
	}
	want := []apt.ListedFile{
		{Location: "main/binary-amd64/by-hash/SHA256/cc", Size: 3, Digest: "sha256:cc"},
		{Location: "main/binary-amd64/Packages.xz", Size: 3, Digest: "sha256:cc"},
		{Location: "main/binary-amd64/by-hash/MD5Sum/aa", Size: 10, Digest: "md5:aa"},
		{Location: "main/binary-amd64/Packages", Size: 10, Digest: "md5:aa"},
	}
	if got := r.Variants("main/binary-amd64/Packages"); !reflect.DeepEqual(got, want) {
		t.Errorf("variants are %+v", got)
	}
	for suite, want := range map[string]bool{"": true, "stable": true, "orchard": true, "orchard/updates": true, "orchard-proposed": false} {
		if r.Describes(suite) != want {
			t.Errorf("Describes(%q) is not %v", suite, want)
		}
	}
}

func TestReadReleaseRefuses(t *testing.T) {
	for text, want := range map[string]string{
		"Suite: stable\n": "no index",
		"Valid-Until: soon\nSHA256:\n a 1 Packages\n": "not a date",
		"SHA256:\n a big Packages\n":                  "SHA256",
		"<html>Welcome</html>":                        "line 1",
	} {
		if _, err := apt.ReadRelease([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: error %v lacks %q", text, err, want)
		}
	}
}

const samplePackages = `Package: plum
Version: 2:1.0-1
Architecture: amd64
Pre-Depends: fig (>= 1)
Filename: pool/plum.deb
Size: 7
MD5sum: aa
SHA256: BB

Package: fig
Version: 1
Architecture: all
`

func TestReadPackages(t *testing.T) {
	var (
		got  []pkginfo.Binary
		last error
	)
	for b, err := range apt.ReadPackages(strings.NewReader(samplePackages)) {
		if last = err; err == nil {
			got = append(got, b)
		}
	}
	want := []pkginfo.Binary{{
		Format: pkginfo.Deb, Name: "plum", Epoch: "2", Version: "1.0", Release: "1", Arch: "amd64", Source: "plum",
		PreRequires: []string{"fig (>= 1)"}, Location: "pool/plum.deb", Size: 7, Digest: "sha256:bb",
	}}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
	if last == nil || last.Error() != `line 10: package "fig" has no Filename field` {
		t.Errorf("error is %v", last)
	}
}

func FuzzReadIndex(f *testing.F) {
	f.Add(sampleRelease)
	f.Add(samplePackages)
	f.Fuzz(func(t *testing.T, text string) {
		if r, err := apt.ReadRelease([]byte(text)); err == nil {
			for _, file := range r.Variants("main/binary-amd64/Packages") {
				if file.Size < 0 {
					t.Errorf("accepted %+v", file)
				}
			}
		}
		for b, err := range apt.ReadPackages(strings.NewReader(text)) {
			if err == nil && (b.Name == "" || b.Location == "" || b.Size < 0) {
				t.Errorf("accepted %+v", b)
			}
		}
	})
}
