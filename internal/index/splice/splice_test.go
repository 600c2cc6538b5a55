package splice

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strings"
	"testing"
)

var decoders = map[Codec][]string{Plain: {"cat"}, Gzip: {"gzip", "-d"}, Zstd: {"zstd", "-d"}}

func TestVersionsDecompress(t *testing.T) {
	for codec, decoder := range decoders {
		random := rand.New(rand.NewPCG(1, 2))
		texts := make([][]byte, 7)
		var last []byte
		var layout Layout
		for version := range 12 {
			f := File{Codec: codec, Fresh: make([]*Piece, len(texts)), Previous: bytes.NewReader(last), PreviousLayout: layout}
			f.Head, f.Tail = bytes.Repeat([]byte("<"), version%3), bytes.Repeat([]byte(">"), version%2)
			for i := range texts {
				if version == 0 || random.IntN(3) == 0 {
					texts[i] = []byte(strings.Repeat(string(rune('a'+version))+" plum\n", random.IntN(3)*random.IntN(30000)))
					f.Fresh[i] = new(codec.Compress(texts[i]))
				}
			}
			var content io.Reader
			content, layout = f.Join()
			last, _ = io.ReadAll(content)
			want := slices.Concat(f.Head, bytes.Join(texts, nil), f.Tail)

			cmd := exec.CommandContext(t.Context(), decoder[0], decoder[1:]...)
			cmd.Stdin = bytes.NewReader(last)
			if got, err := cmd.Output(); err != nil || !bytes.Equal(got, want) || layout.TextSize != int64(len(want)) {
				t.Fatalf("%q, version %d: %d bytes, stated %d, want %d: %v", codec, version, len(got), layout.TextSize, len(want), err)
			}
		}
	}
}

func TestGzipIsOneMember(t *testing.T) {
	content, _ := File{Codec: Gzip, Fresh: []*Piece{new(Gzip.Compress([]byte("plum"))), new(Gzip.Compress([]byte("fig")))}}.Join()
	r, err := gzip.NewReader(content)
	if err != nil {
		t.Fatal(err)
	}
	r.Multistream(false)
	if got, err := io.ReadAll(r); err != nil || string(got) != "plumfig" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestPreviousCutShort(t *testing.T) {
	content, _ := File{Fresh: []*Piece{nil}, Previous: strings.NewReader("plu"), PreviousLayout: Layout{Chunks: []Chunk{{Size: 4}}}}.Join()
	if _, err := io.ReadAll(content); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("got %v", err)
	}
}
