package builds

import (
	"archive/tar"
	"context"
	"errors"
	"io"
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/deb"
	"github.com/packhouse-build/packhouse/internal/format/rpm"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

// contents is what a package file says of itself, with one page of its files.
type contents struct {
	Summary, Description string
	Facts                []fact
	Relations            []relations
	Files                []member

	// filter is what a path must hold, and skip how many that do come before the page.
	filter     string
	skip, room int
	more       bool
}

type fact struct{ Name, Value string }

type relations struct {
	Kind string
	List []string
	// More counts those that are left out.
	More int
}

type member struct {
	Path, Link, Owner string
	Mode              fs.FileMode
	Size              int64
}

// readContents returns nil for a file that is no package, and otherwise completes the pager.
func readContents(ctx context.Context, name string, r io.Reader, filter string, pager *ui.Pager) (*contents, error) {
	c := &contents{filter: filter, skip: pager.Offset, room: pager.Size}
	read := map[string]func(io.Reader) error{".rpm": c.readRPM, ".deb": c.readDeb}[path.Ext(name)]
	if read == nil {
		return nil, nil
	}
	err := read(interruptible{ctx, r})
	c.Facts = slices.DeleteFunc(c.Facts, func(f fact) bool { return f.Value == "" })
	pager.Found(len(c.Files), c.more)
	return c, err
}

type interruptible struct {
	ctx context.Context
	r   io.Reader
}

func (i interruptible) Read(p []byte) (int, error) {
	if err := i.ctx.Err(); err != nil {
		return 0, err
	}
	return i.r.Read(p)
}

func (c *contents) relate(kind string, list []string) {
	if len(list) > 0 {
		c.Relations = append(c.Relations, relations{kind, list[:min(len(list), maxListed)], max(0, len(list)-maxListed)})
	}
}

// add reports whether more files are of interest.
func (c *contents) add(m member) bool {
	switch {
	case !strings.Contains(m.Path, c.filter):
	case c.skip > 0:
		c.skip--
	case len(c.Files) < c.room:
		c.Files = append(c.Files, m)
	default:
		c.more = true
	}
	return !c.more
}

func (c *contents) readRPM(r io.Reader) error {
	p, err := rpm.Read(r)
	if err != nil {
		return err
	}
	c.Summary, c.Description = p.Header.String(rpm.TagSummary), p.Header.String(rpm.TagDescription)
	c.Facts = []fact{
		{"Name", p.Name}, {"Version", p.EVR.String()}, {"Architecture", p.Arch}, {"License", p.Header.String(rpm.TagLicense)},
		{"Website", p.Header.String(rpm.TagURL)}, {"Installed size", ui.Bytes(p.InstalledSize())},
	}
	for _, kind := range rpm.DepKinds() {
		var list []string
		for _, dep := range p.Deps(kind) {
			if !dep.IsRPMLib() {
				list = append(list, dep.String())
			}
		}
		if p.IsSource && kind == rpm.Requires {
			kind = "BuildRequires"
		}
		slices.Sort(list)
		c.relate(string(kind), slices.Compact(list))
	}
	for _, f := range p.Files() {
		if !c.add(member{f.Path, f.Link, f.User + ":" + f.Group, f.Mode, f.Size}) {
			break
		}
	}
	return nil
}

var errPageFull = errors.New("the page is full")

// readDeb unpacks no more than the page needs, as a deb has no list of its files.
func (c *contents) readDeb(r io.Reader) error {
	a, err := deb.Open(r)
	if err != nil {
		return err
	}
	get := a.Control.Get
	c.Summary, c.Description, _ = strings.Cut(get("Description"), "\n")
	lines := strings.Split(c.Description, "\n")
	for i, line := range lines {
		if lines[i] = strings.TrimPrefix(line, " "); lines[i] == "." {
			lines[i] = ""
		}
	}
	c.Description = strings.Join(lines, "\n")
	c.Facts = []fact{{"Name", get("Package")}, {"Version", get("Version")}, {"Architecture", get("Architecture")}, {"Maintainer", get("Maintainer")}, {"Website", get("Homepage")}}
	if kibibytes, err := strconv.ParseUint(get("Installed-Size"), 10, 40); err == nil {
		c.Facts = append(c.Facts, fact{"Installed size", ui.Bytes(int64(kibibytes) << 10)})
	}
	for _, kind := range []string{"Provides", "Pre-Depends", "Depends", "Recommends", "Suggests", "Enhances", "Conflicts", "Breaks", "Replaces"} {
		var list []string
		for relation := range strings.SplitSeq(get(kind), ",") {
			if relation = strings.TrimSpace(relation); relation != "" {
				list = append(list, relation)
			}
		}
		c.relate(kind, list)
	}
	err = a.Walk(func(h *tar.Header, _ io.Reader) error {
		if name := path.Clean("/" + h.Name); name != "/" && !c.add(member{name, h.Linkname, h.Uname + ":" + h.Gname, h.FileInfo().Mode(), h.Size}) {
			return errPageFull
		}
		return nil
	})
	if c.more {
		return nil
	}
	return err
}
