package xpath_test

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/xpath"
)

var (
	actions = &xpath.Relation{From: "acts a", Owner: "a.req", Where: "a.type <> 'hidden'"}
	reviews = &xpath.Relation{From: "revs v", Owner: "v.req"}
	table   = &xpath.Table{From: "reqs r", Key: "r.id", Paths: map[string]xpath.Path{
		"@id":                    {Column: "r.id", Type: xpath.Number},
		"title":                  {Column: "r.title"},
		"state/@name":            {Column: "r.state", Type: xpath.Name},
		"state/@when":            {Column: "r.time", Type: xpath.Time},
		"action/@type":           {Column: "a.type", Type: xpath.Name, In: actions},
		"action/target/@project": {Column: "a.target", Type: xpath.Name, In: actions},
		"action/source/@project": {Column: "a.source", Type: xpath.Name, In: actions},
		"target/@project":        {Column: "a.target", Type: xpath.Name, In: actions},
		"source/@project":        {Column: "a.source", Type: xpath.Name, In: actions},
		"review/@by_user":        {Column: "v.who", Type: xpath.Name, In: reviews},
		"review/@state":          {Column: "v.state", Type: xpath.Name, In: reviews},
	}}
)

func run(t *testing.T, d *db.DB, statements ...string) {
	t.Helper()
	err := d.Update(t.Context(), func(tx *db.Tx) error {
		for _, statement := range statements {
			if err := tx.Exec(t.Context(), statement); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

func create(t *testing.T, d *db.DB) {
	run(t, d, `CREATE TABLE reqs (id BIGINT PRIMARY KEY, title TEXT, state TEXT, time BIGINT)`,
		`CREATE TABLE acts (req BIGINT, type TEXT, target TEXT, source TEXT)`,
		`CREATE TABLE revs (req BIGINT, who TEXT, state TEXT)`)
}

func matches(t *testing.T, d *db.DB, predicate string) []int64 {
	t.Helper()
	where, args, err := table.Where(predicate, []any{int64(0)})
	if err != nil {
		t.Fatalf("%.200s: %v", predicate, err)
	}
	ids, err := db.Column[int64](t.Context(), d, `SELECT r.id FROM reqs r WHERE r.id > $1 AND `+where+` ORDER BY 1`, args...)
	if err != nil {
		t.Fatalf("%.200s: %v\n%.500s", predicate, err, where)
	}
	return ids
}

func repeat(format, separator string, n int) string {
	parts := make([]string, n)
	for i := range parts {
		parts[i] = fmt.Sprintf(format, i+1)
	}
	return strings.Join(parts, separator)
}

var answers = []struct{ predicate, want string }{
	{``, "1 2 3 4"},
	{`*`, "1 2 3 4"},
	{`@id='1'`, "1"},
	{" @id\n=\t\"2\" or 3 = @id ", "2 3"},
	{`@id != 1 and @id <= 3`, "2 3"},
	{`2 < @id`, "3 4"},
	{`@id > -1 and @id < 2 or @id >= 4`, "1 4"},
	{`state/@when >= '1970-01-02' and state/@when < '1970-01-03T00:00:01'`, "2 3"},
	{`state/@when = '1970-01-02T01:00:00+01:00'`, "2"},
	{`state[@name='new' or @name='review']`, "1 2"},
	{`(state/@name='new' or state/@name='review') and (action/target/@project='P' or action/source/@project='P') and action/@type='submit'`, "1"},
	{`action[source/@project='S' and target/@project='P'] and action/@type='submit'`, "1"},
	{`action[@type='delete']/target/@project='P'`, "2"},
	{`action[@type='submit'][target[@project='Q']]`, "2"},
	{`source[@project='S'] or target[@project='Q']`, "1 2"},
	{`([action[@type='delete']])`, "2"},
	{`([action/[@type='delete']])`, "2"},
	{`[@id=1 or @id=2][@id=2]`, "2"},
	{`title[.='plain']`, "3"},

	// One conjunction speaks of one row, however it is written.
	{`action/@type='submit' and action/target/@project='P'`, "1"},
	{`review[@by_user='ann' and @state='new']`, "2"},
	{`(review/@by_user='ann' or action/@type='none') and review/@state='new'`, "2"},
	{`(review/@by_user='ann' or @id=4) and (review/@state='new' or @id=4)`, "2 4"},

	{`not(action/target/@project='P')`, "3 4"},
	{`target[not(@project='P')]`, "2"},
	{`action[not(source/@project='S')]`, "2"},
	{`not(title='plain')`, "1 2 4"},
	{`not(not(review/@by_user='bob'))`, "1"},
	{`review`, "1 2"},
	{`not(action)`, "3 4"},
	{`boolean(title)`, "1 2 3"},
	{`action/@type='hidden'`, ""},

	{`contains(title, '%')`, "1"},
	{`contains(title, 'a_b')`, "1"},
	{`contains(title, '!')`, "2"},
	{`contains(title, '\')`, "2"},
	{`contains(title, 'PLA')`, "3"},
	{`contains(title, 'äRGER')`, "2"},
	{`contains(title, 'É')`, "2"},
	{`starts-with(title, '100%')`, "1"},
	{`starts-with(title, '1_0')`, ""},
	{`starts-with(title, 'Plain')`, ""},
	{`starts-with(title, 'Är')`, "2"},
	{`starts-with(state/@name, 're')`, "2 4"},
	{`ends-with(title, 'é')`, "2"},
	{`ends-with(title, '%')`, ""},
	{`ends-with(title, 'very plain')`, ""},
	{`ends-with(title, '')`, "1 2 3"},
	{`contains(title, 'it&apos;s') and contains(title, "it's")`, "1"},
	{`title="x' OR '1'='1"`, ""},
	{`title='and'`, ""},

	{repeat("@id=%d", " or ", xpath.MaxTerms), "1 2 3 4"},
	{repeat("(action/target/@project='P' and action/@type!='%d')", " or ", xpath.MaxTerms/2), "1 2"},
	{repeat("not(action/@type='%d')", " and ", xpath.MaxSubqueries), "1 2 3 4"},
	{strings.Repeat("not(", xpath.MaxDepth) + "review" + strings.Repeat(")", xpath.MaxDepth), "1 2"},
}

func TestAnswers(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, d *db.DB) {
		create(t, d)
		run(t, d, `INSERT INTO reqs VALUES (1, '100% a_b, it''s', 'new', 0), (2, 'Ärger! axb \ é', 'review', 86400),
				(3, 'plain', 'declined', 172800), (4, NULL, 'revoked', 259200)`,
			`INSERT INTO acts VALUES (1, 'submit', 'P', 'S'), (2, 'delete', 'P', NULL), (2, 'submit', 'Q', 'S'), (3, 'hidden', 'P', 'S')`,
			`INSERT INTO revs VALUES (1, 'ann', 'accepted'), (1, 'bob', 'new'), (2, 'ann', 'new')`)
		for _, test := range answers {
			if got := strings.Trim(fmt.Sprint(matches(t, d, test.predicate)), "[]"); got != test.want {
				t.Errorf("%.200s: got %q, want %q", test.predicate, got, test.want)
			}
		}
	})
}

var refusals = []struct{ predicate, want string }{
	{`@nope='1'`, `unknown path "@nope": choose from @id, action/@type,`},
	{`action='1'`, `unknown path "action"`},
	{`.`, `unknown path ""`},
	{`title='x`, "the quote at byte 7 of the predicate is not closed"},
	{`title=`, "expected a quoted text or a number at the end"},
	{`title=title`, `at byte 7 of the predicate, not "title"`},
	{`'a'`, "expected a comparison"},
	{`(title='x'`, `expected ")"`},
	{`title='x')`, `expected "and", "or" or the end at byte 10`},
	{`title='x' 'or' title='y'`, `expected "and", "or" or the end`},
	{`action[]`, "expected a path"},
	{`//title`, "expected a path"},
	{`title='x'; DROP TABLE reqs`, `unexpected ';'`},
	{`count(action)`, `unknown function "count"`},
	{`contains(title)`, `expected ","`},
	{`contains(@id, '1')`, "needs text"},
	{`title < 'x'`, "has no order"},
	{`@id='one'`, "is an integer"},
	{`@id=99999999999999999999`, "is an integer"},
	{`state/@when > 'noon'`, "is a time"},
	{"title='\x00'", "without NUL"},
	{"title='\xff'", "UTF-8"},
	{strings.Repeat(" ", xpath.MaxLength+1), "longer than 65536 bytes"},
	{"title='" + strings.Repeat("x", xpath.MaxLiteral+1) + "'", "longer than 1000 bytes"},
	{strings.Repeat("(", xpath.MaxDepth+1), "nested more than 64 deep"},
	{strings.Repeat("a[", xpath.MaxDepth+1), "nested more than 64 deep"},
	{strings.Repeat("a/", 1000) + "a", "unknown path"},
	{repeat("@id=%d", " or ", xpath.MaxTerms+1), "more than 1000 terms"},
	{repeat("not(action/@type='%d')", " and ", xpath.MaxSubqueries+1), "too complex"},
	{repeat("(action/@type='%d' or review/@state='new')", " and ", 400), "too complex"},
}

func TestRefusals(t *testing.T) {
	for _, test := range refusals {
		_, _, err := table.Where(test.predicate, nil)
		if fault.KindOf(err) != fault.KindInvalid || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%.100s: got %v, want %q", test.predicate, err, test.want)
		}
	}
}

// Whatever is not refused as too deep, the databases take.
func TestDeepest(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, d *db.DB) {
		create(t, d)
		for _, level := range []string{"not(review or ", "not(review and ", "not(" + strings.Repeat("@id=1 or ", 14), "(review or action and "} {
			predicate := "contains(title, 'абвгдежзийклмнопрстуфхцчшщъыьэюя')"
			for {
				deeper := level + predicate + ")"
				if _, _, err := table.Where(deeper, nil); err != nil {
					break
				}
				predicate = deeper
			}
			if n := strings.Count(predicate, level); n < 5 || matches(t, d, predicate) != nil {
				t.Errorf("%s: only %d levels are taken, or they match in an empty table", level, n)
			}
		}
	})
}

