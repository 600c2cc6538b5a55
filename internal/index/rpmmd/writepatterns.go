package rpmmd

import (
	"cmp"
	"encoding/xml"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/format/rpm"
)

// Pattern is a named selection of packages, as OBS stores it.
type Pattern struct {
	Name        string       `xml:"name"`
	Arch        string       `xml:"arch"`
	Version     patternEntry `xml:"version"`
	Summary     []translated `xml:"summary"`
	Description []translated `xml:"description"`
	Category    []translated `xml:"category"`
	Visible     *struct{}    `xml:"uservisible"`
	// Rest has the lists of dependencies, among elements that mean nothing to clients.
	Rest []struct {
		XMLName xml.Name
		Entries []patternEntry `xml:"entry"`
	} `xml:",any"`
}

type translated struct {
	Language string `xml:"lang,attr"`
	Text     string `xml:",chardata"`
}

type patternEntry struct {
	Name    string `xml:"name,attr"`
	Kind    string `xml:"kind,attr"`
	Flags   string `xml:"flags,attr"`
	Epoch   string `xml:"epoch,attr"`
	Version string `xml:"ver,attr"`
	Release string `xml:"rel,attr"`
}

func (e patternEntry) version() string {
	return versionAttributes(rpm.EVR{Epoch: e.Epoch, Version: e.Version, Release: e.Release})
}

func (p Pattern) entries(list string) (all []patternEntry) {
	for _, element := range p.Rest {
		if element.XMLName.Local == list {
			all = append(all, element.Entries...)
		}
	}
	return slices.DeleteFunc(all, func(e patternEntry) bool { return e.Name == "" })
}

// ReadPatterns reads a <pattern>, or several within <patterns>. One that has no name is called fallback.
func ReadPatterns(document []byte, fallback string) ([]Pattern, error) {
	var root struct {
		XMLName  xml.Name
		Patterns []Pattern `xml:"pattern"`
	}
	err := obsxml.DecodeLax(document, &root)
	if err == nil && root.XMLName.Local == "pattern" {
		root.Patterns = make([]Pattern, 1)
		err = obsxml.DecodeLax(document, &root.Patterns[0])
	}
	for i, p := range root.Patterns {
		root.Patterns[i].Name = cmp.Or(strings.TrimSpace(p.Name), fallback)
	}
	return root.Patterns, err
}

// Patterns returns patterns.xml, for zypper.
func Patterns(patterns []Pattern) []byte {
	w := xmlWriter(xmlDeclaration)
	w.line(`<patterns xmlns="http://novell.com/package/metadata/suse/pattern" xmlns:rpm="%srpm" count="%d">`, namespaces, len(patterns))
	for _, p := range patterns {
		w.line(`  <pattern>`)
		w.line(`    <name>%s</name>`, xmlText(p.Name))
		w.line(`    <arch>%s</arch>`, xmlText(cmp.Or(strings.TrimSpace(p.Arch), "noarch")))
		if p.Version.Version != "" {
			w.line(`    <version%s/>`, p.Version.version())
		}
		w.translations("summary", "lang", p.Summary, p.Name)
		w.translations("description", "lang", p.Description, "")
		w.translations("category", "lang", p.Category, "")
		if p.Visible != nil {
			w.line(`    <uservisible/>`)
		}
		for _, list := range []string{"provides", "requires", "conflicts", "obsoletes", "recommends", "suggests", "supplements", "enhances"} {
			w.patternEntries("rpm:"+list, p.entries(list))
		}
		w.line(`  </pattern>`)
	}
	w.line(`</patterns>`)
	return w
}

func (w *xmlWriter) patternEntries(element string, entries []patternEntry) {
	if len(entries) == 0 {
		return
	}
	w.line(`    <%s>`, element)
	for _, e := range entries {
		var attributes string
		if e.Kind != "" {
			attributes = ` kind="` + xmlAttribute(e.Kind) + `"`
		}
		if e.Flags != "" {
			attributes += ` flags="` + xmlAttribute(e.Flags) + `"` + e.version()
		}
		w.line(`      <rpm:entry name="%s"%s/>`, xmlAttribute(e.Name), attributes)
	}
	w.line(`    </%s>`, element)
}

// Comps returns comps.xml, with a group for dnf for each pattern. A group can only have packages.
func Comps(patterns []Pattern) []byte {
	w := xmlWriter(xmlDeclaration)
	w.line(`<comps>`)
	for _, p := range patterns {
		w.line(`  <group>`)
		w.line(`    <id>%s</id>`, xmlText(p.Name))
		w.translations("name", "xml:lang", p.Summary, p.Name)
		w.translations("description", "xml:lang", p.Description, "")
		w.line(`    <default>false</default>`)
		w.line(`    <uservisible>true</uservisible>`)
		w.line(`    <packagelist>`)
		for _, role := range [][2]string{{"requires", "mandatory"}, {"recommends", "default"}, {"suggests", "optional"}} {
			for _, e := range p.entries(role[0]) {
				if cmp.Or(e.Kind, "package") == "package" {
					w.line(`      <packagereq type="%s">%s</packagereq>`, role[1], xmlText(e.Name))
				}
			}
		}
		w.line(`    </packagelist>`)
		w.line(`  </group>`)
	}
	w.line(`</comps>`)
	return w
}

// translations writes one text for each language, and always one without, which clients fall back on.
func (w *xmlWriter) translations(element, attribute string, texts []translated, fallback string) {
	var rest xmlWriter
	var plain, first string
	seen := map[string]bool{}
	for _, t := range texts {
		text := strings.TrimSpace(t.Text)
		if first = cmp.Or(first, text); t.Language == "" {
			plain = cmp.Or(plain, text)
		} else if !seen[t.Language] {
			rest.line(`    <%s %s="%s">%s</%[1]s>`, element, attribute, xmlAttribute(t.Language), xmlText(text))
		}
		seen[t.Language] = true
	}
	w.line(`    <%s>%s</%[1]s>`, element, xmlText(cmp.Or(plain, first, fallback)))
	*w = append(*w, rest...)
}
