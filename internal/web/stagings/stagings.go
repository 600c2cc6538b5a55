// Package stagings has the pages of staging workflows and of checks, at OBS's addresses.
package stagings

import (
	"embed"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/staging"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

//go:embed *.html style.css script.js
var files embed.FS

const (
	workflowPath = "/staging_workflows/{project}"
	projectPath  = workflowPath + "/staging_projects/{staging}"
)

// Area has the routes.
var Area = ui.Area{Files: files, Routes: []ui.Route{
	{Pattern: "GET /project/staging/{project}", Params: "page", Handle: showDashboard},
	{Pattern: "GET " + workflowPath, Params: "page", Handle: showDashboard},
	{Pattern: "POST " + workflowPath, Handle: createWorkflow},
	{Pattern: "POST " + workflowPath + "/requests", Params: "request", Handle: placeRequests},
	{Pattern: "GET " + workflowPath + "/excluded_requests", Params: "page", Handle: showExcluded},

	{Pattern: "GET " + workflowPath + "/edit", Access: ui.Login, Handle: showSetup},
	{Pattern: "POST " + workflowPath + "/managers", Handle: setManagers},
	{Pattern: "POST " + workflowPath + "/staging_projects", Handle: addProject},
	{Pattern: "POST " + workflowPath + "/delete", Handle: deleteWorkflow},

	{Pattern: "GET " + projectPath, Params: "page", Handle: showProject},
	{Pattern: "GET " + projectPath + "/history", Params: "page", Handle: showHistory},
	{Pattern: "POST " + projectPath + "/accept", Handle: accept},
	{Pattern: "POST " + projectPath + "/delete", Handle: deleteProject},

	{Pattern: "GET /project/checks/{project}", Handle: showChecks},
	{Pattern: "POST /project/checks/{project}", Handle: requireCheck},
	{Pattern: "POST /project/checks/{project}/waive", Params: "repository arch name", Handle: waiveCheck},
}}

func parse(name string) *ui.Template { return ui.Parse(files, name, "parts.html") }

// workflow makes the addresses and the short names of a target's workflow.
type workflow string

// To returns an address below the dashboard's.
func (w workflow) To(more ...any) string {
	return ui.URL(ui.URL("/staging_workflows", string(w)), more...)
}

// Of returns the address of a staging project's page, or of one below it.
func (w workflow) Of(name string, more ...any) string {
	return ui.URL(w.To("staging_projects", name), more...)
}

// Short returns a staging project's name without what most have in common.
func (w workflow) Short(name string) string {
	return strings.TrimPrefix(name, staging.Prefix(string(w)))
}

// workflowPage is what the pages of a workflow have in common.
type workflowPage struct {
	ui.PlacePage
	Flow     workflow
	Managers string
	// Manages says that the viewer may stage.
	Manages bool
	Names   []string
	// Section is the one to mark among the workflow's own links.
	Section string
}

func load(c *ui.Call, section string) (p workflowPage, err error) {
	if p.PlacePage, err = c.Place("staging"); err != nil {
		return p, err
	}
	p.Flow, p.Section = workflow(p.Project), section
	w, manages, err := c.Stagings.Get(c.Ctx, c.Actor, p.Project)
	if err != nil {
		return p, err
	}
	p.Managers, p.Manages = w.Managers, manages
	p.Names, err = c.Stagings.Names(c.Ctx, c.Actor, p.Project)
	return p, err
}

func watch(c *ui.Call, names ...string) error {
	channels, err := c.Stagings.Watch(c.Ctx, names...)
	for _, changed := range channels {
		c.Watch(changed)
	}
	return err
}

// Label returns what a request is about, in a few words.
func (workflow) Label(r *request.Request) string {
	a, label := r.Actions[0], staging.PackageOf(r)
	switch {
	case label == "":
		label = strings.ReplaceAll(string(a.Type), "_", " ")
	case a.Type != request.Submit:
		label = strings.ReplaceAll(string(a.Type), "_", " ") + ": " + label
	}
	if r.ActionCount > 1 {
		label += " and " + ui.Number(int64(r.ActionCount-1)) + " more"
	}
	return label
}

// chosenRequests returns those that are ticked, or the one in the form's address.
func chosenRequests(c *ui.Call) (ids []int64, err error) {
	for _, text := range append(c.Params("request"), c.Fields("request")...) {
		id, err := strconv.ParseInt(text, 10, 64)
		if err != nil {
			return nil, fault.Invalid("invalid_parameter", "A request is named by its number, not by %.40q", text)
		}
		ids = append(ids, id)
	}
	if len(ids) == 0 {
		return nil, fault.Invalid("missing_parameter", "Tick at least one request")
	}
	return ids, nil
}

// placeRequests does to the chosen requests what the button says.
func placeRequests(c *ui.Call) error {
	ids, err := chosenRequests(c)
	if err != nil {
		return err
	}
	target, subject := c.Path("project"), ui.Count(int64(len(ids)), "request is", "requests are")
	switch c.Field("do") {
	case "stage":
		return c.Done(c.Stagings.Stage(c.Ctx, c.Actor, target, c.Field("into"), ids, c.Checked("readmit")), subject+" staged in "+c.Field("into")+".")
	case "unstage":
		return c.Done(c.Stagings.Unstage(c.Ctx, c.Actor, target, c.Field("from"), ids), subject+" unstaged.")
	case "readmit":
		return c.Done(c.Stagings.Readmit(c.Ctx, c.Actor, target, ids), subject+" back in the backlog.")
	case "exclude":
		reasons := map[int64]string{}
		for _, id := range ids {
			reasons[id] = c.Field("reason")
		}
		return c.Done(c.Stagings.Exclude(c.Ctx, c.Actor, target, reasons), subject+" excluded.")
	}
	return fault.Invalid("missing_parameter", "Press one of the buttons to say what is to be done")
}
