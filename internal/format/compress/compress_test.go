package compress

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"
)

var text = []byte(strings.Repeat("plums and figs, 0123456789\n", 500))

var tools = map[Format][]string{
	None: {"cat"}, Gzip: {"gzip"}, XZ: {"xz", "-0"}, LZMA: {"xz", "-0", "--format=lzma"}, Zstd: {"zstd"}, Bzip2: {"bzip2"},
}

func pipe(t testing.TB, data []byte, args ...string) []byte {
	t.Helper()
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Stdin = bytes.NewReader(data)
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v", args[0], err)
	}
	return out
}

func readAll(data []byte) ([]byte, error) {
	r, err := NewReader(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	defer r.Close()
	return io.ReadAll(LimitReader(r, 1<<20))
}

func TestNewReader(t *testing.T) {
	for format, tool := range tools {
		packed := pipe(t, text, tool...)
		if got := Sniff(packed); got != format {
			t.Errorf("%s is taken for %s", format, got)
		}
		if got, err := readAll(packed); err != nil || !bytes.Equal(got, text) {
			t.Errorf("%s: got %d bytes and %v", format, len(got), err)
		}
		if got, err := readAll(pipe(t, nil, tool...)); err != nil || len(got) > 0 {
			t.Errorf("empty %s: got %q and %v", format, got, err)
		}
		if format != LZMA { // which has no notion of several streams
			if got, err := readAll(bytes.Repeat(packed, 2)); err != nil || len(got) != 2*len(text) {
				t.Errorf("two %s streams: got %d bytes and %v", format, len(got), err)
			}
		}
		for n := SniffLen; n < len(packed) && format != None; n++ {
			if _, err := readAll(packed[:n]); err == nil || !strings.Contains(err.Error(), string(format)) {
				t.Errorf("%s cut to %d of %d bytes: got %v", format, n, len(packed), err)
			}
		}
	}
}

func TestHugeWindowIsRefused(t *testing.T) {
	for format, stream := range map[Format]string{
		LZMA: "\x5d\x00\x00\x00\x40\xff\xff\xff\xff\xff\xff\xff\xff\x00\x00\x00\x00\x00",
		Zstd: "\x28\xb5\x2f\xfd\x00\xa0\x01\x00\x00",
	} {
		if _, err := readAll([]byte(stream)); !overLimit(err) {
			t.Errorf("%s with a window of 1 GiB: got %v", format, err)
		}
	}
}

func TestLimitReader(t *testing.T) {
	for limit, want := range map[int64]string{0: "", 3: "plu", 4: "plum", 5: "plum"} {
		got, err := io.ReadAll(LimitReader(iotest.DataErrReader(strings.NewReader("plum")), limit))
		if _, over := errors.AsType[*LimitError](err); string(got) != want || over != (limit < 4) {
			t.Errorf("limit %d: got %q and %v", limit, got, err)
		}
	}
}

func TestCheck(t *testing.T) {
	var tarred, zipped bytes.Buffer
	tw, zw := tar.NewWriter(&tarred), zip.NewWriter(&zipped)
	_ = tw.WriteHeader(&tar.Header{Name: "plum", Size: int64(len(text))})
	member, _ := zw.CreateHeader(&zip.FileHeader{Name: "plum"})
	_, _ = io.MultiWriter(tw, member).Write(text)
	tw.Close()
	zw.Close()
	tgz := pipe(t, tarred.Bytes(), "gzip")
	flip := func(data []byte, i int) []byte {
		data = bytes.Clone(data)
		data[i] ^= 1
		return data
	}
	for _, c := range []struct {
		name string
		data []byte
		want string
	}{
		{"plum.tar.gz", tgz, ""},
		{"misnamed.tar.xz", tgz, ""},
		{"plum.zip", zipped.Bytes(), ""},
		{"plum.diff.gz", pipe(t, text, "gzip"), ""},
		{"plum.spec", tgz[:40], ""},
		{"cut.tgz", tgz[:len(tgz)-3], "unexpected EOF"},
		{"sum.tar.gz", flip(tgz, len(tgz)-6), "checksum"},
		{"cut.tar", tarred.Bytes()[:2000], "unexpected EOF"},
		{"page.tar.gz", text, "invalid tar header"},
		{"page.gz", text, "not compressed"},
		{"empty.tar.gz", nil, "empty"},
		{"sum.zip", flip(zipped.Bytes(), 100), "checksum"},
	} {
		file := filepath.Join(t.TempDir(), c.name)
		if err := os.WriteFile(file, c.data, 0o644); err != nil {
			t.Fatal(err)
		}
		f, err := os.Open(file)
		if err != nil {
			t.Fatal(err)
		}
		err = Check(c.name, f)
		f.Close()
		if (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.name, err, c.want)
		}
	}
}

func FuzzNewReader(f *testing.F) {
	for _, tool := range tools {
		f.Add(pipe(f, text[:100], tool...))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if got, err := readAll(data); Sniff(data) == None && err == nil && !bytes.Equal(got, data) {
			t.Errorf("plain data came back as %q", got)
		}
	})
}
