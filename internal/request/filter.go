package request

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/xpath"
)

// MaxFilterValues bounds each list in a Filter.
const MaxFilterValues = 500

// Role is the part that a user, a group or a project plays in a request.
type Role string

// The roles.
const (
	AsCreator Role = "creator"
	// AsMaintainer is a user or a group that maintains a target.
	AsMaintainer Role = "maintainer"
	AsReviewer   Role = "reviewer"
	// AsSource is a project that is a source, or a user or a group that maintains one.
	AsSource Role = "source"
	AsTarget Role = "target"
)

// Filter chooses requests. All that is set in it must hold.
type Filter struct {
	// User, Group and Project with Package each play one of those Roles that they can, or any
	// role if there is none. A user is AsSource only if that is asked for.
	User, Group      string
	Project, Package string
	// Subprojects lets the projects below Project count too.
	Subprojects bool
	Roles       []Role
	States      []State
	// ReviewStates are those of the reviews that make somebody AsReviewer, by default StateNew.
	// If nobody is asked about in that role, any review must be in one of them.
	ReviewStates []State
	Types        []Type
	Priorities   []Priority
	IDs          []int64
	// Match is a predicate in OBS's XPath.
	Match string
}

func among[T ~string](what string, values, choices []T) error {
	for _, v := range values {
		if !slices.Contains(choices, v) {
			return fault.Invalid("invalid_parameter", "%s must be one of %s, not %.40q", what, join(choices), v)
		}
	}
	return nil
}

func (f Filter) check() error {
	switch {
	case max(len(f.Roles), len(f.States), len(f.ReviewStates), len(f.Types), len(f.Priorities), len(f.IDs)) > MaxFilterValues:
		return fault.TooLarge("too_large", "a list in a filter has at most %d values", MaxFilterValues)
	case f.Project == "" && (f.Package != "" || f.Subprojects):
		return fault.Invalid("missing_parameter", "package and subprojects need a project")
	case len(f.Roles) > 0 && f.Project == "" && f.User == "" && f.Group == "":
		return fault.Invalid("missing_parameter", "roles need a user, a group or a project")
	}
	return cmp.Or(among("a role", f.Roles, []Role{AsCreator, AsMaintainer, AsReviewer, AsSource, AsTarget}),
		among("a state", f.States, requestStates), among("the state of a review", f.ReviewStates, append(slices.Clip(reviewStates), StateReview)),
		among("a type", f.Types, slices.Concat(types, maintenanceTypes)), among("a priority", f.Priorities, priorities))
}

// selection is a Filter with what has been looked up for it.
type selection struct {
	Filter
	match *xpath.Expr
	// groups are those of User.
	groups []string
	// onlyOpen says that no closed request can fit.
	onlyOpen bool
}

// query gathers the conditions on the row r of requests.
type query struct {
	*selection
	conditions []string
	args       []any
	// after is the parameter with the id that all requests must be above, or is empty.
	after string
	// open is a condition on the row a of request_actions, for the indexes' sake.
	open string
	// reviewed is set once ReviewStates have been heeded.
	reviewed bool
}

func (q *query) param(value any) string {
	q.args = append(q.args, value)
	return "$" + strconv.Itoa(len(q.args))
}

func list[T any](q *query, values []T) (list string) {
	list, q.args = db.In(q.args, values)
	return list
}

func (q *query) require(condition string) { q.conditions = append(q.conditions, condition) }

// within keeps a column with the ids of requests to those that are asked about.
func (q *query) within(column string) string {
	if q.after == "" {
		return "TRUE"
	}
	return column + " > " + q.after
}

// Condition returns the SQL by which a filter chooses the rows r of requests.
func (s *Service) Condition(ctx context.Context, q db.Querier, f Filter) (string, []any, error) {
	from, err := s.selection(ctx, q, f)
	if err != nil {
		return "", nil, err
	}
	return from.condition(0)
}

func (s *Service) selection(ctx context.Context, q db.Querier, f Filter) (from *selection, err error) {
	from = &selection{Filter: f}
	if from.match, err = xpath.Parse(f.Match); err != nil {
		return nil, err
	}
	from.onlyOpen = len(f.States) > 0 && !slices.ContainsFunc(f.States, func(s State) bool { return !s.Open() }) || onlyOpen(from.match)
	if f.User != "" {
		user, err := s.accounts.ByLogin(ctx, q, f.User)
		if err != nil {
			return nil, err
		}
		if from.groups, err = s.accounts.GroupsOf(ctx, q, user); err != nil {
			return nil, err
		}
	}
	if f.Group != "" {
		err = s.accounts.CheckGroup(ctx, q, f.Group)
	}
	return from, err
}

// condition is Condition for the requests whose ids are above after. Each subquery repeats that,
// or it would gather the older ones too.
func (from *selection) condition(after int64) (string, []any, error) {
	q := &query{selection: from, open: `a.open IN (FALSE, TRUE)`}
	if q.onlyOpen {
		q.open = `a.open = TRUE`
	}
	if after > 0 {
		q.after = q.param(after)
	}
	q.open += ` AND ` + q.within("a.request")
	where, args, err := q.searchTable().Compile(q.match, q.args)
	if err != nil {
		return "", nil, err
	}
	q.conditions, q.args = []string{q.within("r.id"), where}, args
	if q.User != "" {
		q.involve(q.User, q.groups)
	}
	if q.Group != "" {
		q.involve("", []string{q.Group})
	}
	if q.Project != "" {
		q.involveProject()
	}
	q.narrow()
	return strings.Join(q.conditions, " AND "), q.args, nil
}

