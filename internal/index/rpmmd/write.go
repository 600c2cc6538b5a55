package rpmmd

import (
	"fmt"
	"strings"
	"time"
)

// RepomdPath is where a repository has the file that lists its indexes.
const RepomdPath = "repodata/repomd.xml"

const (
	xmlDeclaration = `<?xml version="1.0" encoding="UTF-8"?>` + "\n"
	namespaces     = "http://linux.duke.edu/metadata/"
)

// Part is one of a repository's indexes.
type Part string

// Parts are the indexes, in the order of Entries.
var Parts = []Part{"primary", "filelists", "other"}

// Frame returns the text before and after the entries of an index.
func (p Part) Frame(packages int) (head, tail []byte) {
	element, attributes := string(p), `xmlns="`+namespaces+string(p)+`"`
	switch p {
	case "primary":
		element, attributes = "metadata", `xmlns="`+namespaces+`common" xmlns:rpm="`+namespaces+`rpm"`
	case "other":
		element = "otherdata"
	case "deltainfo", "prestodelta":
		return []byte(xmlDeclaration + "<" + element + ">\n"), []byte("</" + element + ">\n")
	}
	return fmt.Appendf(nil, "%s<%s %s packages=\"%d\">\n", xmlDeclaration, element, attributes, packages), []byte("</" + element + ">\n")
}

// Location returns the path of an index with this hash, and this extension for its compression.
func (p Part) Location(sha256, extension string) string {
	return fmt.Sprintf("repodata/%s-%s.xml%s", sha256, p, extension)
}

// Checksum is the digest of a file. Type is "sha256", "sha512" or "sha1".
type Checksum struct {
	Type string `json:"type"`
	Hex  string `json:"hex"`
}

// WrittenIndex is an index for Repomd to list.
type WrittenIndex struct {
	Part     Part
	Location string
	Checksum Checksum
	// OpenSize is the size after decompression.
	Size, OpenSize int64
}

// Repomd returns repomd.xml. It leaves out the optional open-checksum, which would take
// decompressing all that a change has left alone.
func Repomd(indexes []WrittenIndex, date time.Time) []byte {
	w := xmlWriter(xmlDeclaration)
	w.line(`<repomd xmlns="%srepo" xmlns:rpm="%[1]srpm">`, namespaces)
	w.line(`  <revision>%d</revision>`, date.Unix())
	for _, x := range indexes {
		w.line(`  <data type="%s">`, x.Part)
		w.line(`    <checksum type="%s">%s</checksum>`, x.Checksum.Type, x.Checksum.Hex)
		w.line(`    <location href="%s"/>`, xmlAttribute(x.Location))
		w.line(`    <timestamp>%d</timestamp>`, date.Unix())
		w.line(`    <size>%d</size>`, x.Size)
		w.line(`    <open-size>%d</open-size>`, x.OpenSize)
		w.line(`  </data>`)
	}
	w.line(`</repomd>`)
	return w
}

// RepoFile returns the .repo file for dnf and zypper. base is the repository's address, with a
// slash at its end. The section has the repository's name too, so that two of them can be added.
func RepoFile(project, repository, base string) []byte {
	return fmt.Appendf(nil, `[%s]
name=%s (%s)
type=rpm-md
baseurl=%s
enabled=1
gpgcheck=1
repo_gpgcheck=1
gpgkey=%[4]s%s.key
`, Alias(project, repository), project, repository, base, RepomdPath)
}

// Alias returns a name for a repository that a client can use for its files too. apt passes
// over a file with a plus in its name.
func Alias(project, repository string) string {
	return strings.NewReplacer(":", "_", "+", "_").Replace(project + "_" + repository)
}

// ServicePath is where zypper looks for the repositories of a service.
const ServicePath = "repo/repoindex.xml"

// ServiceRepository is a repository of a service.
type ServiceRepository struct{ Project, Repository, URL string }

// Service returns the file at ServicePath.
func Service(repositories []ServiceRepository) []byte {
	w := xmlWriter(xmlDeclaration)
	w.line(`<repoindex>`)
	for _, r := range repositories {
		w.line(`  <repo alias="%s" name="%s" url="%s" enabled="true" autorefresh="true"/>`,
			xmlAttribute(Alias(r.Project, r.Repository)), xmlAttribute(r.Project+" ("+r.Repository+")"), xmlAttribute(r.URL))
	}
	w.line(`</repoindex>`)
	return w
}