// formula returns a random predicate, and the same in SQL over outer joins, which is how OBS
// answers it.
func formula(r *rand.Rand, depth int) (predicate, sql string) {
	if depth == 0 || r.IntN(5) == 0 {
		path := []string{"state/@name", "action/@type", "target/@project", "review/@state", "review/@by_user"}[r.IntN(5)]
		test := fmt.Sprintf("%s'%d'", []string{"=", "=", "!="}[r.IntN(3)], r.IntN(3))
		return path + test, table.Paths[path].Column + test
	}
	left, leftSQL := formula(r, depth-1)
	if r.IntN(8) == 0 {
		return "not(" + left + ")", "r.id NOT IN (" + joined + leftSQL + ")"
	}
	right, rightSQL := formula(r, depth-1)
	op := []string{" and ", " or "}[r.IntN(2)]
	return "(" + left + op + right + ")", "(" + leftSQL + op + rightSQL + ")"
}

const joined = `SELECT DISTINCT r.id FROM reqs r LEFT JOIN acts a ON a.req = r.id LEFT JOIN revs v ON v.req = r.id WHERE `

func TestAgreesWithJoins(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, d *db.DB) {
		create(t, d)
		r := rand.New(rand.NewPCG(1, 2))
		var rows []string
		for id := 1; id <= 30; id++ {
			rows = append(rows, fmt.Sprintf(`INSERT INTO reqs (id, state) VALUES (%d, '%d')`, id, r.IntN(3)))
			for range r.IntN(3) {
				rows = append(rows, fmt.Sprintf(`INSERT INTO acts (req, type, target) VALUES (%d, '%d', '%d')`, id, r.IntN(3), r.IntN(3)))
			}
			for range r.IntN(3) {
				rows = append(rows, fmt.Sprintf(`INSERT INTO revs VALUES (%d, '%d', '%d')`, id, r.IntN(3), r.IntN(3)))
			}
		}
		run(t, d, append(rows, "ANALYZE reqs", "ANALYZE acts", "ANALYZE revs")...)
		for range 200 {
			predicate, sql := formula(r, 4)
			want, err := db.Column[int64](t.Context(), d, joined+sql+" ORDER BY 1")
			if got := matches(t, d, predicate); err != nil || !slices.Equal(got, want) {
				t.Fatalf("%s: got %v, want %v (%v)", predicate, got, want, err)
			}
		}
	})
}

