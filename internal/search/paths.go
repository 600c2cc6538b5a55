package search

import (
	"fmt"
	"maps"

	"github.com/packhouse-build/packhouse/internal/xpath"
)

type paths = map[string]xpath.Path

// absent is the column of a path that nothing has.
const absent = "CAST('' AS TEXT)"

func name(column string, in *xpath.Relation) xpath.Path {
	return xpath.Path{Column: column, Type: xpath.Name, In: in}
}

// withMeta adds the paths that projects and packages share. alias is the row that is searched,
// owner is the column of roles and attributes that names it, and own picks the rows of its kind.
func withMeta(all paths, alias, owner, own string) paths {
	var (
		persons    = &xpath.Relation{From: "project_roles pr", Owner: "pr." + owner, Where: "pr.login <> '' AND pr." + own}
		groups     = &xpath.Relation{From: "project_roles gr", Owner: "gr." + owner, Where: "gr.group_name <> '' AND gr." + own}
		attributes = &xpath.Relation{From: "attributes a", Owner: "a." + owner, Where: "a." + own}
	)
	maps.Copy(all, paths{
		"@name":           name(alias+".name", nil),
		"title":           {Column: alias + ".title"},
		"description":     {Column: alias + ".description"},
		"url":             {Column: alias + ".url"},
		"devel/@project":  name(alias+".devel_project", nil),
		"person/@userid":  name("pr.login", persons),
		"person/@role":    name("pr.role", persons),
		"group/@groupid":  name("gr.group_name", groups),
		"group/@role":     name("gr.role", groups),
		"attribute/@name": name("a.name", attributes),
	})
	return all
}

// Of another project, a path gives only the name that the meta has.
var (
	projectLinks = &xpath.Relation{From: "project_links l JOIN projects lp ON lp.id = l.target", Owner: "l.project"}

	repositories = &xpath.Relation{Owner: "sr.project", From: `search_repositories sr
		LEFT JOIN project_paths pp ON pp.project = sr.project AND pp.repository = sr.name
		LEFT JOIN projects tp ON tp.id = pp.target_project`}

	maintained = &xpath.Relation{From: "project_maintained pm", Owner: "pm.project"}

	members = &xpath.Relation{From: "packages m", Owner: "m.project", Where: "NOT m.deleted"}

	projectAttributes = &xpath.Relation{From: "attributes pa", Owner: "pa.project", Key: "k.project", Where: "pa.package = 0"}
)

var projectTable = &xpath.Table{From: "projects p", Key: "p.id", Paths: withMeta(paths{
	"@kind":                                name("p.kind", nil),
	"maintenance/maintains/@project":       name("pm.name", maintained),
	"link/@project":                        name("lp.name", projectLinks),
	"package/@name":                        name("m.name", members),
	"repository/@name":                     name("sr.name", repositories),
	"repository/path/@project":             name("tp.name", repositories),
	"repository/path/@repository":          name("pp.target_repository", repositories),
	"repository/releasetarget/@project":    name("sr.target_project", repositories),
	"repository/releasetarget/@repository": name("sr.target_repository", repositories),
	"repository/releasetarget/@trigger":    name("sr.target_trigger", repositories),
}, "p", "project", "package = 0")}

const packageRows = "packages k JOIN projects p ON p.id = k.project"

// packageTable returns the paths of packages. Those that tell of sources say nothing of the
// closed packages.
func packageTable(closed []int64) *xpath.Table {
	var (
		// What a link has deleted stands only in its target, which may be protected.
		issues = &xpath.Relation{From: "issue_mentions im JOIN issue_trackers it ON it.id = im.tracker AND im.change <> 'deleted'", Owner: "im.package",
			Where: without("im.package", closed)}
		kinds = &xpath.Relation{From: kindRows, Owner: "kd.package", Where: without("kd.package", closed)}
		links = &xpath.Relation{From: "source_links sl", Owner: "sl.package", Where: without("sl.package", closed)}
	)
	return &xpath.Table{From: packageRows, Key: "k.id", Paths: withMeta(paths{
		"@project":                name("p.name", nil),
		"devel/@package":          name("k.devel_package", nil),
		"releasename":             name("k.releasename", nil),
		"project/@name":           name("p.name", nil),
		"project/attribute/@name": name("pa.name", projectAttributes),

		"kind":              {Column: "kd.kind", In: kinds},
		"linkinfo/@project": name("sl.target_project", links),
		"linkinfo/@package": name("sl.target_package", links),
		"issue/@name":       name("im.name", issues),
		"issue/@tracker":    name("it.name", issues),
		"issue/@change":     name("im.change", issues),
		// No tracker is asked for these, but osc searches by them.
		"issue/@state":       {Column: absent, In: issues},
		"issue/owner/@login": {Column: absent, In: issues},
		"issue/owner/@email": {Column: absent, In: issues},
	}, "k", "package", "package <> 0")}
}

// sourceElements begin the paths of packageTable that tell of sources.
var sourceElements = []string{"kind", "linkinfo", "issue"}

// kindRows has a row for each special file in a package's latest revision. Each kind is a constant,
// so that a database skips those that are not asked for.
var kindRows = `(SELECT package, CAST('link' AS TEXT) AS kind FROM source_links` + holding("aggregate") + holding("patchinfo") + holding("channel") + `) kd`

func holding(kind string) string {
	return fmt.Sprintf(`
	UNION ALL SELECT h.package, CAST('%s' AS TEXT) FROM source_heads h JOIN source_revisions v ON v.id = h.revision
		JOIN source_trees t ON t.package = h.package AND t.srcmd5 = v.srcmd5
		WHERE h.package IN (SELECT package FROM source_files WHERE name = '_%[1]s')
			AND REPLACE(t.files, '"name":"_%[1]s"', '') <> t.files`, kind)
}

var personTable = &xpath.Table{From: "users u", Key: "u.id", Paths: paths{
	"@login":    name("u.login", nil),
	"@email":    {Column: "u.email"},
	"@realname": {Column: "u.realname"},
	"@state":    {Column: "u.state"},
}}
