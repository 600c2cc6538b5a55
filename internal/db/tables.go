package db

import (
	"cmp"
	"context"
	"fmt"
	"io/fs"
	"regexp"
	"slices"
	"strings"
)

// Type is that of a column, in terms that both databases share.
type Type string

// The types. Their values are an int64, a float64, a bool, a string and a []byte; NULL is nil.
const (
	TypeInteger Type = "integer"
	TypeReal    Type = "real"
	TypeBoolean Type = "boolean"
	TypeText    Type = "text"
	TypeBytes   Type = "bytes"
)

var declaredTypes = map[string]Type{
	"bigint": TypeInteger, "integer": TypeInteger, "smallint": TypeInteger, "double precision": TypeReal,
	"boolean": TypeBoolean, "text": TypeText, "blob": TypeBytes, "bytea": TypeBytes,
}

// Field is a column of a Table.
type Field struct {
	Name string `json:"name"`
	Type Type   `json:"type"`
	// Parent is the table that a foreign key leads to, and ParentField the column there.
	Parent      string `json:"-"`
	ParentField string `json:"-"`
}

// Table is one that holds data, as opposed to those of the migrations and of River.
type Table struct {
	Name   string  `json:"name"`
	Fields []Field `json:"columns"`
	// LastID is the highest id that it has given out, even if that row is gone.
	LastID int64 `json:"last_id,omitempty"`
	// Key has the columns of the primary key, or all if there is none.
	Key []string `json:"-"`
}

// The catalogs give, for each column of the table $1: its name and type, its place in the primary
// key or 0, and the table and column of its foreign key.
const (
	sqliteFields = `SELECT c.name, c.type, c.pk, COALESCE(f."table", ''), COALESCE(f."to", '')
		FROM pragma_table_info($1) c LEFT JOIN pragma_foreign_key_list($1) f ON f."from" = c.name ORDER BY c.cid`
	postgresFields = `SELECT c.attname, format_type(c.atttypid, NULL), COALESCE(array_position(k.conkey, c.attnum), 0),
			COALESCE(f.confrelid::regclass::text, ''), COALESCE(p.attname, '')
		FROM pg_attribute c LEFT JOIN pg_constraint k ON k.conrelid = c.attrelid AND k.contype = 'p'
		LEFT JOIN pg_constraint f ON f.conrelid = c.attrelid AND f.contype = 'f' AND f.conkey = ARRAY[c.attnum]
		LEFT JOIN pg_attribute p ON p.attrelid = f.confrelid AND p.attnum = f.confkey[1]
		WHERE c.attrelid = to_regclass($1) AND c.attnum > 0 AND NOT c.attisdropped ORDER BY c.attnum`
	postgresSequence = `SELECT pg_get_serial_sequence($1, attname)::regclass AS name FROM pg_attribute
		WHERE attrelid = to_regclass($1) AND attidentity <> ''`
)

// either picks the SQL for the few things that the two databases have no common words for.
func (d *DB) either(forSQLite, forPostgres string) string {
	if _, ok := d.engine.(*postgres); ok {
		return forPostgres
	}
	return forSQLite
}

// tableNames returns those that any migration gives, in that order, so parents come first.
func tableNames() []string {
	return namedTables(`CREATE\s+TABLE(?:\s+IF\s+NOT\s+EXISTS)?|RENAME\s+TO`, "")
}

