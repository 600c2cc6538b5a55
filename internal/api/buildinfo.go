package api

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/cpio"
	"github.com/packhouse-build/packhouse/internal/format/prjconf"
	"github.com/packhouse-build/packhouse/internal/publish"
)

// maxDraft bounds a request that carries a recipe.
const maxDraft = 16 << 20

func (s *server) buildConfig(c *call) error {
	config, err := s.Builds.Config(c.ctx, c.actor, c.buildRef(), c.query["path"]...)
	if err != nil {
		return err
	}
	return c.text([]byte(config.Text))
}

type buildInfoXML struct {
	XMLName     xml.Name  `xml:"buildinfo"`
	Project     string    `xml:"project,attr"`
	Repository  string    `xml:"repository,attr"`
	Package     string    `xml:"package,attr"`
	Arch        string    `xml:"arch"`
	Error       string    `xml:"error,omitempty"`
	SrcMD5      string    `xml:"srcmd5,omitempty"`
	Rev         int64     `xml:"rev,omitempty"`
	SpecFile    string    `xml:"specfile,omitempty"`
	File        string    `xml:"file,omitempty"`
	VersRel     string    `xml:"versrel,omitempty"`
	Builds      int64     `xml:"bcnt,omitempty"`
	Release     string    `xml:"release,omitempty"`
	DebugInfo   *int      `xml:"debuginfo"`
	Subpackages []string  `xml:"subpack"`
	Root        []bdepXML `xml:"bdep"`
	Path        []pathXML `xml:"path"`
	Debug       string    `xml:"expanddebug,omitempty"`
}

type pathXML struct {
	Project    string `xml:"project,attr"`
	Repository string `xml:"repository,attr"`
	URL        string `xml:"url,attr,omitempty"`
}

// bdepXML leaves out flags that are not set, as osc takes any value for true.
type bdepXML struct {
	Name       string `xml:"name,attr"`
	Preinstall int    `xml:"preinstall,attr,omitempty"`
	VMInstall  int    `xml:"vminstall,attr,omitempty"`
	Runscripts int    `xml:"runscripts,attr,omitempty"`
	NotMeta    int    `xml:"notmeta,attr,omitempty"`
	Epoch      string `xml:"epoch,attr,omitempty"`
	Version    string `xml:"version,attr"`
	Release    string `xml:"release,attr,omitempty"`
	Arch       string `xml:"arch,attr"`
	HeaderMD5  string `xml:"hdrmd5,attr,omitempty"`
	Project    string `xml:"project,attr,omitempty"`
	Repository string `xml:"repository,attr,omitempty"`
}

func bit(set bool) int {
	if set {
		return 1
	}
	return 0
}

func newBuildInfoXML(ref build.Ref, f *build.Facts, root []build.Installed) *buildInfoXML {
	x := &buildInfoXML{Project: ref.Project, Repository: ref.Repository, Package: ref.Unit, Arch: ref.Arch}
	if f.Counter.Builds > 0 {
		x.SrcMD5, x.Rev, x.VersRel, x.Builds = f.SrcMD5, f.Rev, f.VersRel(), f.Counter.Builds
	}
	for _, p := range root {
		x.Root = append(x.Root, bdepXML{
			Name: p.Name, Preinstall: bit(p.Preinstall), NotMeta: bit(p.Quiet), Epoch: p.Epoch, Version: p.Version,
			Release: p.Release, Arch: p.Arch, HeaderMD5: p.HeaderMD5, Project: p.Project, Repository: p.Repository,
		})
	}
	return x
}

