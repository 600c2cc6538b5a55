package upkeep

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"iter"
	"sync"
	"unicode/utf8"

	"github.com/klauspost/compress/zstd"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
)

// storedTable is a table in an archive: its rows in the order of their keys, one JSON array a
// line, in compressed chunks. Bytes are in base64, and text that is not UTF-8 is that in a list.
type storedTable struct {
	db.Table
	Count  int64     `json:"rows"`
	Chunks []blob.ID `json:"chunks,omitempty"`
}

// A row's own content decides whether a chunk ends with it. So a change alters one chunk, and the
// next backup finds the others stored.
const minChunk, meanChunk, maxChunk = 64 << 10, 1 << 20, 8 << 20

// Neither fails with these options.
var (
	packer = sync.OnceValue(func() *zstd.Encoder {
		e, _ := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1))
		return e
	})
	unpacker = sync.OnceValue(func() *zstd.Decoder {
		d, _ := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxMemory(2<<30))
		return d
	})
)

// chunker makes a storedTable of rows.
type chunker struct {
	storedTable
	keep func(chunk []byte) (blob.ID, error)
	text []byte
}

func (c *chunker) add(row []any) error {
	for i, value := range row {
		if text, ok := value.(string); ok && !utf8.ValidString(text) {
			row[i] = [][]byte{[]byte(text)}
		}
	}
	line, err := json.Marshal(row)
	if err != nil {
		return err
	}
	c.text = append(append(c.text, line...), '\n')
	if c.Count++; len(c.text) >= maxChunk || len(c.text) >= minChunk && int(crc32.ChecksumIEEE(line)%meanChunk) < len(line) {
		return c.flush()
	}
	return nil
}

func (c *chunker) flush() error {
	if len(c.text) == 0 {
		return nil
	}
	id, err := c.keep(packer().EncodeAll(c.text, nil))
	c.Chunks, c.text = append(c.Chunks, id), c.text[:0]
	return err
}

// read yields the rows. An error is the last thing that it yields.
func (t *storedTable) read(ctx context.Context, store blob.Store) iter.Seq2[[]any, error] {
	return func(yield func([]any, error) bool) {
		var count int64
		for _, id := range t.Chunks {
			rows, err := t.readChunk(ctx, store, id)
			if err != nil {
				yield(nil, fmt.Errorf("read the part %s of the backup's table %s: %w", id, t.Name, err))
				return
			}
			for _, row := range rows {
				if count++; !yield(row, nil) {
					return
				}
			}
		}
		if count != t.Count {
			yield(nil, fmt.Errorf("the backup has %d rows of table %s, not %d", count, t.Name, t.Count))
		}
	}
}

func (t *storedTable) readChunk(ctx context.Context, store blob.Store, id blob.ID) (rows [][]any, err error) {
	text, err := readVerified(ctx, store, id)
	if err == nil {
		text, err = unpacker().DecodeAll(text, nil)
	}
	if err != nil {
		return nil, err
	}
	lines := json.NewDecoder(bytes.NewReader(text))
	for lines.UseNumber(); ; {
		var row []any
		if err := lines.Decode(&row); errors.Is(err, io.EOF) {
			return rows, nil
		} else if err != nil {
			return nil, err
		}
		if len(row) != len(t.Fields) {
			return nil, fmt.Errorf("a row has %d values", len(row))
		}
		for i, f := range t.Fields {
			if row[i], err = decode(row[i], f.Type); err != nil {
				return nil, fmt.Errorf("column %s: %w", f.Name, err)
			}
		}
		rows = append(rows, row)
	}
}

func decode(value any, as db.Type) (any, error) {
	switch v := value.(type) {
	case json.Number:
		if as == db.TypeReal {
			return v.Float64()
		}
		return v.Int64()
	case string:
		if as == db.TypeBytes {
			return base64.StdEncoding.DecodeString(v)
		}
	case []any:
		text, err := base64.StdEncoding.DecodeString(fmt.Sprint(v...))
		return string(text), err
	}
	return value, nil
}
