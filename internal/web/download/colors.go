package download

import (
	"encoding/hex"
	"fmt"
	"regexp"
	"strings"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

// The colours are those of the background, the text, links and headings. They are served as a
// stylesheet, since the policy allows no inline style.
const (
	colorParams = "bcolor fcolor acolor hcolor"
	colorsPath  = "/download/colors.css"
)

// colors holds six hex digits for each parameter that was given.
type colors map[string]string

var hexColor = regexp.MustCompile(`^([[:xdigit:]]{3}){1,2}$`)

func readColors(c *ui.Call) (colors, error) {
	found := colors{}
	for name := range strings.FieldsSeq(colorParams) {
		switch v := c.Param(name); {
		case v == "":
		case !hexColor.MatchString(v):
			return nil, fault.Invalid("invalid_parameter", "The %s must be three or six hex digits, such as 0af, not %.30q", name, v)
		case len(v) == 3:
			found[name] = string([]byte{v[0], v[0], v[1], v[1], v[2], v[2]})
		default:
			found[name] = v
		}
	}
	return found, nil
}

// address returns that of the stylesheet, or "" if there is no need for one.
func (cs colors) address() (address string) {
	for name, value := range cs {
		if address == "" {
			address = colorsPath
		}
		address = ui.Query(address, name, value)
	}
	return address
}

// isDark goes by the luma of BT.601.
func isDark(color string) bool {
	rgb, _ := hex.DecodeString(color)
	return 299*int(rgb[0])+587*int(rgb[1])+114*int(rgb[2]) < 128_000
}

func (cs colors) stylesheet() []byte {
	// The colours that were not given have to suit those that were, whatever the reader prefers.
	scheme := "light"
	if cs["bcolor"] != "" && isDark(cs["bcolor"]) || cs["bcolor"] == "" && cs["fcolor"] != "" && !isDark(cs["fcolor"]) {
		scheme = "dark"
	}
	css := fmt.Appendf(nil, ":root {\n  color-scheme: %s;\n  --card: var(--page);\n", scheme)
	for _, mix := range []struct {
		variable string
		percent  int
	}{{"sunk", 7}, {"line", 20}, {"muted", 85}} {
		css = fmt.Appendf(css, "  --%s: color-mix(in srgb, var(--text) %d%%, var(--page));\n", mix.variable, mix.percent)
	}
	for _, use := range [][2]string{{"bcolor", "page"}, {"fcolor", "text"}, {"acolor", "accent"}, {"hcolor", "heading"}} {
		if value := cs[use[0]]; value != "" {
			css = fmt.Appendf(css, "  --%s: #%s;\n", use[1], value)
		}
	}
	return append(css, "}\n"...)
}

func sendColors(c *ui.Call) error {
	cs, err := readColors(c)
	if err != nil {
		return err
	}
	c.W.Header().Set("Cache-Control", "public, max-age=86400")
	return c.Send("text/css; charset=utf-8", cs.stylesheet())
}
