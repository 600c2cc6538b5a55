package db

import (
	"regexp"
	"slices"
)

// Memo is a kind of answer that a long transaction need not ask for twice.
type Memo[K comparable, V any] struct {
	// Tables are those whose change can alter an answer, also through a foreign key.
	Tables []string
}

// Remember makes each Memo keep its answers until tx changes one of its tables.
func (tx *Tx) Remember() {
	if tx.memory == nil {
		tx.memory = &memory{map[any]*answers{}, map[string][]string{}}
	}
}

// Recall returns what load returns, or has returned. Callers may then share the value.
func (m *Memo[K, V]) Recall(q Querier, key K, load func() (V, error)) (V, error) {
	tx, ok := q.(*Tx)
	if !ok || tx.memory == nil {
		return load()
	}
	kept := tx.memory.kept[m]
	if kept == nil {
		kept = &answers{m.Tables, map[any]any{}}
		tx.memory.kept[m] = kept
	}
	if value, ok := kept.values[key]; ok {
		return value.(V), nil
	}
	value, err := load()
	if err == nil {
		kept.values[key] = value
	}
	return value, err
}

type memory struct {
	kept map[any]*answers
	// written has the tables that each statement changes.
	written map[string][]string
}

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
