package settings

import (
	"fmt"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/arch"
	"github.com/packhouse-build/packhouse/internal/format/prjconf"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

// checkedRepositories bounds those for which a config is read, as its conditionals may differ for each.
const checkedRepositories = 10

// warning is a line of a config that has no effect.
type warning struct {
	Line    int
	Message string
}

// configWarnings returns those of a project's own config, by line.
func configWarnings(c *ui.Call, p *project.Project) (warnings []warning, err error) {
	if p.Config == "" {
		return nil, nil
	}
	add := func(config *prjconf.Config, prefix string) {
		for _, text := range config.Warnings {
			var w warning
			place, message, _ := strings.Cut(text, ": ")
			if _, err := fmt.Sscanf(place, prefix+"line %d", &w.Line); err != nil {
				continue
			}
			if w.Message = message; !slices.Contains(warnings, w) {
				warnings = append(warnings, w)
			}
		}
	}
	read := false
	for _, r := range p.Meta.Repositories[:min(len(p.Meta.Repositories), checkedRepositories)] {
		if config, err := c.Builds.Config(c.Ctx, c.Actor, build.Ref{Project: p.Name, Repository: r.Name}); err == nil {
			add(config, p.Name+", ")
			read = true
		} else if fault.KindOf(err) == 0 {
			return nil, err
		}
	}
	if !read {
		if config, err := prjconf.ParseText(p.Config, arch.Host()); err == nil {
			add(config, "")
		}
	}
	slices.SortStableFunc(warnings, func(a, b warning) int { return a.Line - b.Line })
	return warnings[:min(len(warnings), prjconf.MaxWarnings)], nil
}
