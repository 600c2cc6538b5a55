package main

import (
	"cmp"
	"crypto"
	"encoding/hex"
	"io"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/rpm"
)

// usualTags say what a package is and where it comes from.
var usualTags = []rpm.Tag{
	rpm.TagSummary, rpm.TagLicense, rpm.TagGroup, rpm.TagURL, rpm.TagBugURL, rpm.TagVCS, rpm.TagUpstreamReleases, rpm.TagTranslationURL,
	rpm.TagVendor, rpm.TagPackager, rpm.TagDistribution, rpm.TagDistURL, rpm.TagModularityLabel, rpm.TagSourceRPM,
	rpm.TagSource, rpm.TagPatch, rpm.TagExclusiveArch, rpm.TagExcludeArch, rpm.TagPrefixes,
	rpm.TagBuildTime, rpm.TagBuildHost, rpm.TagRPMVersion, rpm.TagSize, rpm.TagLongSize, rpm.TagPayloadCompressor, rpm.TagDescription,
}

func (in *inspector) inspectRPM(report *inspection, open func() *io.SectionReader) error {
	file := open()
	p, err := rpm.Read(file)
	if err != nil {
		return err
	}
	report.identify(p.Describe())
	report.FormatVersion, report.Headers = p.Format, in.rpmHeaders(p.Header)
	report.describeRPM(p)

	var digests []rpm.Digest
	scanned, damage := rpm.Scan(open())
	if damage == nil {
		report.identify(scanned.Binary)
		digests = scanned.Digests
	} else {
		digests, _ = p.Verify(file, nil) // to show which of them hold
	}
	report.addRPMDigests(p, digests, damage == nil)

	signatures, err := p.Signatures()
	for _, s := range signatures {
		payload := io.NewSectionReader(file, p.HeaderEnd, file.Size()-p.HeaderEnd)
		report.Signatures = append(report.Signatures, in.signature(string(s.Span), s.Data, p.Signed(s, payload)))
	}
	return cmp.Or(damage, err)
}

func (in *inspector) rpmHeaders(h *rpm.Header) (fields inspectedFields) {
	tags := in.tags
	if in.allTags {
		tags = nil
		for _, e := range h.Entries() {
			tags = append(tags, e.Tag)
		}
	} else if tags == nil {
		tags = usualTags
	}
	for _, tag := range tags {
		name := strings.ToLower(tag.String())
		switch texts, numbers := h.Strings(tag), h.Ints(tag); {
		case !h.Has(tag):
		case len(texts) == 1, in.tags == nil && !in.allTags && (tag == rpm.TagSummary || tag == rpm.TagDescription || tag == rpm.TagGroup):
			fields.add(name, h.String(tag))
		case texts != nil:
			fields.add(name, texts)
		case len(numbers) == 1:
			fields.add(name, numbers[0])
		case numbers != nil:
			fields.add(name, numbers)
		default:
			fields.add(name, hex.EncodeToString(h.Bytes(tag)))
		}
	}
	return fields
}

func (r *inspection) describeRPM(p *rpm.Package) {
	for _, kind := range rpm.DepKinds() {
		var pre, plain []string
		for _, dep := range p.Deps(kind) {
			if kind == rpm.Requires && dep.IsPre() {
				pre = append(pre, dep.String())
			} else {
				plain = append(plain, dep.String())
			}
		}
		r.Dependencies.addList("prerequires", slices.Compact(pre))
		r.Dependencies.addList(strings.ToLower(string(kind)), slices.Compact(plain))
	}
	algorithm, _ := p.FileDigestAlgorithm() // Scan reports an unknown one
	for _, f := range p.Files() {
		shown := inspectedFile{Path: f.Path, Mode: modeText(f.Mode), Size: f.Size, User: f.User, Group: f.Group, Link: f.Link, Flags: rpmFileFlags(f)}
		if f.Digest != "" && algorithm != 0 {
			shown.Digest = algorithmName(algorithm) + ":" + f.Digest
		}
		r.Files = append(r.Files, shown)
	}
	for _, s := range p.Scripts() {
		shown := inspectedScript{Kind: s.Kind, Interpreter: s.Interpreter, Body: s.Body}
		for _, dep := range s.On {
			shown.On = append(shown.On, dep.String())
		}
		r.Scripts = append(r.Scripts, shown)
	}
	for _, c := range p.Changelog() {
		r.Changelog = append(r.Changelog, inspectedChange(c))
	}
}

var rpmFileFlagNames = []struct {
	flag rpm.FileFlags
	name string
}{
	{rpm.FileConfig, "config"}, {rpm.FileNoReplace, "noreplace"}, {rpm.FileMissingOK, "missingok"}, {rpm.FileDoc, "doc"},
	{rpm.FileLicense, "license"}, {rpm.FileReadme, "readme"}, {rpm.FileGhost, "ghost"}, {rpm.FileSpec, "spec"}, {rpm.FileArtifact, "artifact"},
}

func rpmFileFlags(f rpm.File) (names []string) {
	for _, known := range rpmFileFlagNames {
		if f.Flags&known.flag != 0 {
			names = append(names, known.name)
		}
	}
	if f.Caps != "" {
		names = append(names, "caps("+f.Caps+")")
	}
	if f.Lang != "" {
		names = append(names, "lang("+f.Lang+")")
	}
	return names
}

func (r *inspection) addRPMDigests(p *rpm.Package, digests []rpm.Digest, whole bool) {
	for _, d := range digests {
		status := checkBad
		if d.OK() {
			status = checkOK
		} else if d.Actual == "" {
			status = checkSkipped
		}
		r.Digests = append(r.Digests, inspectedDigest{string(d.Span), algorithmName(d.Algorithm), d.Stated, status})
	}
	if algorithm, err := p.FileDigestAlgorithm(); err == nil && whole && len(r.Files) > 0 {
		r.Digests = append(r.Digests, inspectedDigest{Of: "files", Algorithm: algorithmName(algorithm), Status: checkOK})
	}
}

// algorithmName spells a hash as checksums do: "sha256", "sha3-256".
func algorithmName(h crypto.Hash) string {
	return strings.Replace(strings.ToLower(h.String()), "sha-", "sha", 1)
}
