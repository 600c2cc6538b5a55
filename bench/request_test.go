//go:build bench

package bench

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"time"

	"golang.org/x/sys/unix"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/server"
	"github.com/packhouse-build/packhouse/internal/source"
)

// requestDesk is a server that is asked over its API, by an ordinary user.
type requestDesk struct {
	*subject
	secret string
}

const requestUser = "u1"

// newRequestDesk makes users u0, u1 and so on. u1 maintains the project, and is in the group "team".
func newRequestDesk(b *testing.B, database string, users int) *requestDesk {
	var options server.Options
	if database == "postgres" {
		// The time of parallel workers would escape processorTime.
		options.Database = dbtest.Postgres(b) + "&max_parallel_workers_per_gather=0"
	}
	d, ctx := &requestDesk{subject: newSubject(b, options)}, b.Context()
	for i := range users {
		_, err := d.Accounts.Put(ctx, account.System, fmt.Sprint("u", i), account.Change{})
		d.check(err)
	}
	d.check(d.Accounts.PutGroup(ctx, account.System, account.Group{Name: "team", Members: []string{requestUser}}))
	d.putProject(benchProject, `<person userid="u1" role="maintainer"/>`)
	token, err := d.Accounts.CreateToken(ctx, account.System, requestUser, account.Token{})
	d.check(err)
	d.secret = token.Secret
	return d
}

func (d *requestDesk) putProject(name, inner string) {
	meta, err := obsxml.ParseProject(fmt.Appendf(nil, `<project name=%q>%s</project>`, name, inner))
	d.check(err)
	_, err = d.Projects.PutMeta(d.b.Context(), account.System, meta, project.Edit{})
	d.check(err)
}

// call returns the answer to "METHOD /path", and how long it took.
func (d *requestDesk) call(line, body string) (string, time.Duration) {
	method, path, _ := strings.Cut(line, " ")
	r, w := httptest.NewRequestWithContext(d.b.Context(), method, path, strings.NewReader(body)), httptest.NewRecorder()
	r.Header.Set("Authorization", "Bearer "+d.secret)
	start := time.Now()
	if d.Handler.ServeHTTP(w, r); w.Code != http.StatusOK {
		d.b.Errorf("%s: %d %s", line, w.Code, w.Body)
	}
	return w.Body.String(), time.Since(start)
}

// processorTime returns what work costs this process and the PostgreSQL processes that serve it.
func (d *requestDesk) processorTime(work func()) time.Duration {
	var backends []int
	if d.options.Database != "" {
		var err error
		backends, err = db.Column[int](d.b.Context(), d.DB, `SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND backend_type = 'client backend'`)
		d.check(err)
	}
	spent := func(pid int) (t time.Duration) {
		stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/schedstat", pid)) // An idle one may have ended.
		_, _ = fmt.Sscan(string(stat), &t)
		return t
	}
	before := map[int]time.Duration{}
	for _, pid := range backends {
		before[pid] = spent(pid)
	}
	if len(backends) > 0 && before[backends[0]] == 0 {
		d.b.Fatal("PostgreSQL's processes are not to be seen in /proc")
	}
	var start, end unix.Timespec
	d.check(unix.ClockGettime(unix.CLOCK_PROCESS_CPUTIME_ID, &start))
	work()
	d.check(unix.ClockGettime(unix.CLOCK_PROCESS_CPUTIME_ID, &end))
	total := time.Duration(end.Nano() - start.Nano())
	for pid, t := range before {
		total += max(spent(pid)-t, 0)
	}
	return total
}

