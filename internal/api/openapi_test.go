package api

import (
	"flag"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/edge"
)

var update = flag.Bool("update", false, "write docs/openapi.yaml anew")

func TestOpenAPI(t *testing.T) {
	const file = "../../docs/openapi.yaml"
	served := httptest.NewRecorder()
	New(edge.Services{}).ServeHTTP(served, httptest.NewRequest(http.MethodGet, "/packhouse/v1/openapi.yaml", nil))
	if *update {
		if err := os.WriteFile(file, served.Body.Bytes(), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if stored, err := os.ReadFile(file); err != nil || string(stored) != served.Body.String() {
		t.Errorf("%s is not what the router serves (%v): run go test ./internal/api -run OpenAPI -update", file, err)
	}
}

// TestRoutesCanBeDescribed holds the table to what OpenAPI asks, which also keeps one route
// from hiding another.
func TestRoutesCanBeDescribed(t *testing.T) {
	variable := regexp.MustCompile(`\{[^}]*\}`)
	paths, security, seen := map[string]string{}, map[string]string{}, map[string]bool{}
	for _, e := range New(edge.Services{}).(*server).router {
		shape, operation := variable.ReplaceAllString(e.path, "{}"), e.method+" "+e.path
		if !strings.HasSuffix(e.summary, ".") || seen[e.pattern] {
			t.Errorf("%s has no summary, or is there twice", e.pattern)
		}
		if other, ok := paths[shape]; ok && other != e.path {
			t.Errorf("%s and %s differ only in names", e.path, other)
		}
		if other, ok := security[operation]; ok && other != e.security() {
			t.Errorf("the commands of %s differ in how callers log in", operation)
		}
		paths[shape], security[operation], seen[e.pattern] = e.path, e.security(), true
	}
}