// namedTables returns the names that stand between two patterns in the migrations.
func namedTables(before, after string) (names []string) {
	naming := regexp.MustCompile(`(?i)(?:` + before + `)\s+(\w+)` + after)
	files, _ := fs.Glob(migrations, "migrations/*")
	for _, file := range files {
		text, _ := migrations.ReadFile(file)
		for _, match := range naming.FindAllSubmatch(text, -1) {
			if name := string(match[1]); !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	return names
}

// Tables describes the tables as q sees them.
func (d *DB) Tables(ctx context.Context, q Querier) (tables []Table, err error) {
	for _, name := range tableNames() {
		t, err := d.table(ctx, q, name)
		if err != nil {
			return nil, fmt.Errorf("describe table %s: %w", name, err)
		}
		if len(t.Fields) > 0 {
			tables = append(tables, t)
		}
	}
	return tables, nil
}

func (d *DB) table(ctx context.Context, q Querier, name string) (Table, error) {
	t, places := Table{Name: name}, map[string]int{}
	err := Each(ctx, q, func(row Row) error {
		var (
			f        Field
			declared string
			place    int
		)
		if err := row.Scan(&f.Name, &declared, &place, &f.Parent, &f.ParentField); err != nil {
			return err
		}
		if f.Type = declaredTypes[strings.ToLower(declared)]; f.Type == "" {
			return fmt.Errorf("column %s has the unknown type %s", f.Name, declared)
		}
		if t.Fields, places[f.Name] = append(t.Fields, f), place; place > 0 {
			t.Key = append(t.Key, f.Name)
		}
		return nil
	}, d.either(sqliteFields, postgresFields), name)
	if err != nil || len(t.Fields) == 0 {
		return t, err
	}
	if slices.SortFunc(t.Key, func(a, b string) int { return cmp.Compare(places[a], places[b]) }); t.Key == nil {
		t.Key = t.names()
	}
	err = q.Row(ctx, d.either(`SELECT COALESCE(MAX(seq), 0) FROM sqlite_sequence WHERE name = $1`,
		`SELECT COALESCE(MAX(pg_sequence_last_value(name)), 0) FROM (`+postgresSequence+`) s`), name).Scan(&t.LastID)
	return t, err
}

func (t *Table) names() []string {
	names := make([]string, len(t.Fields))
	for i, f := range t.Fields {
		names[i] = f.Name
	}
	return names
}

func quoted(names []string) string { return `"` + strings.Join(names, `", "`) + `"` }

// Rows calls fn with the values of each row, in the order of Key. fn must not use q or keep row.
func (t *Table) Rows(ctx context.Context, q Querier, fn func(row []any) error) error {
	values, into := make([]any, len(t.Fields)), make([]any, len(t.Fields))
	for i := range values {
		into[i] = &values[i]
	}
	return Each(ctx, q, func(row Row) (err error) {
		if err := row.Scan(into...); err != nil {
			return err
		}
		for i, f := range t.Fields {
			if values[i], err = f.Type.convert(values[i]); err != nil {
				return fmt.Errorf("%s.%s: %w", t.Name, f.Name, err)
			}
		}
		return fn(values)
	}, `SELECT `+quoted(t.names())+` FROM `+t.Name+` ORDER BY `+quoted(t.Key))
}

// convert is needed because SQLite keeps a value as it was given, whatever its column's type.
func (t Type) convert(value any) (any, error) {
	switch v := value.(type) {
	case nil:
		return value, nil
	case int64:
		switch t {
		case TypeInteger:
			return v, nil
		case TypeBoolean:
			return v != 0, nil
		}
	case float64:
		if t == TypeReal {
			return v, nil
		}
	case bool:
		if t == TypeBoolean {
			return v, nil
		}
	case string:
		switch t {
		case TypeText:
			return v, nil
		case TypeBytes:
			return []byte(v), nil
		}
	case []byte:
		switch t {
		case TypeText:
			return string(v), nil
		case TypeBytes:
			if v == nil {
				v = []byte{} // would be written as NULL
			}
			return v, nil
		}
	}
	return nil, fmt.Errorf("the value %.40v is not of type %s", value, t)
}

// Flaws returns what SQLite finds wrong with its file. PostgreSQL has pg_amcheck for that.
func (d *DB) Flaws(ctx context.Context) ([]string, error) {
	query := d.either(`SELECT integrity_check FROM pragma_integrity_check WHERE integrity_check <> 'ok'`, "")
	if query == "" {
		return nil, nil
	}
	return Column[string](ctx, d, query)
}

// UpdateAlone is Update, but begins after all other writes have ended, and holds off new ones.
func (d *DB) UpdateAlone(ctx context.Context, fn func(tx *Tx) error) error {
	return d.update(ctx, true, fn)
}