// storeRequests writes a history in which each user has made 100 requests, and each package has had
// about three. Half go to the one big project, and the latest 200 are open. One home is hidden.
func (d *requestDesk) storeRequests(count int) {
	d.putProject("home:u7", `<access><disable/></access>`)
	fill := strings.NewReplacer("{count}", fmt.Sprint(count), "{users}", fmt.Sprint(count/100), "{packages}", fmt.Sprint(count*3/10))
	statements := []string{
		`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {count})
		INSERT INTO requests (creator, created, title, description, priority, state, who, changed, comment, superseded_by, approver, accept_at, accept_as, actions)
		SELECT 'u' || (i % {users}), 1700000000 + i, '', 'Update to version ' || i, 'moderate',
			CASE WHEN i > {count} - 200 THEN CASE i % 3 WHEN 0 THEN 'new' WHEN 1 THEN 'review' ELSE 'declined' END WHEN i % 7 = 0 THEN 'revoked' ELSE 'accepted' END,
			'u' || (i / 3 % {users}), 1700000000 + i, 'Thanks', 0, '', 0, '', 1 FROM n ORDER BY i`,
		`INSERT INTO request_actions (request, position, type, source_project, source_package, source_repository, source_rev, target_project, target_package,
			target_repository, person, group_name, role, source_update, update_link, accepted, open)
		SELECT id, 0, CASE WHEN id % 500 = 0 THEN 'change_devel' ELSE 'submit' END, 'home:' || creator, 'p' || (id % {packages}), '', '',
			CASE id % 2 WHEN 1 THEN 'bench' ELSE 'home:u' || (id / 2 % {users}) END, 'p' || (id % {packages}),
			'', '', '', '', '', FALSE, '', state IN ('new', 'review', 'declined') FROM requests`,
		`INSERT INTO request_projects (request, project) SELECT a.request, p.id FROM request_actions a JOIN projects p ON p.name = a.source_project
		UNION SELECT a.request, p.id FROM request_actions a JOIN projects p ON p.name = a.target_project`,
		`INSERT INTO request_reviews (request, by_user, by_group, by_project, by_package, created, state, who, changed, comment, assigned_from)
		SELECT id, CASE id % 4 WHEN 0 THEN who ELSE '' END, CASE id % 2 WHEN 1 THEN 'team' ELSE '' END, CASE id % 4 WHEN 2 THEN 'bench' ELSE '' END, '',
			created, CASE state WHEN 'review' THEN 'new' ELSE 'accepted' END, who, changed, '', 0 FROM requests`,
		`INSERT INTO request_history (request, review, who, time, description, comment) SELECT id, 0, creator, created, 'Request created', description FROM requests
		UNION ALL SELECT id, 0, who, changed, 'Request got ' || state, comment FROM requests`,
	}
	if d.options.Database != "" {
		statements = append(statements, `ANALYZE`) // PostgreSQL does this by itself within a minute.
	}
	for _, statement := range statements {
		d.check(d.DB.Update(d.b.Context(), func(tx *db.Tx) error { return tx.Exec(d.b.Context(), fill.Replace(statement)) }))
	}
}

// requestQueries are those of osc, and the widest that a script could ask.
func requestQueries() (paths []string) {
	for _, filter := range []string{
		"", "limit=20", "states=new,review", "states=accepted&limit=20", "types=change_devel&limit=20", "ids=5,50,500",
		"project=bench&states=new,review,declined&withfullhistory=1", "project=bench&limit=20", "project=bench&package=p11", "project=home:u2",
		"project=home:u2&subprojects=1", "user=u2", "user=u1&states=new&roles=maintainer", "user=u1&states=declined&roles=creator",
		"user=u1&states=review&roles=reviewer&reviewstates=new", "group=team&states=review", "user=u1&limit=20",
	} {
		paths = append(paths, "/request?view=collection&"+filter)
	}
	for _, match := range []string{
		`(state/@name='new' or state/@name='review') and (action/target/@project='bench' or action/source/@project='bench') and action/@type='submit'`,
		`(state/@name='new' or state/@name='declined') and action[source/@project='home:u1' and source/@package='p1' and target/@project='bench' and target/@package='p1'] and action/@type='submit'`,
		`(state/@name='new' or state/@name='review') and (not(action/target/@project='bench'))`,
		`(state/@name='new' or state/@name='review') and action/@type='submit'`,
		`state/@name='review' and review[@by_group='team' and @state='new']`,
		`state/@name='review' and review[@by_project='bench' and (@state='new' or @state='review')]`,
		`review[@by_user='u4' and @state='new']`, `state/@who='u2' or history/@who='u2'`, `@creator='u2'`, `@id='77'`,
		`action/target/@project='bench' and action/target/@package='p11'`, `action/target/@package='p11'`, `contains(description, 'version 4999')`,
	} {
		paths = append(paths, "/search/request?match="+url.QueryEscape(match))
	}
	return paths
}

