// Package xpath turns the predicates of OBS's search into SQL that SQLite and PostgreSQL
// answer alike. It does not look at XML: the caller says which column each path stands for.
//
//	var requests = &xpath.Table{
//		From: "requests r", Key: "r.id",
//		Paths: map[string]xpath.Path{
//			"@id":                    {Column: "r.id", Type: xpath.Number},
//			"action/target/@project": {Column: "a.target_project", Type: xpath.Name, In: actions},
//		},
//	}
//	var actions = &xpath.Relation{From: "request_actions a", Owner: "a.request"}
//
//	where, args, err := requests.Where(match, args)
//	rows, err := query("SELECT r.id FROM requests r WHERE "+where, args...)
//
// As in OBS, the paths of one relation that are joined by "and" speak of the same row. not()
// is XPath's: not(action/@type='x') holds if no action has that type, and
// action[not(@type='x')] if some action has another.
package xpath

import "github.com/packhouse-build/packhouse/internal/fault"

// Limits on a predicate.
const (
	// MaxLength and MaxLiteral are in bytes.
	MaxLength  = 64 << 10
	MaxLiteral = 1000
	// MaxDepth bounds the nesting of parentheses, brackets and functions.
	MaxDepth = 64
	// MaxTerms bounds the comparisons and other tests.
	MaxTerms = 1000
	// MaxExpansion bounds the tests in the SQL, where one that an "or" shares is repeated.
	MaxExpansion = 4 * MaxTerms
	// MaxSubqueries bounds the lookups in relations.
	MaxSubqueries = 200
	// MaxFolded bounds the different letters outside ASCII in the text of one contains().
	MaxFolded = 64
)

// Table says what can be searched. Its SQL is the program's own, never a user's. It may name
// the parameters that are passed to Where.
type Table struct {
	// From is what the caller's query selects from, with the same aliases. Key is the column
	// that identifies its rows.
	From, Key string
	// Paths has keys such as "@name", "title" and "action/target/@project".
	Paths map[string]Path
}

// Path is the meaning of one path.
type Path struct {
	// Column is an SQL expression. NULL and the empty text count as absent.
	Column string
	Type   Type
	// In is the relation that has the column, or nil for the table itself.
	In *Relation
}

// Relation is a set of rows of which each row of the table has any number. It must not use
// the table's aliases.
type Relation struct {
	// From is a table with its alias, or a join.
	From string
	// Owner is the column of From that equals Key in the row that it belongs to.
	Owner string
	// Key replaces the table's, if it is not empty.
	Key string
	// Where leaves out rows, if it is not empty.
	Where string
}

// Type says how a column is compared.
type Type int

// The types of column.
const (
	// Text has no order, as the databases would not agree on one.
	Text Type = iota
	// Name is text that sorts by its bytes, so that starts-with can use an index.
	Name
	// Number is a 64-bit integer.
	Number
	// Time is in Unix seconds, and written as in ISO 8601. Without a zone it is UTC.
	Time
)

// Where compiles a predicate, written without its brackets, to an SQL condition that can be
// joined to others by AND. It appends the condition's arguments to args and returns them. An
// empty predicate matches all. Its errors are refusals.
func (t *Table) Where(predicate string, args []any) (string, []any, error) {
	e, err := Parse(predicate)
	if err != nil {
		return "", nil, err
	}
	return t.Compile(e, args)
}

func illegal(format string, args ...any) error {
	return fault.Invalid("illegal_xpath_error", format, args...)
}
