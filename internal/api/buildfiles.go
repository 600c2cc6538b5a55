package api

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/cpio"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/mirror"
	"github.com/packhouse-build/packhouse/internal/publish"
)

// maxArchived bounds the packages that one request for a cpio archive names.
const maxArchived = 5000

type binaryListXML struct {
	XMLName xml.Name    `xml:"binarylist"`
	Package string      `xml:"package,attr,omitempty"`
	Files   []binaryXML `xml:"binary"`
}

type binaryXML struct {
	Name string `xml:"filename,attr"`
	Size int64  `xml:"size,attr"`
	Time int64  `xml:"mtime,attr"`
}

func newBinaryListXML(pkg string, files []build.File) binaryListXML {
	list := binaryListXML{Package: pkg}
	for _, f := range files {
		list.Files = append(list.Files, binaryXML{f.Name, f.Size, f.Time})
	}
	return list
}

// results are a unit's files, with the documents that the server adds to them.
type results struct {
	files     []build.File
	documents map[string][]byte
	// withheld refuses the files that reveal sources, if the caller may not have them.
	withheld error
}

func (s *server) unitResults(c *call) (*results, error) {
	p, err := s.Builds.Product(c.ctx, c.actor, c.buildRef())
	if err != nil || p.Build == nil {
		return &results{}, err
	}
	r := &results{p.Files, map[string][]byte{}, p.Withheld}
	for name, document := range map[string]any{
		"_buildenv": newBuildInfoXML(c.buildRef(), &p.Facts, p.Root), "_statistics": newStatisticsXML(p.Usage),
	} {
		text, err := obsxml.Encode(document)
		if err != nil {
			return nil, err
		}
		r.documents[name] = text
		r.files = append(r.files, build.File{Name: name, Blob: blob.Sum(text), Size: int64(len(text)), Time: p.Ended})
	}
	slices.SortFunc(r.files, func(a, b build.File) int { return strings.Compare(a.Name, b.Name) })
	return r, nil
}

func (r *results) find(name string) (build.File, error) {
	if i := slices.IndexFunc(r.files, func(f build.File) bool { return f.Name == name }); i >= 0 {
		return r.files[i], nil
	}
	switch {
	case r.withheld != nil && publish.RevealsSources(name):
		return build.File{}, r.withheld
	case name == "rpmlint.log":
		return build.File{}, fault.NotFound("unknown_binary", "the package has no rpmlint.log: Packhouse does not run rpmlint")
	}
	return build.File{}, fault.NotFound("unknown_binary", "the package has no result %q", name)
}

// withContent calls use with the content of a file, which may be one of documents.
func (s *server) withContent(c *call, f build.File, documents map[string][]byte, use func(io.ReadSeeker) error) error {
	if text, ok := documents[f.Name]; ok {
		return use(bytes.NewReader(text))
	}
	content, err := s.Builds.Open(c.ctx, f)
	if err != nil {
		return err
	}
	defer content.Close()
	return use(content)
}

func (s *server) sendFile(c *call, f build.File, documents map[string][]byte) error {
	return s.withContent(c, f, documents, func(content io.ReadSeeker) error { return c.download(f.Name, string(f.Blob), content) })
}

func (s *server) getResult(c *call) error {
	r, err := s.unitResults(c)
	if err != nil {
		return err
	}
	f, err := r.find(c.path("file"))
	if err != nil {
		return err
	}
	return s.sendFile(c, f, r.documents)
}

func (s *server) listResults(c *call) error {
	r, err := s.unitResults(c)
	if err != nil {
		return err
	}
	names := c.query["binary"]
	switch c.param("view") {
	case "":
		return c.xml(newBinaryListXML("", slices.DeleteFunc(r.files, func(f build.File) bool { return names != nil && !slices.Contains(names, f.Name) })))
	case "cpio":
		if names == nil {
			for _, f := range r.files {
				names = append(names, f.Name)
			}
		}
		return s.sendArchive(c, names, r.find, r.documents)
	}
	return c.badParam("view", "cpio")
}

