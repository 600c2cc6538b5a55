//go:build bench

package bench

import (
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/server"
)

const (
	fewPackages, manyPackages = 1500, 15000
	searchRounds              = 25
)

// lookup is a list or a search, and something that its answer must hold.
type lookup struct{ path, match, want string }

var lookups = []lookup{
	{"/source", "", `"p7"`},
	{"/source/p7", "", `"k106"`},
	{"/source/p7?view=info", "", `"k106"`},
	{"/source/p7?deleted=0", "", `"k106"`},
	{"/source/p7?view=issues", "", "106"},
	{"/source/distro", "", `"k105"`},
	{"/source/distro?view=info", "", `"k105"`},
	{"/source/update?expand=1", "", `"k105"`},
	{"/search/project", "@name='p7' or title='p7' or description='p7'", `"p7"`},
	{"/search/project/id", "person/@userid='u7' and person/@role='maintainer'", `"p7"`},
	{"/search/project/id", "attribute/@name='OBS:OwnerRootProject'", `"distro"`},
	{"/search/project/id", "package/@name='k106'", `"p7"`},
	{"/search/package", "@name='k106'", `"k106"`},
	{"/search/package", "@project='p7'", `"k106"`},
	{"/search/package", "@name='k106' or title='k106' or description='k106'", `"k106"`},
	{"/search/package", "contains(@name,'k106x') or contains(title,'number 106.') or contains(description,'k106x')", `"k106"`},
	{"/search/package", "person/@userid='u7' and person/@role='bugowner'", `"k106"`},
	{"/search/package", "([devel[@project='p7' and @package='k106']])", `"k105"`},
	{"/search/package", "@name='k106' and (project/attribute/@name='OBS:Maintained' or attribute/@name='OBS:Maintained')", `"k106"`},
	{"/search/package", "([kind='patchinfo' and issue[@state='OPEN' and owner/@login='u7']])", `matches="0"`},
	{"/search/package/id", "linkinfo[@project='distro' and @package='k106']", `"k106"`},
	{"/search/package/id", "issue[@name='106' and @tracker='bnc']", `"k106"`},
	{"/search/package/id?limit=50", "starts-with(@project,'p')", `"p1"`},
	{"/search/person", "@login='u7' or @login='u8'", "u7"},
	{"/search/issue", "@name='106'", "106"},
	{"/search/published/binary/id", "@name='k106'", `"k106"`},
	{"/search/published/binary/id", "@name='k106' and path/@project='distro'", `"k106"`},
	{"/search/published/binary/id", "@project='p7'", `"k106"`},
	{"/search/owner?binary=k105", "", `"u7"`},
	{"/search/owner?package=k105", "", `"u7"`},
	{"/search/owner?user=u7", "", `"k105"`},
	{"/search/missing_owner", "", "<collection"},
	{"/statistics/latest_updated", "", "<package"},
	{"/statistics/most_active_projects", "", "<project"},
	{"/statistics/global_counters", "", "<packages"},
}

