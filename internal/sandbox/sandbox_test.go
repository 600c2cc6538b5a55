package sandbox

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

// Commands in real roots, and limits, are tested through package worker.

func TestMain(m *testing.M) {
	Init()
	os.Exit(m.Run())
}

var (
	writeFunc = Define("test.write", func(_ context.Context, files map[string]string, _ []*os.File) (none struct{}, _ []*os.File, err error) {
		for name, content := range files {
			if target, ok := strings.CutPrefix(content, "-> "); ok {
				err = errors.Join(err, os.Symlink(target, name))
			} else {
				err = errors.Join(err, os.WriteFile(name, []byte(content), 0o644))
			}
		}
		return none, nil, err
	})
	readFunc = Define("test.read", func(_ context.Context, name string, _ []*os.File) (string, []*os.File, error) {
		data, err := os.ReadFile(name)
		return string(data), nil, err
	})
	exitFunc = Define("test.exit", func(context.Context, struct{}, []*os.File) (struct{}, []*os.File, error) {
		panic("last words")
	})
	// stubbornFunc says that it runs, and then ignores its context.
	stubbornFunc = Define("test.stubborn", func(_ context.Context, _ struct{}, files []*os.File) (struct{}, []*os.File, error) {
		fmt.Fprint(files[0], "x")
		select {}
	})
)

func newHost(t *testing.T) *Host {
	t.Helper()
	h, err := New(t.Context(), t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	return h
}

func start(t *testing.T, h *Host, c Config, files map[string]string) *Box {
	t.Helper()
	if err := h.MakeStore(c.Store); err != nil {
		t.Fatal(err)
	}
	b, err := h.Start(t.Context(), c)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(b.Close)
	if _, _, err := writeFunc.Call(t.Context(), b, files); err != nil {
		t.Fatal(err)
	}
	return b
}

func TestStoresStack(t *testing.T) {
	h := newHost(t)
	start(t, h, Config{Store: "low"}, map[string]string{"/a": "low", "/b": "low"}).Close()
	start(t, h, Config{Store: "high", Layers: []string{"low"}}, map[string]string{"/b": "high"}).Close()
	start(t, h, Config{Store: "spoiler", Layers: []string{"low", "high"}}, map[string]string{"/a": "spoilt", "/b": "spoilt"})
	b := start(t, h, Config{Store: "top", Layers: []string{"low", "high"}}, nil)
	for name, want := range map[string]string{"/a": "low", "/b": "high"} {
		if got, _, err := readFunc.Call(t.Context(), b, name); got != want {
			t.Errorf("%s has %q, want %q: %v", name, got, want, err)
		}
	}
	if _, _, err := readFunc.Call(t.Context(), b, h.dir); err == nil || errors.Is(err, ErrGone) || !strings.Contains(err.Error(), "no such file") {
		t.Errorf("reading the host's directory: %v", err)
	}
}

func TestMountPointsFollowNoLinks(t *testing.T) {
	h, outside := newHost(t), t.TempDir()
	start(t, h, Config{Store: "low"}, map[string]string{"/home": "-> " + outside}).Close()
	if err := h.MakeStore("kept"); err != nil {
		t.Fatal(err)
	}
	mounts := []Mount{{Source: "kept", Target: "/home/cache", IsStore: true}}
	start(t, h, Config{Store: "top", Layers: []string{"low"}, Mounts: mounts}, map[string]string{"/home/cache/x": "x"})
	_, err := os.Stat(filepath.Join(h.dir, "kept", contentDir, "x"))
	if strays, _ := os.ReadDir(outside); err != nil || len(strays) > 0 {
		t.Errorf("%v; outside: %v", err, strays)
	}
}

func TestBoxThatEnds(t *testing.T) {
	b := start(t, newHost(t), Config{Store: "top"}, nil)
	for range 2 {
		if _, _, err := exitFunc.Call(t.Context(), b, struct{}{}); !errors.Is(err, ErrGone) {
			t.Errorf("got %v", err)
		}
	}
}

func TestCancelledCallEnds(t *testing.T) {
	b := start(t, newHost(t), Config{Store: "top"}, nil)
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer closeAll([]*os.File{r, w})
	ctx, cancel := context.WithCancelCause(t.Context())
	enough := errors.New("enough")
	go func() {
		_, _ = r.Read(make([]byte, 1))
		cancel(enough)
	}()
	if _, _, err := stubbornFunc.Call(ctx, b, struct{}{}, w); !errors.Is(err, enough) {
		t.Errorf("got %v", err)
	}
}

func TestAdvice(t *testing.T) {
	for _, c := range []struct {
		err      error
		settings map[string]string
		want     string
	}{
		{unix.ENOSPC, map[string]string{"user.max_user_namespaces": "0"}, "sysctl user.max_user_namespaces="},
		{unix.ENOSPC, nil, "make room in /data"},
		{errors.New("mount overlay on root: invalid argument"), nil, "/data on a local file system"},
		{unix.EPERM, nil, "a container must allow them"},
	} {
		if got := advice(c.err, "/data", func(name string) string { return c.settings[name] }); !strings.Contains(got, c.want) {
			t.Errorf("%v: got %q, want %q", c.err, got, c.want)
		}
	}
}

func TestSubordinateRange(t *testing.T) {
	for table, want := range map[string]uint64{
		"":                          0,
		"me:100000:65536":           100000,
		"1000:200000:70000\r\n":     200000,
		"me:1:10\nme:300000:65536":  300000,
		"# me\n\nmen:100000:65536":  0,
		"me:0:65536":                0,
		"me:x:65536\nme:-1:65536\n": 0,
	} {
		if got, ok := subordinateRange(table, "me", "1000"); got != want || ok != (want > 0) {
			t.Errorf("%q: got %d, want %d", table, got, want)
		}
	}
}

func FuzzSubordinateRange(f *testing.F) {
	f.Add("me:100000:65536\nyou:165536:65536\n")
	f.Fuzz(func(t *testing.T, table string) {
		if first, ok := subordinateRange(table, "me", "1000"); ok && (first == 0 || freeRange(table) < first+idCount) {
			t.Errorf("%d is taken, and %d is free", first, freeRange(table))
		}
	})
}
