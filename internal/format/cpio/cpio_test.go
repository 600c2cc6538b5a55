package cpio

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"testing/iotest"
	"time"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func readAll(r io.Reader) (map[string]string, error) {
	files, archive := map[string]string{}, NewReader(r)
	for {
		h, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return files, nil
		} else if err != nil {
			return nil, err
		}
		content, err := io.ReadAll(archive)
		if err != nil {
			return nil, err
		}
		files[h.Name] = string(content)
	}
}

// sample has names and sizes that need every amount of padding.
var sample = map[string]string{"a": "", "bb": "1", "ccc": "22", "dddd": "333", "plüm fig": "ripe"}

func write(t testing.TB, files map[string]string) []byte {
	var b bytes.Buffer
	w := NewWriter(&b)
	for name, content := range files {
		check(t, w.Add(name, int64(len(content)), strings.NewReader(content)))
	}
	check(t, w.Close())
	return b.Bytes()
}

func TestWithGNUCpio(t *testing.T) {
	dir := t.TempDir()
	run := func(input []byte, args ...string) []byte {
		cmd := exec.Command("cpio", args...)
		cmd.Dir, cmd.Stdin = dir, bytes.NewReader(input)
		out, err := cmd.Output()
		check(t, err)
		return out
	}
	archive := write(t, sample)
	run(archive, "-i")
	for name, want := range sample {
		if got, err := os.ReadFile(filepath.Join(dir, name)); err != nil || string(got) != want {
			t.Errorf("%s holds %q, %v", name, got, err)
		}
	}
	for _, format := range []string{"newc", "crc"} {
		theirs := run(run(archive, "-t"), "-o", "-H", format)
		if got, err := readAll(iotest.DataErrReader(iotest.HalfReader(bytes.NewReader(theirs)))); !reflect.DeepEqual(got, sample) {
			t.Errorf("%s: got %q, %v", format, got, err)
		}
		_, err := readAll(bytes.NewReader(bytes.Replace(theirs, []byte("ripe"), []byte("sour"), 1)))
		if (err != nil) != (format == "crc") {
			t.Errorf("%s with changed content: %v", format, err)
		}
	}
}

func TestHeadersSurvive(t *testing.T) {
	var b bytes.Buffer
	var headers []Header
	w := NewWriter(&b)
	for _, mode := range []fs.FileMode{
		0o644, 0o755 | fs.ModeSetuid, 0o755 | fs.ModeSetgid, 0o777 | fs.ModeDir | fs.ModeSticky,
		fs.ModeSymlink, fs.ModeNamedPipe, fs.ModeSocket, fs.ModeDevice, fs.ModeDevice | fs.ModeCharDevice,
	} {
		h := Header{Name: "plum", Mode: mode, Size: 3, ModTime: time.Unix(1<<31+5, 0).UTC(), UID: 1, GID: 2, Inode: 3, Links: 4}
		headers = append(headers, h)
		check(t, w.WriteHeader(&h))
		_, err := w.Write([]byte("fig"))
		check(t, err)
	}
	check(t, w.Close())
	r := NewReader(&b)
	for _, want := range headers {
		if got, err := r.Next(); err != nil || *got != want {
			t.Fatalf("got %+v, %v; want %+v", got, err, want)
		}
	}
	if _, err := r.Next(); !errors.Is(err, io.EOF) {
		t.Errorf("at the end: %v", err)
	}
}

func TestReaderRefuses(t *testing.T) {
	good := string(write(t, map[string]string{"plum": "ripe!"}))
	for size := range len(good) {
		if _, err := readAll(strings.NewReader(good[:size])); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Fatalf("cut at %d: %v", size, err)
		}
	}
	const nameSize = len(magicPlain) + fNameSize*fieldSize
	for archive, want := range map[string]string{
		"070707" + good[6:]:                              "not the start of a newc entry",
		"07070X" + good[6:]:                              "not the start of a newc entry",
		"070701-" + good[7:]:                             "not a hex number",
		good[:nameSize] + "ffffffff" + good[nameSize+8:]: "longer than 4096",
		good[:nameSize] + "00000004" + good[nameSize+8:]: "has no end",
	} {
		if _, err := readAll(strings.NewReader(archive)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestWriterRefuses(t *testing.T) {
	for want, misuse := range map[string]func(*Writer) error{
		"cannot be named": func(w *Writer) error { return w.WriteHeader(&Header{Name: trailer}) },
		"holds at most":   func(w *Writer) error { return w.WriteHeader(&Header{Name: "plum", Size: MaxSize + 1}) },
		"lacks 2 bytes":   func(w *Writer) error { return w.Add("plum", 5, strings.NewReader("fig")) },
		"is closed":       func(w *Writer) error { return errors.Join(w.Close(), w.WriteHeader(&Header{Name: "plum"})) },
		"is longer": func(w *Writer) error {
			check(t, w.WriteHeader(&Header{Name: "plum", Size: 2}))
			_, err := w.Write([]byte("fig"))
			return err
		},
	} {
		if err := misuse(NewWriter(io.Discard)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzReader(f *testing.F) {
	f.Add(write(f, sample))
	f.Fuzz(func(t *testing.T, data []byte) {
		if files, err := readAll(bytes.NewReader(data)); err == nil {
			if again, err := readAll(bytes.NewReader(write(t, files))); !reflect.DeepEqual(again, files) {
				t.Errorf("%q became %q, %v", files, again, err)
			}
		}
	})
}
