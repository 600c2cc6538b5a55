//go:build bench

package bench

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/server"
)

// The bounds on pages: a hundred times the packages may take maxSlowdown times as long.
const maxSlowdown, maxPageBytes = 3, 150_000

// BenchmarkWeb times pages of a project with 15,000 packages beside those of one with 150, in
// turn. A state changes before each view, as it does while a project builds.
func BenchmarkWeb(b *testing.B) {
	small, large := newWebSubject(b, 150), newWebSubject(b, 15000)
	for _, page := range []struct {
		name, query string
		views       int
		bounded     bool
	}{
		{"show", "", 21, true}, {"monitor", "", 21, true},
		{"monitor", "?state=failed", 5, false}, {"show", "?filter=149", 5, false}, {"graph", "", 3, false},
		{"repositories", "", 3, false}, {"users", "", 3, false}, {"prjconf", "", 3, false}, {"meta", "", 3, false},
	} {
		b.Run(page.name+page.query, func(b *testing.B) {
			var (
				took   [2][]time.Duration
				weight int
			)
			for range page.views {
				for i, s := range []*subject{small, large} {
					s.rebuildFirst()
					r, w := httptest.NewRequest(http.MethodGet, "/project/"+page.name+"/"+benchProject+page.query, nil), httptest.NewRecorder()
					r.Header.Set("Accept-Encoding", "gzip")
					start := time.Now()
					if s.Handler.ServeHTTP(w, r); w.Code != http.StatusOK {
						b.Fatalf("status %d", w.Code)
					}
					took[i], weight = append(took[i], time.Since(start)), max(weight, w.Body.Len())
				}
			}
			first := took[1][0]
			ratio := medianMillis(took[1]) / medianMillis(took[0])
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(medianMillis(took[0]), "150-ms")
			b.ReportMetric(medianMillis(took[1]), "15000-ms")
			b.ReportMetric(first.Seconds()*1000, "first-ms")
			b.ReportMetric(ratio, "ratio")
			b.ReportMetric(float64(weight)/1000, "gzip-kB")
			if page.bounded && ratio > maxSlowdown || weight > maxPageBytes {
				b.Errorf("it takes %.1f times as long, and weighs %d bytes", ratio, weight)
			}
		})
	}
}

// newWebSubject has packages that wait for each other, as in a distribution's first build.
func newWebSubject(b *testing.B, packages int) *subject {
	s := newSubject(b, server.Options{})
	_, err := s.Projects.PutMeta(b.Context(), account.System, &obsxml.Project{Name: benchProject}, project.Edit{})
	s.check(err)
	s.check(s.Projects.PutConfig(b.Context(), account.System, benchProject, "Type: spec\nBinaryType: rpm\n", ""))
	for n := range packages {
		spec := fmt.Sprintf("Name: %s\nVersion: 1\nRelease: 0\nSummary: A fruit\nLicense: MIT\n", planName(n))
		if n > 0 {
			spec += "BuildRequires: " + planName(n/3) + "\n"
		}
		s.commit(planName(n), map[string]string{planName(n) + ".spec": spec + "%description\nA fruit.\n%files\n"})
	}
	// The repository comes last, which spares a plan for each commit.
	s.setUp("", "")
	s.await(planName(0))
	return s
}

// rebuildFirst alters a unit's row, and waits for the plan that follows.
func (s *subject) rebuildFirst() {
	s.check(s.Builds.Rebuild(s.b.Context(), account.System, benchProject, build.Filter{Packages: []string{planName(0)}}))
	s.await(planName(0))
}
