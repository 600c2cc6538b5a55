package db

import (
	"database/sql/driver"
	"encoding/json"
	"fmt"
)

// JSONColumn is an argument for, or a destination of, a TEXT column that holds JSON.
type JSONColumn[T any] struct{ value *T }

// JSON wraps value. Scanning an empty text leaves it as it is.
func JSON[T any](value *T) JSONColumn[T] { return JSONColumn[T]{value} }

// Value implements driver.Valuer.
func (c JSONColumn[T]) Value() (driver.Value, error) {
	text, err := json.Marshal(c.value)
	return string(text), err
}

// Scan implements sql.Scanner.
func (c JSONColumn[T]) Scan(column any) error {
	text, ok := column.(string)
	switch {
	case !ok:
		return fmt.Errorf("read JSON from a column of type %T", column)
	case text == "":
		return nil
	}
	return json.Unmarshal([]byte(text), c.value)
}