// sendArchive answers with the named files. As in OBS, a last member lists those not to be had.
func (s *server) sendArchive(c *call, names []string, find func(string) (build.File, error), documents map[string][]byte) error {
	if len(names) > maxArchived {
		return fault.TooLarge("too_many_names", "an archive may have %d files", maxArchived)
	}
	files, refusals := make([]build.File, len(names)), make([]error, len(names))
	var group errgroup.Group
	group.SetLimit(mirror.ParallelDownloads)
	for i, name := range names {
		group.Go(func() (err error) {
			if files[i], err = find(name); fault.KindOf(err) != 0 {
				refusals[i], err = fmt.Errorf("%s: %w", name, err), nil
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	c.w.Header().Set("Content-Type", "application/x-cpio")
	archive := cpio.NewWriter(c.w)
	for i, f := range files {
		if refusals[i] != nil {
			continue
		}
		if err := s.withContent(c, f, documents, func(content io.ReadSeeker) error { return archive.Add(f.Name, f.Size, content) }); err != nil {
			return err
		}
	}
	if refused := errors.Join(refusals...); refused != nil {
		text := refused.Error() + "\n"
		if err := archive.Add(".errors", int64(len(text)), strings.NewReader(text)); err != nil {
			return err
		}
	}
	return archive.Close()
}

func (s *server) getPoolFile(c *call) error {
	pool, err := s.Builds.Pool(c.ctx, c.actor, c.buildRef())
	if err != nil {
		return err
	}
	f, err := pool.File(c.ctx, c.path("file"))
	if err != nil {
		return err
	}
	return s.sendFile(c, f, nil)
}

func (s *server) listPool(c *call) error {
	pool, err := s.Builds.Pool(c.ctx, c.actor, c.buildRef())
	if err != nil {
		return err
	}
	names := c.query["binary"]
	if names == nil {
		names = pool.Names()
	}
	switch c.param("view") {
	case "cpio":
		return s.sendArchive(c, names, func(name string) (build.File, error) { return pool.File(c.ctx, name) }, nil)
	case "binaryversions":
		return c.xml(newVersionListXML(pool, names, c.flag("withevr")))
	case "", "names":
		var list binaryListXML
		for _, name := range names {
			if b := pool.Lookup(name); b != nil {
				list.Files = append(list.Files, binaryXML{Name: poolName(b), Size: b.Size})
			}
		}
		return c.xml(list)
	}
	return c.badParam("view", "names, binaryversions or cpio")
}

func poolName(b *pkginfo.Binary) string { return b.Name + "." + string(b.Format) }

// newVersionListXML never has OBS's metamd5, which is what nometa asks for.
func newVersionListXML(pool *build.Pool, names []string, withEVR bool) any {
	type version struct {
		Name      string `xml:"name,attr"`
		Error     string `xml:"error,attr,omitempty"`
		Kilobytes int64  `xml:"sizek,attr,omitempty"`
		HeaderMD5 string `xml:"hdrmd5,attr,omitempty"`
		EVR       string `xml:"evr,attr,omitempty"`
		Arch      string `xml:"arch,attr,omitempty"`
	}
	var list struct {
		XMLName  xml.Name  `xml:"binaryversionlist"`
		Versions []version `xml:"binary"`
	}
	for _, name := range names {
		v := version{Name: name, Error: "not available"}
		if b := pool.Lookup(name); b != nil {
			v = version{Name: poolName(b), Kilobytes: cmp.Or((b.Size+1023)/1024, 1), HeaderMD5: b.HeaderMD5}
			if withEVR {
				v.EVR, v.Arch = b.EVR(), b.Arch
			}
		}
		list.Versions = append(list.Versions, v)
	}
	return list
}

func (s *server) uploadBinary(c *call) error {
	return c.done(s.Builds.Upload(c.ctx, c.actor, c.buildRef(), c.path("file"), c.body))
}

func (s *server) removeUpload(c *call) error {
	return c.done(s.Builds.RemoveUpload(c.ctx, c.actor, c.buildRef(), c.path("file")))
}
