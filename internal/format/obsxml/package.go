package obsxml

import (
	"cmp"
	"encoding/xml"
	"slices"
	"strings"
)

// MultibuildFile is the source file that lists a package's flavors.
const MultibuildFile = "_multibuild"

// MaxFlavors bounds the flavors of one package.
const MaxFlavors = 1000

// Package is a package's meta.
type Package struct {
	XMLName xml.Name `xml:"package"`
	Name    string   `xml:"name,attr"`
	// Project may be left out of an upload.
	Project     string `xml:"project,attr"`
	Title       string `xml:"title"`
	Description string `xml:"description"`
	Devel       *Devel `xml:"devel"`
	// ReleaseName is the name under which it is released, if not its own.
	ReleaseName string `xml:"releasename,omitempty"`
	Roles
	Flags
	URL string `xml:"url,omitempty"`
	// SyncTag names a group of packages that share a build counter.
	SyncTag string `xml:"bcntsynctag,omitempty"`
}

// ParsePackage reads and checks a package's meta.
func ParsePackage(data []byte) (*Package, error) {
	p := new(Package)
	if err := Decode(data, p); err != nil {
		return nil, err
	}
	if p.Access != nil {
		return nil, invalid("<access> is for projects: give the package <sourceaccess> and <binarydownload>")
	}
	p.SyncTag, p.ReleaseName = strings.TrimSpace(p.SyncTag), strings.TrimSpace(p.ReleaseName)
	return p, cmp.Or(CheckPackage(p.Name), optional(CheckProject, p.Project), checkAbout(p.Title, p.Description, p.URL),
		CheckText("bcntsynctag", p.SyncTag, MaxName), p.checkRoles(), p.checkFlags(), p.Devel.check(), optional(CheckPackage, p.ReleaseName))
}

// Multibuild is the content of MultibuildFile.
type Multibuild struct {
	// Flavors has no duplicates.
	Flavors []string
	// SkipPlain says that the package is not built without a flavor.
	SkipPlain bool
}

// ParseMultibuild reads and checks a MultibuildFile.
func ParseMultibuild(data []byte) (Multibuild, error) {
	var doc struct {
		XMLName  xml.Name `xml:"multibuild"`
		Plain    string   `xml:"buildemptyflavor,attr"`
		Flavors  []string `xml:"flavor"`
		Packages []string `xml:"package"`
	}
	err := Decode(data, &doc)
	names := append(doc.Flavors, doc.Packages...)
	if len(names) > MaxFlavors {
		return Multibuild{}, invalid("%s has more than %d flavors", MultibuildFile, MaxFlavors)
	}
	err = cmp.Or(err, oneOf("buildemptyflavor", doc.Plain, "", "true", "false"))
	m := Multibuild{SkipPlain: doc.Plain == "false"}
	for _, name := range names {
		name = strings.TrimSpace(name)
		err = cmp.Or(err, CheckFlavor(name))
		if !slices.Contains(m.Flavors, name) {
			m.Flavors = append(m.Flavors, name)
		}
	}
	if err != nil {
		return Multibuild{}, invalid("%s: %w", MultibuildFile, err)
	}
	return m, nil
}
