package staging_test

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/format/rpm/rpmtest"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/staging"
)

// The cast. alice maintains the target, carol is among its managers, and bob submits.
const admin, owner, manager, author = account.AdminLogin, "alice", "carol", "bob"

// scene is one target with a workflow, on a site that it may share with others.
type scene struct {
	*site.Site
	t            *testing.T
	target, a, b string
	// built has "PROJECT/UNIT" for each job that a worker has been given.
	built []string
	// others are further projects that work sees to. They count as "O".
	others  []string
	sources int
}

func prepare(s *site.Site) *site.Site {
	s.AddUsers(manager)
	s.Distro()
	// One key serves all projects below it.
	s.Project(admin, "farm", "")
	s.Must(admin, "PUT /group/managers", `<group><title>managers</title><person><person userid="carol"/></person></group>`)
	return s
}

// newScene makes a target with those elements in its meta.
func newScene(t *testing.T, s *site.Site, meta string) *scene {
	target := "farm:" + regexp.MustCompile(`\W+`).ReplaceAllString(t.Name(), "_")
	c := &scene{Site: s.For(t), t: t, target: target, a: target + ":Staging:A", b: target + ":Staging:B"}
	c.Project(admin, target, `<person userid="alice" role="maintainer"/>`+meta)
	c.Must(owner, c.fill("POST $W/workflow"), `<workflow managers="managers"/>`)
	return c
}

// fill knows $T, $A and $B as projects, $W as the workflow's address, and $W/A and $W/B as theirs.
func (c *scene) fill(text string) string {
	w := "/staging/" + c.target
	return strings.NewReplacer("$W/A", w+"/staging_projects/"+c.a, "$W/B", w+"/staging_projects/"+c.b, "$W", w,
		"$T", c.target, "$A", c.a, "$B", c.b).Replace(text)
}

func (c *scene) must(login, line, body string) string {
	c.t.Helper()
	return c.Must(login, c.fill(line), c.fill(body))
}

func (c *scene) refused(login, line, body string, status int, parts ...string) {
	c.t.Helper()
	for i := range parts {
		parts[i] = c.fill(parts[i])
	}
	c.Refused(login, c.fill(line), c.fill(body), status, parts...)
}

// shows checks that a document has each of parts, and returns it.
func (c *scene) shows(path string, parts ...string) string {
	c.t.Helper()
	text := c.Get(owner, c.fill(path))
	for _, part := range parts {
		site.WantAll(c.t, text, c.fill(part))
	}
	return text
}

// add commits a package to the target. work says what the lines of its preamble can do.
func (c *scene) add(name string, lines ...string) {
	c.t.Helper()
	c.Commit(owner, c.target+"/"+name, name+".spec", site.Spec(name, append(lines, "# Of "+c.target)...))
}

func (c *scene) create(actions string) int64 {
	c.t.Helper()
	id, err := strconv.ParseInt(regexp.MustCompile(`\d+`).FindString(c.must(author, "POST /request?cmd=create", "<request>"+actions+"</request>")), 10, 64)
	c.Check(err)
	return id
}

// source commits a spec to a new package of bob's, which is not built, and returns the action that submits it.
func (c *scene) source(name string, lines ...string) (path, action string) {
	c.t.Helper()
	c.sources++
	pkg := fmt.Sprint(strings.TrimPrefix(c.target, "farm:"), c.sources)
	c.Commit(author, "home:bob/"+pkg, name+".spec", site.Spec(name, append(lines, "# From "+pkg)...))
	return "home:bob/" + pkg, fmt.Sprintf(`<action type="submit"><source project="home:bob" package=%q/><target project="$T" package=%q/></action>`, pkg, name)
}

func (c *scene) submit(name string, lines ...string) int64 {
	c.t.Helper()
	_, action := c.source(name, lines...)
	return c.create(action)
}

func named(ids ...int64) string {
	var list strings.Builder
	for _, id := range ids {
		fmt.Fprintf(&list, `<request id="%d"/>`, id)
	}
	return "<requests>" + list.String() + "</requests>"
}

func (c *scene) stage(into string, ids ...int64) {
	c.t.Helper()
	c.must(manager, "POST $W/"+into+"/staged_requests", named(ids...))
}

func (c *scene) unstage(ids ...int64) {
	c.t.Helper()
	c.must(manager, "DELETE $W/staged_requests", named(ids...))
}

func (c *scene) decide(login string, id int64, state string) {
	c.t.Helper()
	c.must(login, fmt.Sprintf("POST /request/%d?cmd=changestate&newstate=%s", id, state), "")
}

func (c *scene) request(id int64) *request.Request {
	c.t.Helper()
	r, err := c.Requests.Get(c.t.Context(), account.System, id)
	c.Check(err)
	return r
}

// wantRequest checks a request's state, and whom it waits for.
func (c *scene) wantRequest(id int64, want string) {
	c.t.Helper()
	r := c.request(id)
	got := []string{string(r.State)}
	for _, v := range r.Reviews {
		if v.State == request.StateNew {
			got = append(got, v.By.String())
		}
	}
	site.WantExactly(c.t, strings.Join(got, ", "), c.fill(want))
}

// wantState checks that of a staging project, and that its causes have each of parts.
func (c *scene) wantState(name string, want staging.State, parts ...string) {
	c.t.Helper()
	p, err := c.Stagings.Project(c.t.Context(), account.System, c.target, name)
	c.Check(err)
	var causes string
	for _, cause := range p.Causes {
		causes += cause.Text + "\n"
	}
	if site.WantAll(c.t, causes, parts...); p.State != want {
		c.t.Fatalf("%s is %s, want %s:\n%s", name, p.State, want, causes)
	}
}

