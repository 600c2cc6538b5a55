package upkeep

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
)

// holder is a column whose blobs must exist.
type holder struct {
	// rows is a table, as r, and perhaps a condition.
	rows, column string
	at           locator
	// size and md5 are what the row says of a blob that the column is the ID of, if anything.
	size, md5 string
	// fields is set if the column is JSON, and names those that hold IDs, at any depth.
	fields []string
	// packed says that the JSON is compressed.
	packed bool
}

var blobFields = []string{"blob"}

// revisionsOfTree names a row of source_trees.
const revisionsOfTree = `COALESCE((SELECT 'revision ' || MAX(v.rev) FROM source_revisions v JOIN packages k ON k.id = v.package
	WHERE v.package = r.package AND v.srcmd5 = r.srcmd5 AND v.generation = k.generation), 'sources ' || r.srcmd5)`

var holders = []holder{
	{rows: `source_files r`, column: `blob`, size: `size`, md5: `md5`, at: inPackage(`r.package`, `'file ' || r.name || ' with the MD5 ' || r.md5`)},
	{rows: `source_trees r`, column: `files`, fields: blobFields, at: inPackage(`r.package`, revisionsOfTree)},
	{rows: `source_uploads r`, column: `files`, fields: blobFields, at: inPackage(`r.package`, `'the upload revision'`)},

	{rows: `mirrors r WHERE index_blob <> ''`, column: `index_blob`, at: inProject(`r.project_id`, `'the index of the mirror of ' || r.repository || '/' || r.arch`)},
	{rows: `mirror_files r`, column: `blob`, size: `size`, at: locator{what: `'the mirrored package ' || r.digest`}},

	{rows: `builds r WHERE log <> ''`, column: `log`, size: `log_size`, at: inBuild(`r.id`, `'its log'`)},
	{rows: `builds r WHERE ended = 0`, column: `inputs`, fields: []string{"blob", "sha256"}, packed: true, at: inBuild(`r.id`, `'its inputs'`)},
	{rows: `build_files r`, column: `blob`, size: `size`, at: inBuild(`r.build`, `'file ' || r.name`)},
	{rows: `build_uploads r`, column: `info`, fields: []string{"digest"}, at: inTarget(`r.target`, ``, `'an uploaded package'`)},

	{rows: `publish_offers r`, column: `files`, fields: blobFields, at: inRepository(`r.repository`, `'the offer of ' || r.package`)},
	{rows: `publish_items r WHERE NOT freed`, column: `details`, fields: blobFields, at: inRepository(`r.repository`, `'the record of ' || r.name`)},
	{rows: `publish_files r WHERE content IS NULL`, column: `sha256`, size: `size`, at: inRepository(`r.repository`, `'file ' || r.path || ' of publication ' || r.added`)},
	{rows: `publish_summaries r`, column: `summary`, fields: blobFields, at: inRepository(`r.repository`, `'the last indexes'`)},
	{rows: `publish_history r`, column: `documents`, fields: blobFields, at: inRepository(`r.repository`, `'the documents of publication ' || r.serial`)},
	{rows: `release_binaries r`, column: `blob`, at: inProject(`r.project`, `'the release of ' || r.repository || '/' || r.path`)},
}

// reminiscences are the columns that may name a blob which is gone. The hashes in all others keep
// a blob, whether holders has the column or not.
var reminiscences = []string{
	"builds.inputs",         // holders has it while the build runs
	"publish_items.details", // holders has it until it is freed
	"build_files.origin",    // only compared
	"upkeep_unused.subject",
}

// reference is one mention of a blob.
type reference struct {
	Place
	blob blob.ID
	// size is -1 and md5 is empty where the row does not say.
	size int64
	md5  string
	// broken is set, and blob is not, for a row that cannot be understood.
	broken error
}

// eachReference calls fn for all that holders name. Without placed, it saves finding their Place.
func eachReference(ctx context.Context, q db.Querier, placed bool, fn func(reference)) error {
	for _, h := range holders {
		if !placed {
			h.at = locator{}
		}
		query := `SELECT ` + h.at.columns() + `, r.` + h.column + `, ` + cmp.Or(h.size, `-1`) + `, ` + cmp.Or(h.md5, `''`) + ` FROM ` + h.rows
		err := db.Each(ctx, q, func(row db.Row) error {
			var (
				ref   reference
				value []byte
			)
			if err := row.Scan(append(ref.columns(), &value, &ref.size, &ref.md5)...); err != nil {
				return err
			}
			h.read(ref, value, func(ref reference) {
				if ref.broken == nil && !ref.blob.Valid() {
					ref.blob, ref.broken = "", fmt.Errorf("%.80q names no blob", ref.blob)
				}
				fn(ref)
			})
			return nil
		}, query)
		if err != nil {
			return fmt.Errorf("read the blobs of %s: %w", strings.Fields(h.rows)[0], err)
		}
	}
	return nil
}

func (h holder) read(ref reference, value []byte, fn func(reference)) {
	if h.fields == nil {
		ref.blob = blob.ID(value)
		fn(ref)
		return
	}
	var tree any
	if h.packed {
		value, ref.broken = unpacker().DecodeAll(value, nil)
	}
	if ref.broken == nil {
		ref.broken = json.Unmarshal(value, &tree)
	}
	if ref.broken != nil {
		fn(ref)
		return
	}
	h.walk(ref.Place, "", tree, fn)
}

// walk names a file by its own field, or else by its key.
func (h holder) walk(at Place, key string, tree any, fn func(reference)) {
	switch node := tree.(type) {
	case []any:
		for _, child := range node {
			h.walk(at, key, child, fn)
		}
	case map[string]any:
		for _, field := range h.fields {
			if id, _ := node[field].(string); id != "" {
				ref := reference{Place: at, blob: blob.ID(strings.TrimPrefix(id, "sha256:")), size: -1}
				name, _ := node["name"].(string)
				ref.What += ", file " + cmp.Or(name, key)
				if size, ok := node["size"].(float64); ok {
					ref.size = int64(size)
				}
				ref.md5, _ = node["md5"].(string)
				fn(ref)
			}
		}
		for _, key := range slices.Sorted(maps.Keys(node)) {
			h.walk(at, key, node[key], fn)
		}
	}
}
