package db

import (
	"regexp"
	"slices"
)

// Memo is a kind of answer that a long piece of work need not ask for twice. It keeps answers
// only for a transaction that remembers, and for what Remembering returns.
type Memo[K comparable, V any] struct {
	// Tables are those whose change can alter an answer, also through a foreign key.
	Tables []string
}

// Remember makes each Memo keep its answers until tx changes one of its tables.
func (tx *Tx) Remember() {
	if tx.memory == nil {
		tx.memory = newMemory()
	}
}

// Remembering reads as d does, for one goroutine, but never forgets an answer of a Memo. It is
// for work ahead of a transaction that checks all that matters again.
func (d *DB) Remembering() Querier { return remembering{d, newMemory()} }

type remembering struct {
	Querier
	memory *memory
}

// Recall returns what load returns, or has returned. Callers may then share the value.
func (m *Memo[K, V]) Recall(q Querier, key K, load func() (V, error)) (V, error) {
	if value, ok := m.Known(q, key); ok {
		return value, nil
	}
	value, err := load()
	if err == nil {
		m.Note(q, key, value)
	}
	return value, err
}

// Known returns an answer if it is kept.
func (m *Memo[K, V]) Known(q Querier, key K) (value V, ok bool) {
	if kept := m.answers(q); kept != nil {
		value, ok = kept.values[key].(V)
	}
	return value, ok
}

// Note keeps an answer that has been found along with others.
func (m *Memo[K, V]) Note(q Querier, key K, value V) {
	if kept := m.answers(q); kept != nil {
		kept.values[key] = value
	}
}

// Alter runs a write that outdates only the answer for key, and so keeps the others.
func (m *Memo[K, V]) Alter(tx *Tx, key K, write func() error) error {
	if kept := m.answers(tx); kept != nil {
		others := kept.values
		delete(others, key)
		defer func() { kept.values = others }()
	}
	return write()
}

func (m *Memo[K, V]) answers(q Querier) *answers {
	var in *memory
	switch q := q.(type) {
	case *Tx:
		in = q.memory
	case remembering:
		in = q.memory
	}
	if in == nil {
		return nil
	}
	if in.kept[m] == nil {
		in.kept[m] = &answers{m.Tables, map[any]any{}}
	}
	return in.kept[m]
}

type memory struct {
	kept map[any]*answers
	// written has the tables that each statement changes.
	written    map[string][]string
	statements int
	// backlog is nil except during InBulk.
	backlog *backlog
}

func newMemory() *memory { return &memory{kept: map[any]*answers{}, written: map[string][]string{}} }

type answers struct {
	tables []string
	values map[any]any
}

var writes = regexp.MustCompile(`(?i)\b(?:INSERT\s+INTO|UPDATE|DELETE\s+FROM)\s+(\w+)`)

// forget drops what a statement may outdate.
func (m *memory) forget(query string) {
	if m == nil {
		return
	}
	m.statements++
	tables, ok := m.written[query]
	if !ok {
		for _, match := range writes.FindAllStringSubmatch(query, -1) {
			tables = append(tables, match[1])
		}
		m.written[query] = tables
	}
	for _, table := range tables {
		for _, kept := range m.kept {
			if len(kept.values) > 0 && slices.Contains(kept.tables, table) {
				kept.values = map[any]any{}
			}
		}
	}
}

// Statements counts those that tx has run since it began to remember.
func (tx *Tx) Statements() int {
	if tx.memory == nil {
		return 0
	}
	return tx.memory.statements
}
