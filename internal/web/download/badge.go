package download

import (
	"fmt"
	"slices"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

// White text has a contrast of over 4.5 on each.
const green, red, blue, grey = "#1d7a4c", "#b3261e", "#1b569e", "#62665e"

// sendBadge goes by how the last builds ended, so that a rebuild does not make it flicker.
func sendBadge(c *ui.Call) error {
	kind := c.Param("type")
	if kind != "" && kind != "default" && kind != "percent" {
		return fault.Invalid("invalid_parameter", "The type must be default or percent, not %.30q", kind)
	}
	results, _, err := c.Builds.Results(c.Ctx, c.Actor, c.Path("project"), build.Query{LastBuild: true, Filter: build.Filter{
		Packages: []string{c.Path("package")}, Flavors: true, Repositories: c.Params("repository"), Archs: c.Params("architecture"),
	}})
	if err != nil {
		return err
	}
	var codes []plan.Code
	for _, r := range results {
		for _, s := range r.Statuses {
			if s.Code != plan.Excluded && s.Code != plan.Disabled && s.Code != plan.Locked {
				codes = append(codes, s.Code)
			}
		}
	}
	return c.Send("image/svg+xml", badge(verdict(codes, kind == "percent")))
}

func verdict(codes []plan.Code, asPercent bool) (text, color string) {
	good := len(codes) - len(slices.DeleteFunc(slices.Clone(codes), func(code plan.Code) bool { return code == plan.Succeeded }))
	switch text, color = "building", blue; {
	case len(codes) == 0 || slices.Contains(codes, build.Unknown):
		return "unknown", grey
	case good == len(codes):
		text, color = string(plan.Succeeded), green
	}
	for _, bad := range []plan.Code{plan.Broken, plan.Unresolvable, plan.Failed} {
		if slices.Contains(codes, bad) {
			text, color = string(bad), red
		}
	}
	if asPercent {
		text = fmt.Sprint(100*good/len(codes), "%")
	}
	return text, color
}

// badge fits the text to its box, as it cannot know the reader's font.
func badge(text, color string) []byte {
	const left, perLetter, margin = 40, 7, 7
	length := perLetter*len(text) - len(text)/3
	right := length + 2*margin
	return fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" width="%[1]d" height="20" role="img" aria-label="build: %[2]s">
<title>build: %[2]s</title>
<clipPath id="round"><rect width="%[1]d" height="20" rx="3"/></clipPath>
<g clip-path="url(#round)"><rect width="%[4]d" height="20" fill="#3a403b"/><rect x="%[4]d" width="%[5]d" height="20" fill="%[3]s"/></g>
<g fill="#fff" font-family="Verdana, DejaVu Sans, sans-serif" font-size="11">
<text x="%[6]d" y="14" textLength="27">build</text><text x="%[7]d" y="14" textLength="%[8]d" lengthAdjust="spacingAndGlyphs">%[2]s</text>
</g>
</svg>
`, left+right, text, color, left, right, margin, left+margin, length)
}