func (q *query) narrow() {
	if len(q.States) > 0 {
		q.require(`r.state IN ` + list(q, q.States))
	}
	if len(q.Priorities) > 0 {
		q.require(`r.priority IN ` + list(q, q.Priorities))
	}
	if len(q.IDs) > 0 {
		q.require(`r.id IN ` + list(q, q.IDs))
	}
	if slices.Contains(q.Types, Submit) {
		q.require(`EXISTS (SELECT 1 FROM request_actions a WHERE a.request = r.id AND a.type IN ` + list(q, q.Types) + `)`)
	} else if len(q.Types) > 0 {
		q.require(`r.id IN (SELECT a.request FROM request_actions a WHERE a.type <> 'submit' AND a.type IN ` + list(q, q.Types) + ` AND ` + q.open + `)`)
	}
	if len(q.ReviewStates) > 0 && !q.reviewed {
		q.require(`EXISTS (SELECT 1 FROM request_reviews v WHERE v.request = r.id AND ` + q.reviewState() + `)`)
	}
}

func (q *query) reviewState() string {
	q.reviewed = true
	if len(q.ReviewStates) == 0 {
		return `v.state = 'new' AND ` + q.within("v.request")
	}
	return `v.state IN ` + list(q, q.ReviewStates) + ` AND ` + q.within("v.request")
}

// roles returns those of the filter's that are possible, or else the usual ones.
func (q *query) roles(usual []Role, also ...Role) []Role {
	asked := slices.DeleteFunc(slices.Concat(usual, also), func(r Role) bool { return !slices.Contains(q.Roles, r) })
	if len(asked) == 0 {
		return usual
	}
	return asked
}

func (q *query) requireAny(selects []string) {
	q.require(`r.id IN (` + strings.Join(selects, " UNION ALL ") + `)`)
}

// involve asks for the requests of a user, who may be "", and of some groups.
func (q *query) involve(login string, groups []string) {
	usual := []Role{AsMaintainer, AsReviewer}
	if login != "" {
		usual = append(usual, AsCreator)
	}
	var selects []string
	for _, role := range q.roles(usual, AsSource, AsTarget) {
		switch role {
		case AsCreator:
			states := q.States
			if len(states) == 0 {
				states = requestStates // The index has the state before the id.
			}
			selects = append(selects, `SELECT id FROM requests WHERE creator = `+q.param(login)+` AND state IN `+list(q, states)+` AND `+q.within("id"))
		case AsReviewer:
			state := q.reviewState()
			selects = append(selects, `SELECT v.request FROM request_reviews v WHERE `+q.held("v.by_user", "v.by_group", login, groups)+` AND `+state)
			selects = append(selects, q.maintained("request_reviews", "v", "by", state, login, groups)...)
		case AsSource:
			selects = append(selects, q.maintained("request_actions", "a", "source", q.open, login, groups)...)
		default:
			selects = append(selects, q.maintained("request_actions", "a", "target", q.open, login, groups)...)
		}
	}
	q.requireAny(selects)
}

func (q *query) held(userColumn, groupColumn, login string, groups []string) string {
	var either []string
	if login != "" {
		either = append(either, userColumn+` = `+q.param(login))
	}
	if len(groups) > 0 {
		either = append(either, groupColumn+` IN `+list(q, groups))
	}
	return `(` + strings.Join(either, " OR ") + `)`
}

// maintained selects the requests whose rows in a table name what a user or groups maintain.
// CROSS JOIN makes SQLite begin with the roles.
func (q *query) maintained(table, alias, prefix, where, login string, groups []string) []string {
	column := alias + "." + prefix
	where = ` WHERE ` + q.held("m.login", "m.group_name", login, groups) + ` AND m.role = 'maintainer' AND p.id = m.project AND ` +
		column + `_project = p.name AND ` + where
	from := `SELECT ` + alias + `.request FROM project_roles m CROSS JOIN projects p CROSS JOIN `
	return []string{
		from + table + ` ` + alias + where + ` AND m.package = 0`,
		from + `packages k CROSS JOIN ` + table + ` ` + alias + where + ` AND k.id = m.package AND ` + column + `_package = k.name`,
	}
}

func (q *query) involveProject() {
	at := func(column string) string {
		condition := column + `_project = ` + q.param(q.Project)
		if q.Subprojects {
			// The semicolon follows the colon in ASCII.
			condition = `(` + condition + ` OR ` + column + `_project > ` + q.param(q.Project+":") + ` AND ` + column + `_project < ` + q.param(q.Project+";") + `)`
		}
		if q.Package != "" {
			condition += ` AND ` + column + `_package = ` + q.param(q.Package)
		}
		return condition
	}
	usual := []Role{AsSource, AsTarget, AsReviewer}
	roles := q.roles(usual)
	if q.User != "" || q.Group != "" {
		roles = usual // The roles are theirs.
	}
	var selects []string
	for _, role := range roles {
		if role == AsReviewer {
			selects = append(selects, `SELECT v.request FROM request_reviews v WHERE `+at("v.by")+` AND `+q.reviewState())
		} else {
			selects = append(selects, `SELECT a.request FROM request_actions a WHERE `+at("a."+string(role))+` AND `+q.open)
		}
	}
	q.requireAny(selects)
}
