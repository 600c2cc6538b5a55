package rpmmd

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// pattern is what a group takes from one of OBS's patterns.
type pattern struct {
	Name        string       `xml:"name"`
	Summary     []translated `xml:"summary"`
	Description []translated `xml:"description"`
	Requires    []member     `xml:"requires>entry"`
	Recommends  []member     `xml:"recommends>entry"`
	Suggests    []member     `xml:"suggests>entry"`
}

type translated struct {
	Language string `xml:"lang,attr"`
	Text     string `xml:",chardata"`
}

type member struct {
	Name string `xml:"name,attr"`
	Kind string `xml:"kind,attr"`
}

// Groups returns the entries of comps.xml for a <pattern>, or for several within <patterns>.
// One that has no name is called fallback.
func Groups(document []byte, fallback string) ([]byte, error) {
	var root struct {
		XMLName xml.Name
		pattern
		Patterns []pattern `xml:"pattern"`
	}
	if err := obsxml.DecodeLax(document, &root); err != nil {
		return nil, err
	}
	if root.XMLName.Local == "pattern" {
		root.Patterns = []pattern{root.pattern}
	}
	var w xmlWriter
	for _, p := range root.Patterns {
		id := cmp.Or(strings.TrimSpace(p.Name), fallback)
		w.line(`  <group>`)
		w.line(`    <id>%s</id>`, xmlText(id))
		w.translations("name", p.Summary, id)
		w.translations("description", p.Description, "")
		w.line(`    <default>false</default>`)
		w.line(`    <uservisible>true</uservisible>`)
		w.line(`    <packagelist>`)
		w.members("mandatory", p.Requires)
		w.members("default", p.Recommends)
		w.members("optional", p.Suggests)
		w.line(`    </packagelist>`)
		w.line(`  </group>`)
	}
	return w, nil
}

// translations writes one text for each language, and always one without, which dnf needs.
func (w *xmlWriter) translations(element string, texts []translated, fallback string) {
	var rest xmlWriter
	var plain string
	seen := map[string]bool{}
	for _, t := range texts {
		if text := strings.TrimSpace(t.Text); t.Language == "" {
			plain = cmp.Or(plain, text)
		} else if !seen[t.Language] {
			rest.line(`    <%s xml:lang="%s">%s</%[1]s>`, element, xmlAttribute(t.Language), xmlText(text))
		}
		seen[t.Language] = true
	}
	w.line(`    <%s>%s</%[1]s>`, element, xmlText(cmp.Or(plain, fallback)))
	*w = append(*w, rest...)
}

func (w *xmlWriter) members(role string, members []member) {
	for _, m := range members {
		if m.Name != "" && cmp.Or(m.Kind, "package") == "package" {
			w.line(`      <packagereq type="%s">%s</packagereq>`, role, xmlText(m.Name))
		}
	}
}

// Comps returns comps.xml, with entries that Groups has made.
func Comps(groups []byte) []byte {
	return fmt.Appendf(nil, "%s<comps>\n%s</comps>\n", xmlDeclaration, groups)
}
