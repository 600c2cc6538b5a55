package api

import (
	"context"
	"crypto/md5"
	"encoding/hex"
	"encoding/xml"
	"maps"
	"slices"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// maxWatch is how long a request waits for a change of state before it is answered without one.
const maxWatch = 5 * time.Minute

func (s *server) buildRoutes() []route {
	const (
		filter = "package* repository* arch* code*"
		target = "/build/{project}/{repository}/{arch}"
		unit   = target + "/{package}"
	)
	return []route{
		{pattern: "GET /build", summary: "List the projects.", handle: s.listProjects},
		{pattern: "GET /build/_dispatchprios", summary: "Show the weights of projects in the queue.", handle: s.getPriorities},
		{pattern: "PUT /build/_dispatchprios", summary: "Replace the weights of projects in the queue.", handle: s.putPriorities},
		{pattern: "GET /build/{project}", summary: "List a project's repositories.", handle: s.listRepositories},
		{pattern: "GET /build/{project}/_result", summary: "Show the states of a project's packages, or wait for a change.", params: filter + " view* oldstate lastbuild multibuild locallink", handle: s.results},
		{pattern: "POST /build/{project}?cmd=rebuild", summary: "Build packages again.", params: filter, handle: s.command((*build.Service).Rebuild)},
		{pattern: "POST /build/{project}?cmd=abortbuild", summary: "Stop running builds, which then count as failed.", params: filter, handle: s.command((*build.Service).Abort)},
		{pattern: "POST /build/{project}?cmd=killbuild", summary: "Do as abortbuild does.", params: filter, handle: s.command((*build.Service).Abort)},
		{pattern: "POST /build/{project}?cmd=restartbuild", summary: "Start running builds again.", params: filter, handle: s.command((*build.Service).Restart)},
		{pattern: "POST /build/{project}?cmd=wipe", summary: "Take results away.", params: filter, handle: s.command((*build.Service).Wipe)},
		{pattern: "POST /build/{project}?cmd=unpublish", summary: "Stop serving repositories, or packages in them.", params: filter, handle: s.command((*build.Service).Unpublish)},
		{pattern: "POST /build/{project}?cmd=sendsysrq", summary: "Refuse: builds run in no virtual machine.", params: filter + " sysrq", handle: sendSysrq},
		{pattern: "GET /build/{project}/{repository}", summary: "List a repository's architectures.", handle: s.listRepositories},
		{pattern: "GET /build/{project}/{repository}/_buildconfig", summary: "Show the project configs merged along a path.", params: "path*", handle: s.buildConfig},

		{pattern: "GET " + target, summary: "List the packages and flavors of a repository, or show its build id.", params: "view", handle: s.listUnits},
		{pattern: "GET " + target + "/_jobhistory", summary: "List the builds that have ended.", params: "package* code* limit", handle: s.jobHistory},
		{pattern: "GET " + target + "/_builddepinfo", summary: "Show which packages are built with which.", params: "package* view", handle: s.dependencies},
		{pattern: "GET " + target + "/_repository", summary: "List or download the binaries that builds can use.", params: "view binary* nometa withevr withccache", handle: s.listPool},
		{pattern: "POST " + target + "/_repository/_buildinfo", summary: "Resolve a recipe that belongs to no package.", params: "add* debug", reads: true, handle: s.buildInfo, maxBody: maxDraft},
		{pattern: "GET " + target + "/_repository/{file}", summary: "Download a binary by its package name.", handle: s.getPoolFile},
		{pattern: "PUT " + target + "/_repository/{file}", summary: "Upload a binary for builds to start from.", handle: s.uploadBinary, maxBody: build.MaxUpload},
		{pattern: "DELETE " + target + "/_repository/{file}", summary: "Remove an uploaded binary.", handle: s.removeUpload},

		// A compiler cache stays on its worker, so withccache has nothing to add.
		{pattern: "GET " + unit, summary: "List or download a package's results.", params: "view binary* withccache", handle: s.listResults},
		{pattern: "GET " + unit + "/_status", summary: "Show a package's state.", handle: s.unitStatus},
		{pattern: "GET " + unit + "/_log", summary: "Show or follow a build log.", params: "nostream start end last lastsucceeded build view", handle: s.buildLog},
		{pattern: "GET " + unit + "/_history", summary: "List a package's successful builds.", params: "limit", handle: s.buildHistory},
		{pattern: "GET " + unit + "/_reason", summary: "Say why the latest build was started.", handle: s.reason},
		{pattern: "GET " + unit + "/_buildinfo", summary: "Show the root of a package's next build.", params: "add* debug", handle: s.buildInfo},
		{pattern: "POST " + unit + "/_buildinfo", summary: "Show the root for a changed recipe.", params: "add* debug", reads: true, handle: s.buildInfo, maxBody: maxDraft},
		{pattern: "GET " + unit + "/{file}", summary: "Download one result.", handle: s.getResult},

		{pattern: "GET /packhouse/v1/why/{project}/{package}", summary: "Explain a package's state.", params: "repository* arch* binary", handle: s.why},
		{pattern: "POST /packhouse/v1/impact/{project}/{package}", summary: "Say what a change would rebuild and break.", params: "repository* arch*", reads: true, handle: s.impact, maxBody: maxDraft},
	}
}

func (c *call) buildRef() build.Ref {
	return build.Ref{Project: c.path("project"), Repository: c.path("repository"), Arch: c.path("arch"), Unit: c.path("package")}
}

func (c *call) buildFilter() build.Filter {
	return build.Filter{
		Repositories: c.query["repository"], Archs: c.query["arch"], Packages: c.query["package"], Codes: c.query["code"],
		Flavors: c.flag("multibuild"),
	}
}

func (s *server) command(run func(*build.Service, context.Context, account.User, string, build.Filter) error) func(*call) error {
	return func(c *call) error { return c.done(run(s.Builds, c.ctx, c.actor, c.path("project"), c.buildFilter())) }
}

// sendSysrq refuses: a build shares its worker's kernel, so the request would act on the whole machine.
func sendSysrq(*call) error {
	return fault.Invalid("unsupported", "sendsysrq needs a virtual machine, and Packhouse builds in namespaces: use abortbuild or restartbuild")
}

// listRepositories lists a project's repositories, or a repository's architectures.
func (s *server) listRepositories(c *call) error {
	p, err := s.Projects.Get(c.ctx, c.actor, c.path("project"), false)
	if err != nil {
		return err
	}
	if name := c.path("repository"); name != "" {
		r, err := p.Repository(name)
		if err != nil {
			return err
		}
		return c.xml(obsxml.Names(r.Archs))
	}
	var names []string
	for _, r := range p.Meta.Repositories {
		names = append(names, r.Name)
	}
	return c.xml(obsxml.Names(names))
}

// statuses returns those of the target, or the unit, in a call's path.
func (s *server) statuses(c *call) ([]build.Status, error) {
	ref := c.buildRef()
	query := build.Query{Filter: build.Filter{Repositories: []string{ref.Repository}, Archs: []string{ref.Arch}}}
	if ref.Unit != "" {
		query.Packages = []string{ref.Unit}
	}
	results, _, err := s.Builds.Results(c.ctx, c.actor, ref.Project, query)
	if err != nil {
		return nil, err
	}
	if len(results) == 0 {
		return nil, fault.NotFound("unknown_architecture", "%s/%s has no architecture %q", ref.Project, ref.Repository, ref.Arch)
	}
	return results[0].Statuses, nil
}

func (s *server) listUnits(c *call) error {
	if c.query.Has("view") {
		return s.roundStatus(c)
	}
	statuses, err := s.statuses(c)
	if err != nil {
		return err
	}
	var names []string
	for _, status := range statuses {
		names = append(names, status.Unit)
	}
	return c.xml(obsxml.Names(names))
}

func (s *server) unitStatus(c *call) error {
	statuses, err := s.statuses(c)
	if err != nil {
		return err
	}
	if len(statuses) == 0 {
		return c.xml(statusXML{Package: c.path("package"), Code: string(build.Unknown)})
	}
	return c.xml(newStatusXML(statuses[0]))
}

type resultListXML struct {
	XMLName xml.Name    `xml:"resultlist"`
	State   string      `xml:"state,attr"`
	Results []resultXML `xml:"result"`
}

type resultXML struct {
	Project    string          `xml:"project,attr"`
	Repository string          `xml:"repository,attr"`
	Arch       string          `xml:"arch,attr"`
	Code       string          `xml:"code,attr"`
	State      string          `xml:"state,attr"`
	Details    string          `xml:"details,attr,omitempty"`
	Dirty      bool            `xml:"dirty,attr,omitempty"`
	Statuses   []statusXML     `xml:"status"`
	Binaries   []binaryListXML `xml:"binarylist"`
	Summary    *summaryXML     `xml:"summary"`
}

type statusXML struct {
	XMLName xml.Name `xml:"status"`
	Package string   `xml:"package,attr"`
	Code    string   `xml:"code,attr"`
	Details string   `xml:"details,omitempty"`
}

func newStatusXML(s build.Status) statusXML {
	return statusXML{Package: s.Unit, Code: string(s.Code), Details: s.Details}
}

type summaryXML struct {
	Counts []statusCountXML `xml:"statuscount"`
}

type statusCountXML struct {
	Code  string `xml:"code,attr"`
	Count int    `xml:"count,attr"`
}

// results waits while the answer would be the one that oldstate names.
func (s *server) results(c *call) error {
	views := c.query["view"]
	for _, view := range views {
		if !slices.Contains([]string{"status", "summary", "binarylist"}, view) {
			return c.badParam("view", "status, summary or binarylist")
		}
	}
	if len(views) == 0 {
		views = []string{"status"}
	}
	query := build.Query{Filter: c.buildFilter(), LastBuild: c.flag("lastbuild"), LocalLinks: c.flag("locallink")}
	query.WithFiles = slices.Contains(views, "binarylist")
	timeout := time.After(maxWatch)
	for {
		results, changed, err := s.Builds.Results(c.ctx, c.actor, c.path("project"), query)
		if err != nil {
			return err
		}
		var list resultListXML
		for _, r := range results {
			list.Results = append(list.Results, newResultXML(c.path("project"), r, views))
		}
		hash := md5.New()
		if err := xml.NewEncoder(hash).Encode(list); err != nil {
			return err
		}
		if list.State = hex.EncodeToString(hash.Sum(nil)); list.State != c.param("oldstate") {
			return c.xml(list)
		}
		if err := c.linger(); err != nil {
			return err
		}
		select {
		case <-changed:
		case <-timeout:
			return c.xml(list)
		case <-c.ctx.Done():
			return c.xml(list) // The server may be stopping, and osc then asks the next.
		}
	}
}

func newResultXML(project string, r build.Result, views []string) resultXML {
	x := resultXML{Project: project, Repository: r.Repository, Arch: r.Arch, Code: r.Code, State: r.Code, Details: r.Details, Dirty: r.Dirty}
	counts := map[string]int{}
	for _, status := range r.Statuses {
		counts[string(status.Code)]++
		if slices.Contains(views, "status") {
			x.Statuses = append(x.Statuses, newStatusXML(status))
		}
		if slices.Contains(views, "binarylist") {
			x.Binaries = append(x.Binaries, newBinaryListXML(status.Unit, status.Files))
		}
	}
	if slices.Contains(views, "summary") {
		x.Summary = &summaryXML{}
		for _, code := range slices.Sorted(maps.Keys(counts)) {
			x.Summary.Counts = append(x.Summary.Counts, statusCountXML{code, counts[code]})
		}
	}
	return x
}

func (s *server) why(c *call) error {
	filter := c.buildFilter()
	filter.Packages = []string{c.path("package")}
	explanations, err := s.Builds.Why(c.ctx, c.actor, c.path("project"), filter, c.param("binary"))
	if err != nil {
		return err
	}
	return c.json(explanations)
}

func (s *server) impact(c *call) error {
	proposal := build.Proposal{Package: c.path("package")}
	if err := c.readJSON(&proposal); err != nil {
		return err
	}
	impact, err := s.Builds.Impact(c.ctx, c.actor, c.path("project"), c.buildFilter(), proposal)
	if err != nil {
		return err
	}
	return c.json(impact)
}
