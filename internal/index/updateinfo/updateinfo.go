// Package updateinfo reads and writes updateinfo.xml, from which zypper and dnf learn which
// packages make up an update, and why it was made.
package updateinfo

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"fmt"
	"io"
	"slices"
)

// File is the name of the document among the results of a build.
const File = "updateinfo.xml"

// MaxSize bounds the document of one build, in bytes.
const MaxSize = 16 << 20

// The states of an update. Package managers do not install the packages of a retracted one.
const (
	Stable    = "stable"
	Retracted = "retracted"
)

// Update is one update.
type Update struct {
	From   string `xml:"from,attr,omitempty"`
	Status string `xml:"status,attr"`
	// Type is its category, such as security.
	Type string `xml:"type,attr"`
	// Version rises when an update is issued again under the same ID.
	Version  string `xml:"version,attr"`
	ID       string `xml:"id"`
	Title    string `xml:"title"`
	Severity string `xml:"severity,omitempty"`
	// Release names the product that it is for.
	Release     string      `xml:"release,omitempty"`
	Issued      Date        `xml:"issued"`
	Updated     *Date       `xml:"updated"`
	References  []Reference `xml:"references>reference"`
	Description string      `xml:"description"`
	// Message is shown to whoever installs it.
	Message  string    `xml:"message,omitempty"`
	Packages []Package `xml:"pkglist>collection>package"`
}

// Date is a point in time.
type Date struct {
	Unix int64 `xml:"date,attr"`
}

// Reference is an issue that an update is about.
type Reference struct {
	URL   string `xml:"href,attr"`
	ID    string `xml:"id,attr"`
	Title string `xml:"title,attr"`
	// Type is the kind of its tracker, such as cve or bugzilla.
	Type string `xml:"type,attr"`
}

// Package is one file of an update.
type Package struct {
	Name          string `xml:"name,attr"`
	Epoch         string `xml:"epoch,attr"`
	Version       string `xml:"version,attr"`
	Release       string `xml:"release,attr"`
	Arch          string `xml:"arch,attr"`
	SupportStatus string `xml:"supportstatus,attr,omitempty"`
	File          string `xml:"filename"`
	Reboot        Hint   `xml:"reboot_suggested,omitempty"`
	Restart       Hint   `xml:"restart_suggested,omitempty"`
	Relogin       Hint   `xml:"relogin_suggested,omitempty"`
}

// Hint is a truth value in the spelling that all package managers read.
type Hint bool

// MarshalText implements encoding.TextMarshaler.
func (h Hint) MarshalText() ([]byte, error) {
	if h {
		return []byte("True"), nil
	}
	return []byte("False"), nil
}

type document struct {
	XMLName xml.Name `xml:"updates"`
	Updates []Update `xml:"update"`
}

// Parse reads a document.
func Parse(data []byte) ([]Update, error) {
	if len(data) > MaxSize {
		return nil, fmt.Errorf("%s is larger than %d bytes", File, MaxSize)
	}
	var doc document
	if err := xml.Unmarshal(data, &doc); err != nil {
		return nil, fmt.Errorf("read %s: %w", File, err)
	}
	return doc.Updates, nil
}

// Write returns the document of updates.
func Write(updates ...Update) ([]byte, error) {
	out := bytes.NewBufferString(xml.Header)
	e := xml.NewEncoder(out)
	e.Indent("", "  ")
	err := e.Encode(document{Updates: updates})
	return append(out.Bytes(), '\n'), err
}

// Merge returns one document for a repository. Each architecture describes an update by itself, so
// those of one ID are joined: the latest gives the texts, and all give their packages.
func Merge(documents [][]byte) ([]byte, error) {
	var all, merged []Update
	for _, data := range slices.SortedFunc(slices.Values(documents), bytes.Compare) {
		updates, err := Parse(data)
		if err != nil {
			return nil, err
		}
		all = append(all, updates...)
	}
	slices.SortStableFunc(all, func(a, b Update) int { return cmp.Or(cmp.Compare(a.ID, b.ID), cmp.Compare(b.changed(), a.changed())) })
	for _, u := range all {
		if last := len(merged) - 1; last >= 0 && merged[last].ID == u.ID {
			merged[last].Packages = append(merged[last].Packages, u.Packages...)
		} else {
			merged = append(merged, u)
		}
	}
	for i := range merged {
		u := &merged[i]
		slices.SortStableFunc(u.Packages, func(a, b Package) int { return cmp.Compare(a.File, b.File) })
		u.Packages = slices.CompactFunc(u.Packages, func(a, b Package) bool { return a.File == b.File })
	}
	return Write(merged...)
}

// Narrow returns a document with only the package files that are wanted. An update goes with its
// last package, and without any update the result is empty.
func Narrow(r io.Reader, wanted func(file string) bool) ([]byte, error) {
	var doc document
	if err := xml.NewDecoder(r).Decode(&doc); err != nil {
		return nil, fmt.Errorf("read %s: %w", File, err)
	}
	var kept []Update
	for _, u := range doc.Updates {
		had := len(u.Packages)
		if u.Packages = slices.DeleteFunc(u.Packages, func(p Package) bool { return !wanted(p.File) }); had == 0 || len(u.Packages) > 0 {
			kept = append(kept, u)
		}
	}
	if len(kept) == 0 {
		return nil, nil
	}
	return Write(kept...)
}

func (u Update) changed() int64 { return cmp.Or(u.Updated, &u.Issued).Unix }
