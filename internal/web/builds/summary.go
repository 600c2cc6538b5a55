package builds

import (
	"html/template"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

// maxSummary is how many states a summary shows.
const maxSummary = 60

var summaryTemplate = ui.Parse(files, "summary.html")

// Summary returns a card of a package's results, and has the page's live part follow them.
func Summary(c *ui.Call, project, pkg string) (template.HTML, error) {
	rows, err := results(c, project, pkg, build.Filter{Flavors: true})
	if err != nil {
		return "", err
	}
	return summaryTemplate.Fragment("summary", struct {
		Project, Package string
		Rows             []Row
		More             int
	}{project, pkg, rows[:min(len(rows), maxSummary)], max(0, len(rows)-maxSummary)})
}
