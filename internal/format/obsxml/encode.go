package obsxml

import (
	"bytes"
	"encoding/xml"
	"strings"
)

// plainText undoes escapes that text does not need, since people edit these documents.
var plainText = strings.NewReplacer("&#xA;", "\n", "&#x9;", "\t", "&#34;", `"`, "&#39;", "'")

// Encode writes v as OBS does: no declaration, two spaces of indent, <x/> for an empty
// element, and a final newline.
func Encode(v any) ([]byte, error) {
	rest, err := xml.MarshalIndent(v, "", "  ")
	if err != nil {
		return nil, err
	}
	out := make([]byte, 0, len(rest)+1)
	// Marshal escapes every < and > that does not delimit a tag.
	for len(rest) > 0 {
		var text, tag []byte
		text, rest, _ = bytes.Cut(rest, []byte("<"))
		tag, rest, _ = bytes.Cut(rest, []byte(">"))
		if bytes.IndexByte(text, '&') >= 0 {
			text = []byte(plainText.Replace(string(text)))
		}
		out = append(append(append(out, text...), '<'), tag...)
		if !bytes.HasPrefix(tag, []byte("/")) && bytes.HasPrefix(rest, []byte("</")) {
			_, rest, _ = bytes.Cut(rest, []byte(">"))
			out = append(out, '/')
		}
		out = append(out, '>')
	}
	return append(out, '\n'), nil
}

// Status is the answer to an action, and the body of an error.
type Status struct {
	XMLName xml.Name `xml:"status"`
	Code    string   `xml:"code,attr"`
	Summary string   `xml:"summary"`
	Details string   `xml:"details,omitempty"`
	Data    []Datum  `xml:"data"`
}

// Datum is a named result in a Status.
type Datum struct {
	Name  string `xml:"name,attr"`
	Value string `xml:",chardata"`
}

// Directory lists names. For a package's sources it also describes the revision.
type Directory struct {
	XMLName xml.Name  `xml:"directory"`
	Name    string    `xml:"name,attr,omitempty"`
	Rev     string    `xml:"rev,attr,omitempty"`
	VRev    string    `xml:"vrev,attr,omitempty"`
	SrcMD5  string    `xml:"srcmd5,attr,omitempty"`
	Error   string    `xml:"error,attr,omitempty"`
	Count   string    `xml:"count,attr,omitempty"`
	Link    *LinkInfo `xml:"linkinfo"`
	Entries []Entry   `xml:"entry"`
}

// Entry is one name in a Directory. Numbers are text, so that 0 differs from none.
type Entry struct {
	Name          string `xml:"name,attr"`
	MD5           string `xml:"md5,attr,omitempty"`
	Hash          string `xml:"hash,attr,omitempty"`
	Size          string `xml:"size,attr,omitempty"`
	MTime         string `xml:"mtime,attr,omitempty"`
	OriginProject string `xml:"originproject,attr,omitempty"`
	OriginPackage string `xml:"originpackage,attr,omitempty"`
}

// Names returns a Directory of bare names.
func Names(names []string) Directory {
	d := Directory{Entries: make([]Entry, len(names))}
	for i, name := range names {
		d.Entries[i].Name = name
	}
	return d
}