// BenchmarkRequestLists fails if ten times the requests make a list or a search cost ten times as much.
func BenchmarkRequestLists(b *testing.B) {
	for _, database := range []string{"sqlite", "postgres"} {
		b.Run(database, func(b *testing.B) {
			var desks []*requestDesk
			for _, count := range []int{5_000, 50_000} {
				d := newRequestDesk(b, database, count/100)
				d.storeRequests(count)
				desks = append(desks, d)
			}
			worst := 0.0
			for _, path := range requestQueries() {
				// PostgreSQL may change to a generic plan after five runs.
				took, matches := [2][]time.Duration{}, [2]string{}
				for range 9 {
					for i, d := range desks {
						var answer string
						took[i] = append(took[i], d.processorTime(func() { answer, _ = d.call("GET "+path, "") }))
						_, _ = fmt.Sscanf(answer, "<collection matches=%q", &matches[i]) // call has reported a failure.
					}
				}
				small, large := slices.Min(took[0][6:]), slices.Min(took[1][6:])
				ratio := float64(large) / float64(small)
				name, _ := url.QueryUnescape(path)
				fmt.Printf("%-8s %8s %8s %5.1f times, %5s and %5s matches  %s\n",
					database, small.Round(10*time.Microsecond), large.Round(10*time.Microsecond), ratio, matches[0], matches[1], name)
				if worst = max(worst, ratio); ratio >= 10 {
					b.Errorf("%s takes %.1f times as long", name, ratio)
				}
			}
			b.ReportMetric(worst, "worst-ratio")
		})
	}
}

// BenchmarkRequestLarge shows how long others wait, at most, during each step of one large request.
func BenchmarkRequestLarge(b *testing.B) {
	const actions = 6000
	for _, database := range []string{"sqlite", "postgres"} {
		b.Run(database, func(b *testing.B) {
			d := newRequestDesk(b, database, 2)
			_, err := d.Sources.CommitFolder(b.Context(), account.System, source.Target{Project: "home:u1", Package: "k"}, fstest.MapFS{"a": {Data: []byte("a\n")}})
			d.check(err)
			d.call("PUT /source/home:u1/other/_meta", `<package name="other"/>`)
			// The second request has as many sources as targets, and these are built.
			d.putProject("built", `<person userid="u1" role="maintainer"/><repository name="main"><arch>x86_64</arch><arch>aarch64</arch></repository>`)
			var draft strings.Builder
			for i := range actions {
				fmt.Fprintf(&draft, `<action type="submit"><source project="home:u1" package="k"/><target project="bench" package="p%d"/></action>`, i)
			}
			for _, step := range [][3]string{
				{"idle"},
				{"create", "POST /request?cmd=create", "<request>" + draft.String() + "</request>"},
				{"list", "GET /request?view=collection&project=bench"},
				{"show", "GET /request/1"},
				{"diff", "POST /request/1?cmd=diff"},
				{"review", "POST /request/1?cmd=addreview&by_user=u0"},
				{"accept", "POST /request/1?cmd=changestate&newstate=accepted&force=1"},
				{"create", "POST /request?cmd=create", `<request><action type="submit"><source project="bench"/><target project="built"/></action></request>`},
				{"accept", "POST /request/2?cmd=changestate&newstate=accepted"},
			} {
				took, cost := time.Second, time.Duration(0)
				read, write := d.longestWaits(func() {
					if step[1] == "" {
						time.Sleep(took)
					} else {
						cost = d.processorTime(func() { _, took = d.call(step[1], step[2]) })
					}
				})
				fmt.Printf("%-8s %-6s %8s, processor %8s, longest read %8s, longest commit %8s\n",
					database, step[0], took.Round(time.Millisecond), cost.Round(time.Millisecond), read.Round(time.Millisecond), write.Round(time.Millisecond))
			}
		})
	}
}

// longestWaits reads and commits in another package, each 50 times a second, while work runs.
func (d *requestDesk) longestWaits(work func()) (read, write time.Duration) {
	var others sync.WaitGroup
	done := make(chan struct{})
	for line, longest := range map[string]*time.Duration{"GET /source/home:u1/other": &read, "PUT /source/home:u1/other/a": &write} {
		others.Go(func() {
			for {
				_, took := d.call(line, "")
				*longest = max(*longest, took)
				select {
				case <-done:
					return
				case <-time.After(20 * time.Millisecond):
				}
			}
		})
	}
	work()
	close(done)
	others.Wait()
	return read, write
}