func (s *server) buildInfo(c *call) error {
	draft, err := readDraft(c)
	if err != nil {
		return err
	}
	ref := c.buildRef()
	info, err := s.Builds.Info(c.ctx, c.actor, ref, draft)
	if err != nil {
		return err
	}
	if ref.Unit == "" {
		ref.Unit = "_repository"
	}
	x := newBuildInfoXML(ref, &info.Facts, info.Root)
	x.Error, x.SpecFile, x.File, x.Release = info.Problem, info.File, info.File, info.Release
	x.Debug = strings.Join(info.Why, "\n")
	if info.Recipe != nil {
		x.Subpackages, x.DebugInfo = info.Recipe.Subpackages, new(bit(info.DebugInfo))
	}
	for _, r := range info.Path {
		x.Path = append(x.Path, pathXML{Project: r.Project, Repository: r.Repository})
	}
	if err := s.addPbuildURLs(c, draft, x.Path); err != nil {
		return err
	}
	x.adapt(info.Config, c.r.UserAgent(), len(draft.Files) > 0)
	return c.xml(x)
}

// addPbuildURLs says where each repository can be downloaded, but only to create-pbuild-config,
// which sends this recipe. osc build would try those addresses first for each package, mostly in vain.
func (s *server) addPbuildURLs(c *call, draft build.Draft, path []pathXML) error {
	if string(draft.Files[build.UnnamedRecipe]) != "Name: dummy" {
		return nil
	}
	for i, step := range path {
		p, err := s.Projects.Get(c.ctx, c.actor, step.Project, false)
		if err != nil {
			return err
		}
		r, err := p.Repository(step.Repository)
		if err != nil {
			return err
		}
		path[i].URL = s.Base(c.r) + publish.URLPath(step.Project, step.Repository)
		for _, d := range r.Downloads {
			if d.Arch == c.path("arch") {
				path[i].URL = d.URL
			}
		}
	}
	return nil
}

// adapt adds what a local build needs to know, and takes out what would harm it.
func (x *buildInfoXML) adapt(config *prjconf.Config, client string, local bool) {
	for i := range x.Root {
		p := &x.Root[i]
		p.Runscripts = bit(slices.Contains(config.Runscripts, p.Name))
		p.VMInstall = bit(slices.Contains(config.VMInstall, p.Name))
		// osc before 1.0 cannot compute the hash, and gives up where there is one to check.
		if strings.HasPrefix(client, "osc/0.") {
			p.HeaderMD5 = ""
		}
	}
	// osc runs the scripts in the order of this list.
	slices.SortStableFunc(x.Root, func(a, b bdepXML) int {
		return slices.Index(config.Runscripts, a.Name) - slices.Index(config.Runscripts, b.Name)
	})
	switch {
	case local && config.Type == "dsc":
		// Debian's obs-build appends the release with no separator, which makes 1.0-11.1 of 1.0-1.
		x.Release = ""
	case local:
		// obs-build adds the suffix itself.
		x.Release = strings.TrimSuffix(x.Release, config.ReleaseSuffix)
	}
}

// readDraft reads nothing, a bare recipe, or a cpio archive with a recipe and what goes with it.
func readDraft(c *call) (build.Draft, error) {
	draft := build.Draft{Add: c.query["add"], Explain: c.flag("debug")}
	body, err := c.readBody()
	if err != nil || len(body) == 0 {
		return draft, err
	}
	if !bytes.HasPrefix(body, []byte("07070")) {
		draft.Files = map[string][]byte{build.UnnamedRecipe: body}
		return draft, nil
	}
	draft.Files = map[string][]byte{}
	for archive := cpio.NewReader(bytes.NewReader(body)); ; {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return draft, nil
		}
		var content []byte
		if err == nil {
			content, err = io.ReadAll(archive)
		}
		switch {
		case err != nil:
			return draft, fault.Invalid("invalid_archive", "the cpio archive is damaged: %w", err)
		case header.Name == "deps":
			draft.Local = string(content)
		case header.Name == "buildenv" || header.Name == "_service":
			return draft, fault.Invalid("unsupported", "Packhouse does not heed a _%s file: move it away to build", strings.TrimPrefix(header.Name, "_"))
		default:
			draft.Files[header.Name] = content
		}
	}
}