// work plays the worker until the scene's projects are at rest, and checks which jobs that took.
// Each is "T/UNIT", "A/UNIT" or "B/UNIT".
func (c *scene) work(want ...string) {
	c.t.Helper()
	c.built = nil
	for deadline := time.Now().Add(2 * time.Minute); ; time.Sleep(5 * time.Millisecond) {
		// Twice, as one may wake another that has been looked at already.
		busy, scheduled := c.look(slices.Repeat(append([]string{c.target, c.a, c.b}, c.others...), 2)...)
		if scheduled {
			c.run(c.Take("w:1"))
		} else if !busy {
			break
		} else if time.Now().After(deadline) {
			c.t.Fatalf("no rest after %v", c.built)
		}
	}
	slices.Sort(c.built)
	if slices.Sort(want); !slices.Equal(c.built, want) {
		c.t.Fatalf("built %v, want %v", c.built, want)
	}
}

func (c *scene) look(projects ...string) (busy, scheduled bool) {
	dirty := false
	for _, name := range projects {
		results, _, err := c.Builds.Results(c.t.Context(), account.System, name, build.Query{})
		c.Check(err)
		for _, r := range results {
			dirty, busy = dirty || r.Dirty, busy || r.Dirty || r.Code == "building" || r.Code == "publishing"
			scheduled = scheduled || slices.ContainsFunc(r.Statuses, func(s build.Status) bool { return s.Code == plan.Scheduled })
		}
	}
	return busy, scheduled && !dirty
}

// word returns what follows "# NAME: " in the spec that a project has for a package.
func (c *scene) word(project, pkg, name string) string {
	spec := c.Get(admin, "/source/"+project+"/"+pkg+"/"+pkg+".spec?expand=1")
	_, rest, _ := strings.Cut(spec, "# "+name+": ")
	line, _, _ := strings.Cut(rest, "\n")
	return line
}

// run heeds "# content: TEXT", "# yields: NAME...", and "# fails with: PACKAGE=CONTENT...".
func (c *scene) run(j *site.Job) {
	c.built = append(c.built, cmp.Or(map[string]string{c.target: "T", c.a: "A", c.b: "B"}[j.Project], "O")+"/"+j.Package)
	pkg, _, _ := strings.Cut(strings.TrimSuffix(j.Package, "-doc"), ":")
	conditions := strings.Fields(c.word(j.Project, pkg, "fails with"))
	if len(conditions) > 0 && !slices.ContainsFunc(conditions, func(condition string) bool {
		other, content, _ := strings.Cut(condition, "=")
		return c.word(j.Project, other, "content") != content
	}) {
		j.Fail("they clash")
		return
	}
	var results []rpmtest.Package
	for name := range strings.FieldsSeq(cmp.Or(c.word(j.Project, pkg, "yields"), strings.ReplaceAll(j.Package, ":", "-"))) {
		results = append(results, rpmtest.Package{Name: name, Files: []rpmtest.File{{Path: "/usr/share/" + name, Content: c.word(j.Project, pkg, "content")}}})
	}
	j.Yield(results...)
}

// wantUnits checks all that a project has a state for.
func (c *scene) wantUnits(project, want string) {
	c.t.Helper()
	results, _, err := c.Builds.Results(c.t.Context(), account.System, project, build.Query{})
	c.Check(err)
	var got []string
	for _, s := range results[len(results)-1].Statuses {
		got = append(got, s.Unit+"="+string(s.Code))
	}
	site.WantExactly(c.t, strings.Join(got, " "), want)
}

// TestStaging has all cases share two sites. They take turns, as each plays the only worker.
func TestStaging(t *testing.T) {
	site.Each(t, func(t *testing.T, s *site.Site) {
		prepare(s)
		type test struct {
			name, meta string
			run        func(*scene)
		}
		cases := []test{
			{"clash", site.Repository, testClash},
			{"checks", site.Repository, testRepositoryChecks},
			{"superseded", "", testSupersededWhileAccepting},
			{"random", "", testRandomOperations},
		}
		if strings.HasSuffix(t.Name(), "sqlite") {
			cases = append(cases, []test{
				{"reach", site.Repository, testReach},
				{"losses", site.Repository, testLosses},
				{"links", site.Repository, testLinks},
				{"follow", site.Repository, testFollowsTarget},
				{"branch", site.Repository, testBranch},
				{"closed", `<person userid="bob" role="reader"/><sourceaccess><disable/></sourceaccess><access><disable/></access>` + site.Repository, testClosedTarget},
				{"force", site.Repository, testForce},
				{"layers", site.Repository + `<repository name="extra"><path project="$T" repository="standard"/><arch>x86_64</arch></repository>`, testLayers},
				{"documents", "", testDocuments},
				{"refusals", "", testRefusals},
				{"setup", "", testSetup},
				{"stuck", "", testNothingGetsStuck},
				{"atomic", "", testAllOrNothing},
				{"hidden", "", testHidden},
				{"gate", "", testRequestChecks},
				{"pages", "", testPages},
			}...)
		}
		for _, c := range cases {
			t.Run(c.name, func(t *testing.T) {
				c.run(newScene(t, s, strings.ReplaceAll(c.meta, "$T", "farm:"+strings.ReplaceAll(t.Name(), "/", "_"))))
			})
		}
	})
}
