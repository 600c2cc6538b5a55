package upkeep

import (
	"crypto/md5"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
)

// rule finds the rows that are damaged in one way.
type rule struct {
	// rows is a table, as r, and a condition.
	rows    string
	at      locator
	problem string
	// If hash is set, only those rows are damaged where it does not make claim of content.
	hash           func(content []byte) string
	content, claim string
}

const (
	ofThisGeneration = `r.generation = (SELECT generation FROM packages WHERE id = r.package)`
	lacksTree        = `NOT EXISTS (SELECT 1 FROM source_trees t WHERE t.package = r.package AND t.srcmd5 = r.srcmd5)`
	sameHistory      = `v.package = r.package AND v.generation = r.generation`
)

var (
	atRevision = inPackage(`r.package`, `'revision ' || r.rev`)
	atSources  = inPackage(`r.package`, `'sources ' || r.srcmd5`)
)

var rules = []rule{
	{rows: `source_revisions r WHERE ` + ofThisGeneration + ` AND ` + lacksTree, at: atRevision, problem: "its list of files is missing"},
	{rows: `source_expansions r WHERE ` + lacksTree, at: atSources, problem: "the list of files of this expansion is missing"},
	{rows: `source_bases r WHERE ` + lacksTree, at: atSources, problem: "the list of files of this base is missing"},
	{
		rows: `source_revisions r WHERE r.rev > 1 AND NOT EXISTS (SELECT 1 FROM source_revisions v WHERE ` + sameHistory + ` AND v.rev = r.rev - 1)`,
		at:   atRevision, problem: "the revision before it is missing",
	},
	{
		rows: `source_revisions r WHERE ` + ofThisGeneration + ` AND NOT EXISTS (SELECT 1 FROM source_revisions v WHERE ` + sameHistory + ` AND v.rev > r.rev)
			AND NOT EXISTS (SELECT 1 FROM source_heads h WHERE h.package = r.package AND h.revision = r.id)`,
		at: atRevision, problem: "it is the highest, but the package is not at it",
	},
	{
		rows: `source_trees r WHERE EXISTS (SELECT 1 FROM source_revisions v WHERE v.package = r.package AND v.srcmd5 = r.srcmd5)`,
		at:   inPackage(`r.package`, revisionsOfTree), hash: srcmd5, content: `files`, claim: `srcmd5`, problem: "its list of files does not have its srcmd5",
	},
	{
		rows: `project_documents r`, hash: md5Of, content: `content`, claim: `md5`, problem: "its text does not have its MD5",
		at: locator{inProject(`r.project`, ``).project, inPackage(`r.package`, ``).pkg, `r.name || ', revision ' || r.rev`},
	},
	{
		rows: `instance_patterns r`, at: inProject(`r.project`, `'pattern ' || r.name`),
		hash: md5Of, content: `content`, claim: `md5`, problem: "its text does not have its MD5",
	},
	{
		rows: `builds r WHERE log = '' AND log_size > (SELECT COALESCE(SUM(LENGTH(data)), 0) FROM build_log_chunks WHERE build = r.id)`,
		at:   inBuild(`r.id`, `'its log'`), problem: "a part of it is missing",
	},
	{
		rows: `publish_files r WHERE content IS NOT NULL`, at: inRepository(`r.repository`, `'file ' || r.path || ' of publication ' || r.added`),
		hash: func(content []byte) string { return string(blob.Sum(content)) }, content: `content`, claim: `sha256`, problem: string(changed),
	},
	{
		rows: `publish_items r WHERE kind <> '' AND NOT recalled AND (SELECT served FROM publish_repositories WHERE id = r.repository)
			AND NOT EXISTS (SELECT 1 FROM publish_files f WHERE f.repository = r.repository AND f.path = r.path AND f.removed = 0)`,
		at: inRepository(`r.repository`, `'file ' || r.path`), problem: "an index lists it, but it is not served",
	},
	{
		rows: `requests r WHERE actions <> (SELECT COUNT(*) FROM request_actions WHERE request = r.id)`,
		at:   locator{what: `'request ' || r.id`}, problem: "some of its actions are missing",
	},
}

func md5Of(content []byte) string { return fmt.Sprintf("%x", md5.Sum(content)) }

func srcmd5(tree []byte) string {
	var files []struct{ Name, MD5 string }
	if json.Unmarshal(tree, &files) != nil {
		return ""
	}
	var lines []byte
	for _, f := range files {
		lines = fmt.Appendf(lines, "%s  %s\n", f.MD5, f.Name)
	}
	return md5Of(lines)
}

// looseKeys are the columns that have the id of a row, or 0, and so cannot be foreign keys.
var looseKeys = map[string][]string{
	"builds":          {"build_units.running", "build_units.last", "build_units.good", "build_units.pooled", "build_units.offered"},
	"projects":        {"comments.project", "check_results.project", "staging_requests.staging"},
	"packages":        {"project_roles.package", "project_documents.package", "attributes.package", "instance_statistics.package", "comments.package"},
	"requests":        {"comments.request", "check_results.request", "staging_packages.request", "staging_history.request", "maintenance_releases.request"},
	"request_reviews": {"request_history.review", "request_reviews.assigned_from"},
	"comments":        {"comments.parent"},
}

// keyRules finds the rows of t that name a row which does not exist.
func keyRules(t db.Table) (all []rule) {
	for _, f := range t.Fields {
		set := `r."` + f.Name + `" IS NOT NULL`
		for parent, columns := range looseKeys {
			if slices.Contains(columns, t.Name+"."+f.Name) {
				f.Parent, f.ParentField, set = parent, "id", `r."`+f.Name+`" <> 0`
			}
		}
		if f.Parent != "" {
			all = append(all, rule{
				rows: fmt.Sprintf(`%s r WHERE %s AND NOT EXISTS (SELECT 1 FROM %s x WHERE x."%s" = r."%s")`, t.Name, set, f.Parent, f.ParentField, f.Name),
				at:   locateRow(t), problem: fmt.Sprintf("its %q is missing from the table %s", f.Name, f.Parent),
			})
		}
	}
	return all
}

// locateRow names a row by its key, and by what the first of its foreign keys leads to.
func locateRow(t db.Table) locator {
	words := []string{`'the row of ` + t.Name + ` with'`}
	for _, f := range t.Fields {
		if slices.Contains(t.Key, f.Name) && f.Type != db.TypeBytes {
			words = append(words, `' `+f.Name+`='`, `COALESCE(CAST(r."`+f.Name+`" AS TEXT), '')`)
		}
	}
	what := strings.Join(words, " || ")
	for _, f := range t.Fields {
		switch id := `r."` + f.Name + `"`; f.Parent {
		case "projects":
			return inProject(id, what)
		case "packages":
			return inPackage(id, what)
		case "build_targets":
			return inTarget(id, ``, what)
		case "builds":
			return inBuild(id, what)
		case "publish_repositories":
			return inRepository(id, what)
		}
	}
	return locator{what: what}
}
