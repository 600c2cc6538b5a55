package api

import (
	"bytes"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/edge"
	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/publish"
)

func (s *server) openAPIRoutes() []route {
	return []route{{pattern: "GET /packhouse/v1/openapi.yaml", summary: "Describe all routes.", auth: authOwn, handle: func(c *call) error {
		return c.send(http.StatusOK, "application/yaml", s.router.openAPI())
	}}}
}

const openAPIHead = `# Made from the table of routes; api.md says how.
openapi: 3.0.3
info:
  title: Packhouse
  version: "1"
  description: The API of the Open Build Service in its XML documents, and JSON below /packhouse/. Any other parameter is refused.
security: [{password: []}, {apiToken: []}, {sshKey: []}, {session: []}]
components:
  securitySchemes:
    password: {type: http, scheme: basic}
    apiToken: {type: http, scheme: bearer}
    sshKey: {type: apiKey, in: header, name: Authorization, description: "Signature, as osc sends it."}
    session: {type: apiKey, in: cookie, name: ` + edge.SessionCookie + `}
    triggerToken: {type: apiKey, in: header, name: Authorization, description: "Token SECRET. The headers of forges serve too."}
    workerToken: {type: http, scheme: bearer}
  requestBodies:
    any:
      description: The document, file or comment, where the route takes one. Its Content-Type is not looked at.
      content: {"*/*": {}}
  responses:
    xml:
      description: The answer or, with a status of 400 or more, the refusal as <status code="CODE"><summary>.
    json:
      description: The answer or, with a status of 400 or more, the refusal as an object with code and message.
paths:
`

// openAPI describes the routes. OpenAPI has one operation for a method and a path, so the
// routes that differ only in cmd share one.
func (r router) openAPI() []byte {
	paths := map[string]map[string][]*entry{}
	for _, e := range r {
		path := strings.Replace(e.path, "...}", "}", 1)
		if paths[path] == nil {
			paths[path] = map[string][]*entry{}
		}
		paths[path][e.method] = append(paths[path][e.method], e)
	}
	b := bytes.NewBufferString(openAPIHead)
	for _, path := range slices.Sorted(maps.Keys(paths)) {
		fmt.Fprintf(b, "  %q:\n", path)
		for _, method := range slices.Sorted(maps.Keys(paths[path])) {
			fmt.Fprintf(b, "    %s:\n", strings.ToLower(method))
			describeOperation(b, paths[path][method])
		}
	}
	return b.Bytes()
}

func describeOperation(b *bytes.Buffer, entries []*entry) {
	line := func(format string, args ...any) { fmt.Fprintf(b, "      "+format+"\n", args...) }
	first, format := entries[0], "xml"
	tag := strings.TrimSuffix(first.segments[0], ".xml")
	if tag == "packhouse" {
		format = "json"
	}
	line("tags: [%s]", tag)
	if len(entries) == 1 {
		line("summary: %q", first.summary)
	} else {
		line("summary: Do what cmd names.")
		line("description: |")
		for _, e := range entries {
			line("  - %s", e.describeCommand())
		}
	}
	if security := first.security(); security != "" {
		line("security: %s", security)
	}
	if parameters := slices.Concat(first.pathParameters(), queryParameters(entries)); len(parameters) > 0 {
		line("parameters:")
		for _, p := range parameters {
			line("  - {%s}", p)
		}
	}
	if first.method == http.MethodPut || first.method == http.MethodPost {
		line(`requestBody: {$ref: "#/components/requestBodies/any"}`)
	}
	line(`responses: {default: {$ref: "#/components/responses/%s"}}`, format)
}

func (e *entry) describeCommand() string {
	text := "`" + e.cmd + "`: " + e.summary
	if e.cmd == "" {
		text = "Without cmd: " + e.summary
	}
	if e.params != "" {
		text += " Takes " + strings.Join(strings.Fields(strings.ReplaceAll(e.params, "*", "")), ", ") + "."
	}
	return text
}

// security is empty for a route that takes a login, as most do.
func (e *entry) security() string {
	switch {
	case e.auth == authRequired:
		return ""
	case e.auth == authOptional, strings.HasPrefix(e.path, publish.URLPrefix):
		return "[{}, {password: []}, {apiToken: []}, {sshKey: []}, {session: []}]"
	case strings.HasPrefix(e.path, job.Prefix):
		return "[{workerToken: []}]"
	case e.segments[0] == "trigger":
		return "[{triggerToken: []}]"
	}
	return "[]"
}

func (e *entry) pathParameters() (all []string) {
	for _, segment := range e.segments {
		p := fmt.Sprintf("name: %s, in: path, required: true, schema: {type: string}", strings.Trim(segment, "{.}"))
		switch kindOf(segment) {
		case anySegment:
			all = append(all, p)
		case restSegment:
			all = append(all, p+", description: It may hold slashes.")
		}
	}
	return all
}

func queryParameters(entries []*entry) (all []string) {
	var commands []string
	repeats := map[string]bool{}
	for _, e := range entries {
		if e.cmd != "" {
			commands = append(commands, e.cmd)
		}
		for name, many := range e.repeats {
			repeats[name] = repeats[name] || many
		}
	}
	if len(commands) > 0 {
		all = append(all, fmt.Sprintf("name: cmd, in: query, required: %t, schema: {type: string, enum: [%s]}",
			len(commands) == len(entries), strings.Join(commands, ", ")))
	}
	for _, name := range slices.Sorted(maps.Keys(repeats)) {
		switch {
		case name == "cmd", name == "":
		case repeats[name]:
			all = append(all, fmt.Sprintf("name: %q, in: query, schema: {type: array, items: {type: string}}", name))
		default:
			all = append(all, fmt.Sprintf("name: %q, in: query, schema: {type: string}", name))
		}
	}
	return all
}