// BenchmarkSearch times lists and searches by an ordinary user on two servers in turn, of which
// one holds ten times as much. None is to take ten times as long there.
func BenchmarkSearch(b *testing.B) {
	for _, database := range []string{"sqlite", "postgres"} {
		b.Run(database, func(b *testing.B) {
			sites := []*site.Site{stocked(b, database, fewPackages), stocked(b, database, manyPackages)}
			worst := 0.0
			for _, l := range lookups {
				best := l.best(b, sites)
				ratio := float64(best[1]) / float64(best[0])
				worst = max(worst, ratio)
				fmt.Printf("%-8s %7.2f ms %7.2f ms %5.1fx  %s %s\n", database, best[0].Seconds()*1000, best[1].Seconds()*1000, ratio, l.path, l.match)
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(worst, "worst-ratio")
		})
	}
}

// best returns the shortest time that each site takes.
func (l lookup) best(b *testing.B, sites []*site.Site) []time.Duration {
	path := l.path
	if l.match != "" {
		separator := "?"
		if strings.Contains(path, "?") {
			separator = "&"
		}
		path += separator + "match=" + url.QueryEscape(l.match)
	}
	best := make([]time.Duration, len(sites))
	for round := range searchRounds {
		for i, s := range sites {
			start := time.Now()
			answer := s.Get("bob", path)
			if took := time.Since(start); round == 0 || took < best[i] {
				best[i] = took
			}
			if round == 0 && !strings.Contains(answer, l.want) {
				b.Errorf("%s: want %s in %.300s", path, l.want, answer)
			}
		}
	}
	return best
}

// stocked returns a server with that many packages. A third are in the project distro, and are
// developed in the other projects, which have ten each, and a maintainer of their own.
func stocked(b *testing.B, database string, packages int) *site.Site {
	var o server.Options
	if database == "postgres" {
		o.Database = dbtest.Postgres(b)
	}
	s := site.Open(b, o)
	s.Project("Admin", "distro", `<repository name="main"/>`)
	s.Project("Admin", "update", `<link project="distro"/>`)
	s.Must("Admin", "POST /source/distro/_attribute", `<attributes><attribute namespace="OBS" name="OwnerRootProject"/></attributes>`)
	numbers := fmt.Sprintf(`WITH RECURSIVE n (i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i < %d - 1) `, packages)
	s.Check(s.DB.Update(b.Context(), func(tx *db.Tx) error {
		for _, statement := range stock {
			if err := tx.Exec(b.Context(), numbers+statement); err != nil {
				return fmt.Errorf("%.40s: %w", statement, err)
			}
		}
		if database == "postgres" {
			return tx.Exec(b.Context(), "ANALYZE") // as autovacuum would within a minute
		}
		return nil
	}))
	return s
}

// stock writes the rows that commits and publications would, in a hundredth of the time.
var stock = []string{
	`INSERT INTO users (login, folded, realname, email, password, state, admin)
		SELECT 'u' || (i / 15), 'u' || (i / 15), '', '', '', 'confirmed', FALSE FROM n WHERE i % 15 = 0`,
	`INSERT INTO projects (name, deleted, meta, config, hidden, title, description, url, devel_project, created, updated)
		SELECT 'p' || (i / 15), FALSE, '<project name="p' || (i / 15) || '"><title/><description/></project>', config, FALSE, '', '', '', '', 1, 1
		FROM n, projects WHERE i % 15 = 0 AND name = 'distro'`,
	`INSERT INTO packages (project, name, deleted, generation, settings, meta, title, description, url, releasename, devel_project, devel_package, created, updated)
		SELECT p.id, 'k' || i, FALSE, 1, '', '<package name="k' || i || '" project="' || p.name || '"><title/><description/></package>',
			'Package number ' || i || '.', 'A library that does one thing, with its tools and their manual, in its version ' || i, '', '',
			CASE WHEN i % 3 = 0 THEN 'p' || (i / 15) ELSE '' END, CASE WHEN i % 3 = 0 THEN 'k' || (i + 1) ELSE '' END, 1, 1
		FROM n CROSS JOIN projects p WHERE p.name = CASE WHEN i % 3 = 0 THEN 'distro' ELSE 'p' || (i / 15) END`,
	`INSERT INTO project_roles SELECT id, 0, 'maintainer', 'u' || SUBSTR(name, 2), '' FROM projects WHERE name LIKE 'p%'`,
	`INSERT INTO project_roles SELECT project, id, 'bugowner', 'u' || (i / 15), '' FROM n CROSS JOIN packages WHERE name = 'k' || i`,
	`INSERT INTO attributes SELECT project, id, '', 'OBS:Maintained', '[]' FROM packages WHERE name LIKE '%6'`,
	`INSERT INTO search_repositories SELECT id, 'main', '', '', '' FROM projects WHERE name LIKE 'p%'`,
	`INSERT INTO project_paths SELECT p.id, 'main', d.id, 'main' FROM projects p, projects d WHERE p.name LIKE 'p%' AND d.name = 'distro'`,
	`INSERT INTO source_files SELECT id, name || '.spec', '` + stockMD5 + `', '', 0, 1 FROM packages`,
	`INSERT INTO source_trees SELECT package, md5, '[{"name":"' || name || '","md5":"' || md5 || '"}]' FROM source_files`,
	`INSERT INTO source_revisions (package, generation, rev, version, vrev, srcmd5, time, login, comment, request)
		SELECT package, 1, 1, '1', 1, srcmd5, 1, 'Admin', '', 0 FROM source_trees`,
	`INSERT INTO source_heads SELECT package, id FROM source_revisions`,
	`INSERT INTO source_links SELECT id, 'distro', name FROM packages WHERE name LIKE '%6' AND devel_project = ''`,
	`INSERT INTO issue_mentions SELECT k.id, t.id, SUBSTR(k.name, 2), 'kept' FROM packages k, issue_trackers t WHERE t.name = 'bnc'`,
	`INSERT INTO instance_statistics SELECT id, 0, id, id, 0, 1 FROM projects WHERE name LIKE 'p%'`,
	`INSERT INTO instance_statistics SELECT project, id, id, id, 4000000000000000 + id, 0 FROM packages`,
	`INSERT INTO publish_repositories (project_id, name, project, served) SELECT id, 'main', name, TRUE FROM projects
		WHERE name LIKE 'p%' OR name = 'distro' ON CONFLICT (project_id, name) DO UPDATE SET served = TRUE`,
	`INSERT INTO publish_items (repository, name, kind, slot, details, binary_name, version, release_name, arch, package, unit, path, reveals)
		SELECT r.id, k.name || '.rpm', 'rpm-md', 0, '', k.name, '1', '1', 'noarch', k.name, k.name, k.name || '.rpm', FALSE
		FROM publish_repositories r JOIN packages k ON k.project = r.project_id`,
}

const stockMD5 = "0123456789abcdef0123456789abcdef"
