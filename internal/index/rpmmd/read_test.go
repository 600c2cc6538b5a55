package rpmmd_test

import (
	"io"
	"reflect"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/index/rpmmd"
)

const sampleRepomd = `<repomd xmlns="http://linux.duke.edu/metadata/repo">
<data type="primary"><checksum type="sha"> AB </checksum><open-checksum type="sha">cd</open-checksum>
 <location href="repodata/primary.xml.gz"/><timestamp>100.5</timestamp><size>7</size></data>
<data type="other"><location href="repodata/other.xml.gz"/><timestamp>200</timestamp></data>
</repomd>`

func TestReadRepomd(t *testing.T) {
	info, err := rpmmd.ReadRepomd([]byte(sampleRepomd))
	want := rpmmd.ListedFile{Location: "repodata/primary.xml.gz", Size: 7, Digest: "sha1:ab"}
	if err != nil || info.Primary != want || info.Date.Unix() != 200 {
		t.Errorf("got %+v, %v", info, err)
	}
	for _, text := range []string{"", "<html/>", "<repomd/>", sampleRepomd[:200], strings.Replace(sampleRepomd, " AB ", "", 1)} {
		if _, err := rpmmd.ReadRepomd([]byte(text)); err == nil {
			t.Errorf("accepted %q", text)
		}
	}
}

const samplePrimary = `<?xml version="1.0" encoding="UTF-8"?>
<!-- a > b <package> -->
<metadata xmlns="http://linux.duke.edu/metadata/common" xmlns:rpm="http://linux.duke.edu/metadata/rpm" packages="1">
<package type="rpm">
  <name>plum</name><arch>noarch</arch>
  <version epoch="0" ver="1^2.gitab" rel='1'/>
  <checksum type="sha256" pkgid="YES">AB</checksum>
  <summary/><description><![CDATA[<name>fig</name>]]></description>
  <size package="7" installed="9"/>
  <location href="a&amp;b/plum-1^2.gitab-1.noarch.rpm"/>
  <format>
    <rpm:sourcerpm>plum-tree-1^2.gitab-1.src.rpm</rpm:sourcerpm>
    <rpm:provides><rpm:entry name="plum" flags="EQ" epoch="0" ver="1^2.gitab" rel="1"/></rpm:provides>
    <rpm:requires>
      <rpm:entry name="/bin/sh"/><rpm:entry name="/bin/sh" pre="1"/>
      <rpm:entry name="rpmlib(CaretInVersions)" flags="LE" ver="4.15.0"/>
      <rpm:entry name = "fig" flags="GE" epoch="2" ver="1"></rpm:entry>
      <rpm:entry name="(fig &gt;= 2 if pear > 1)"/>
    </rpm:requires>
    <rpm:conflicts><rpm:entry name="pear" flags="LT" ver="3"/></rpm:conflicts>
    <rpm:obsoletes><rpm:entry name="prune"/></rpm:obsoletes>
    <rpm:suggests><rpm:entry name="ghost"/></rpm:suggests>
    <rpm:recommends><rpm:entry name="jam"/></rpm:recommends>
    <rpm:supplements><rpm:entry name="(fig and jam)"/></rpm:supplements>
    <file>/usr/bin/plum</file><file type="dir">/etc/pl&#117;m</file>
  </format>
</package>
</metadata>
`

func collectPrimary(r io.Reader) (all []pkginfo.Binary, err error) {
	for b, err := range rpmmd.ReadPrimary(r) {
		if err != nil {
			return nil, err
		}
		all = append(all, b)
	}
	return all, nil
}

func TestReadPrimary(t *testing.T) {
	want := []pkginfo.Binary{{
		Format: pkginfo.RPM, Name: "plum", Version: "1^2.gitab", Release: "1", Arch: "noarch", Source: "plum-tree",
		Provides: []string{"plum = 1^2.gitab-1"}, PreRequires: []string{"/bin/sh"},
		Requires:  []string{"fig >= 2:1", "(fig >= 2 if pear > 1)"},
		Conflicts: []string{"pear < 3"}, Obsoletes: []string{"prune"},
		Recommends: []string{"jam"}, Supplements: []string{"(fig and jam)"},
		Files:    []string{"/usr/bin/plum", "/etc/plum"},
		Location: "a&b/plum-1^2.gitab-1.noarch.rpm", Size: 7, Digest: "sha256:ab",
	}}
	for _, r := range []io.Reader{strings.NewReader(samplePrimary), iotest.OneByteReader(strings.NewReader(samplePrimary))} {
		if got, err := collectPrimary(r); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, %v", got, err)
		}
	}
}

func TestReadPrimaryRefuses(t *testing.T) {
	edit := func(from, to string) string { return strings.Replace(samplePrimary, from, to, 1) }
	for want, text := range map[string]string{
		"does not start":    "<html></html>",
		"DTD":               edit("<metadata", `<!DOCTYPE x [<!ENTITY a "b">]><metadata`),
		"cut short":         edit("</metadata>", ""),
		"nested":            edit("<summary/>", strings.Repeat("<a>", rpmmd.MaxDepth)),
		"longer than":       edit("<summary/>", strings.Repeat("a", rpmmd.MaxToken)),
		"not a comparison":  edit(`"GE"`, `"NE"`),
		"not a number":      edit(`"7"`, `"-7"`),
		"lacks a name":      edit("<name>plum</name>", ""),
		"xml:base":          edit("<location", `<location xml:base="elsewhere"`),
		"files take more t": edit("<file>", strings.Repeat("<file>"+strings.Repeat("a", 1<<19)+"</file>", rpmmd.MaxEntryBytes>>19)+"<file>"),
	} {
		if _, err := collectPrimary(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v lacks %q", err, want)
		}
	}
}

// FuzzReadPrimary checks that the answer does not depend on where reads end.
func FuzzReadPrimary(f *testing.F) {
	f.Add(samplePrimary)
	f.Fuzz(func(t *testing.T, text string) {
		whole, wholeErr := collectPrimary(strings.NewReader(text))
		split, splitErr := collectPrimary(iotest.OneByteReader(strings.NewReader(text)))
		if !reflect.DeepEqual(whole, split) || (wholeErr == nil) != (splitErr == nil) {
			t.Errorf("at once: %+v, %v\nbyte by byte: %+v, %v", whole, wholeErr, split, splitErr)
		}
	})
}

func FuzzReadRepomd(f *testing.F) {
	f.Add([]byte(sampleRepomd))
	f.Fuzz(func(t *testing.T, text []byte) {
		if info, err := rpmmd.ReadRepomd(text); err == nil && info.Primary.Digest == "" {
			t.Errorf("accepted %+v", info)
		}
	})
}
