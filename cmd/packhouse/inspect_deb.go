package main

import (
	"archive/tar"
	"cmp"
	"crypto/md5"
	"encoding/hex"
	"fmt"
	"io"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/deb"
)

var (
	debRelationFields = []string{
		"provides", "pre-depends", "depends", "recommends", "suggests", "enhances", "conflicts", "breaks", "replaces", "built-using", "static-built-using",
	}
	debScripts = []string{"config", "preinst", "postinst", "prerm", "postrm", "triggers"}
)

func (in *inspector) inspectDeb(report *inspection, open func() *io.SectionReader) error {
	a, err := deb.Open(open())
	if err != nil {
		return err
	}
	report.identify(a.Binary)
	report.describeDeb(&a.Header)
	p, err := deb.Read(open())
	if err != nil {
		return err
	}
	report.identify(p.Binary)
	report.addDebFiles(p)

	var damage error
	if list, ok := a.Members["md5sums"]; ok {
		d := inspectedDigest{Of: "files", Algorithm: "md5", Status: checkOK}
		if damage = checkMD5Sums(a, string(list)); damage != nil {
			d.Status = checkBad
		}
		report.Digests = append(report.Digests, d)
	}
	signatures, parts, err := deb.Signatures(open())
	for _, data := range signatures {
		var signed []io.Reader
		for _, part := range parts {
			signed = append(signed, io.NewSectionReader(part, 0, part.Size()))
		}
		report.Signatures = append(report.Signatures, in.signature("package", data, io.MultiReader(signed...)))
	}
	return cmp.Or(damage, err)
}

func (r *inspection) describeDeb(h *deb.Header) {
	for name, value := range h.Control.All() {
		if name = strings.ToLower(name); slices.Contains(debRelationFields, name) {
			r.Dependencies.addList(name, deb.SplitRelations(value))
		} else {
			r.Headers.add(name, value)
		}
	}
	for _, name := range debScripts {
		if body, ok := h.Members[name]; ok {
			r.Scripts = append(r.Scripts, inspectedScript{Kind: name, Body: string(body)})
		}
	}
}

func (r *inspection) addDebFiles(p *deb.Package) {
	flags := map[string][]string{}
	for line := range strings.Lines(string(p.Members["conffiles"])) {
		flags[strings.TrimSpace(line)] = []string{"config"}
	}
	for _, f := range p.Files {
		shown := inspectedFile{Path: f.Path, Mode: modeText(f.Mode), Size: f.Size, User: f.User, Group: f.Group, Link: f.Link, Flags: flags[f.Path]}
		if f.SHA256 != "" {
			shown.Digest = "sha256:" + f.SHA256
		}
		r.Files = append(r.Files, shown)
	}
}

// checkMD5Sums compares the files with their list, which need not have all of them.
func checkMD5Sums(a *deb.Archive, list string) error {
	stated, actual := map[string]string{}, map[string]string{}
	for line := range strings.Lines(list) {
		// md5sum marks a line in which it has escaped the name, and a file that it read as binary.
		line, escaped := strings.CutPrefix(strings.TrimSuffix(line, "\n"), `\`)
		if sum, name, _ := strings.Cut(line, " "); name != "" {
			if name = name[1:]; escaped {
				name = strings.NewReplacer(`\\`, `\`, `\n`, "\n", `\r`, "\r").Replace(name)
			}
			stated[path.Join("/", name)] = strings.ToLower(sum)
		}
	}
	err := a.Walk(func(h *tar.Header, content io.Reader) error {
		name, sum := path.Join("/", h.Name), md5.New()
		if h.Typeflag == tar.TypeLink {
			actual[name] = actual[path.Join("/", h.Linkname)]
			return nil
		}
		_, err := io.Copy(sum, content)
		actual[name] = hex.EncodeToString(sum.Sum(nil))
		return err
	})
	if err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(stated)) {
		if actual[name] == "" {
			return fmt.Errorf("%.200q is in md5sums, but not in the package", name)
		} else if actual[name] != stated[name] {
			return fmt.Errorf("%.200q does not match its line in md5sums", name)
		}
	}
	return nil
}
