package request

import (
	"slices"

	"github.com/packhouse-build/packhouse/internal/xpath"
)

// searchTable returns the paths of a request.
func (q *query) searchTable() *xpath.Table {
	t := &xpath.Table{From: "requests r", Key: "r.id", Paths: map[string]xpath.Path{
		"@id":                  {Column: "r.id", Type: xpath.Number},
		"@creator":             {Column: "r.creator", Type: xpath.Name},
		"title":                {Column: "r.title"},
		"description":          {Column: "r.description"},
		"priority":             {Column: "r.priority", Type: xpath.Name},
		"state/@name":          {Column: "r.state", Type: xpath.Name},
		"state/@who":           {Column: "r.who", Type: xpath.Name},
		"state/@when":          {Column: "r.changed", Type: xpath.Time},
		"state/@created":       {Column: "r.created", Type: xpath.Time},
		"state/@approver":      {Column: "r.approver", Type: xpath.Name},
		"state/@superseded_by": {Column: "NULLIF(r.superseded_by, 0)", Type: xpath.Number},
	}}
	names := func(in *xpath.Relation, columns map[string]string) {
		for path, column := range columns {
			t.Paths[path] = xpath.Path{Column: column, Type: xpath.Name, In: in}
		}
	}
	actions := &xpath.Relation{From: "request_actions a", Owner: "a.request", Where: q.open}
	names(actions, map[string]string{
		"action/@type": "a.type", "action/source/@rev": "a.source_rev", "action/target/@repository": "a.target_repository",
		"action/person/@name": "a.person", "action/person/@role": "a.role", "action/group/@name": "a.group_name", "action/group/@role": "a.role",
	})
	// osc leaves out "action/", and older clients write "submit/".
	for _, prefix := range []string{"action/", "submit/", ""} {
		names(actions, map[string]string{
			prefix + "source/@project": "a.source_project", prefix + "source/@package": "a.source_package",
			prefix + "target/@project": "a.target_project", prefix + "target/@package": "a.target_package",
		})
	}
	reviews := &xpath.Relation{From: "request_reviews v", Owner: "v.request", Where: q.within("v.request")}
	names(reviews, map[string]string{
		"review/@by_user": "v.by_user", "review/@by_group": "v.by_group", "review/@by_project": "v.by_project", "review/@by_package": "v.by_package",
		"review/@state": "v.state", "review/@who": "v.who",
	})
	t.Paths["review/@when"] = xpath.Path{Column: "v.changed", Type: xpath.Time, In: reviews}
	history := &xpath.Relation{From: "request_history h", Owner: "h.request", Where: q.within("h.request")}
	t.Paths["history/@who"] = xpath.Path{Column: "h.who", Type: xpath.Name, In: history}
	t.Paths["history/@when"] = xpath.Path{Column: "h.time", Type: xpath.Time, In: history}
	return t
}

// onlyOpen reports whether a predicate plainly holds for open requests alone.
func onlyOpen(e *xpath.Expr) bool {
	switch e.Op {
	case xpath.And:
		return slices.ContainsFunc(e.Args, onlyOpen)
	case xpath.Or:
		return !slices.ContainsFunc(e.Args, func(e *xpath.Expr) bool { return !onlyOpen(e) })
	}
	return e.Op == xpath.Equal && e.Path == "state/@name" && State(e.Value).Open()
}