// ownWords is all that the SQL of table can consist of.
var ownWords = regexp.MustCompile(`^(?:[(), =<>+-]|!=|\$?\d+|[rav]\.[a-z]+|reqs r|acts a|revs v|'hidden'|''|'!'|` +
	`SELECT|FROM|WHERE|UNION ALL|AND|OR|IN|IS NOT|TRUE|NULL|LOWER|LIKE|ESCAPE|REPLACE|SUBSTR|LENGTH)+$`)

func FuzzWhere(f *testing.F) {
	for _, test := range slices.Concat(answers, refusals) {
		if len(test.predicate) < 300 {
			f.Add(test.predicate)
		}
	}
	f.Fuzz(func(t *testing.T, predicate string) {
		where, args, err := table.Where(predicate, nil)
		if err != nil {
			if fault.KindOf(err) != fault.KindInvalid {
				t.Fatalf("not a refusal: %v", err)
			}
			return
		}
		if !ownWords.MatchString(where) || strings.Count(where, "(") != strings.Count(where, ")") {
			t.Fatalf("foreign text in %s", where)
		}
		// PostgreSQL refuses an argument that is not used.
		for i := range args {
			if !strings.Contains(where, fmt.Sprint("$", i+1)) {
				t.Fatalf("argument %d is not in %s", i+1, where)
			}
		}
	})
}
