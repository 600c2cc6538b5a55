package obsxml

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"slices"
	"strings"
)

// Limits on meta.
const (
	MaxRepositories = 200
	// MaxPaths bounds the <path> elements of one repository.
	MaxPaths = 100
	MaxLinks = 20
)

// Project is a project's meta.
type Project struct {
	XMLName     xml.Name `xml:"project"`
	Name        string   `xml:"name,attr"`
	Kind        string   `xml:"kind,attr,omitempty"`
	Title       string   `xml:"title"`
	Description string   `xml:"description"`
	URL         string   `xml:"url,omitempty"`
	Links       []Link   `xml:"link"`
	// Devel is where the project's packages are developed, if they name no place themselves.
	Devel *Devel `xml:"devel"`
	Roles
	Flags
	Maintenance  *Maintenance `xml:"maintenance"`
	Repositories []Repository `xml:"repository"`
}

// Link names a project whose packages count as this one's, where it has none of that name.
type Link struct {
	Project string `xml:"project,attr"`
}

func (l Link) String() string { return l.Project }

// Devel names the place where a package is developed.
type Devel struct {
	Project string `xml:"project,attr"`
	// Package is empty for one of the same name.
	Package string `xml:"package,attr,omitempty"`
}

func (d *Devel) check() error {
	if d == nil {
		return nil
	}
	return cmp.Or(CheckProject(d.Project), optional(CheckPackage, d.Package))
}

// ReleaseTarget names a repository that another's results are released into.
type ReleaseTarget struct {
	Project    string `xml:"project,attr"`
	Repository string `xml:"repository,attr"`
	// Trigger is TriggerManual, TriggerMaintenance or empty.
	Trigger string `xml:"trigger,attr,omitempty"`
}

// Repository is a target to build for, or a source of packages to download.
type Repository struct {
	Name string `xml:"name,attr"`
	// Rebuild is transitive (if empty), direct or local.
	Rebuild string `xml:"rebuild,attr,omitempty"`
	// Block is all (if empty), local or never.
	Block string `xml:"block,attr,omitempty"`
	// LinkedBuild is off (if empty), localdep, alldirect or all.
	LinkedBuild    string          `xml:"linkedbuild,attr,omitempty"`
	Downloads      []Download      `xml:"download"`
	ReleaseTargets []ReleaseTarget `xml:"releasetarget"`
	Paths          []Path          `xml:"path"`
	Archs          []string        `xml:"arch"`
}

// Path names a repository to build against.
type Path struct {
	Project    string `xml:"project,attr"`
	Repository string `xml:"repository,attr"`
}

func (p Path) String() string { return p.Project + "/" + p.Repository }

// Download says where the packages of one architecture are fetched on demand.
type Download struct {
	Arch string `xml:"arch,attr"`
	URL  string `xml:"url,attr"`
	// RepoType is rpmmd, susetags, deb or mdk.
	RepoType   string  `xml:"repotype,attr"`
	ArchFilter string  `xml:"archfilter,omitempty"`
	Master     *Master `xml:"master"`
	PubKey     string  `xml:"pubkey,omitempty"`
}

// Master is the server that vouches for a mirror's index.
type Master struct {
	URL            string `xml:"url,attr,omitempty"`
	SSLFingerprint string `xml:"sslfingerprint,attr,omitempty"`
}

// ParseProject reads and checks a project's meta.
func ParseProject(data []byte) (*Project, error) {
	p := new(Project)
	if err := Decode(data, p); err != nil {
		return nil, err
	}
	return p, p.check()
}

// Repository returns the repository of that name, or nil.
func (p *Project) Repository(name string) *Repository {
	if i := slices.IndexFunc(p.Repositories, func(r Repository) bool { return r.Name == name }); i >= 0 {
		return &p.Repositories[i]
	}
	return nil
}

// Enabled returns the value of a flag for the project as a whole.
func (p *Project) Enabled(flag FlagName, repository, arch string) bool {
	return Enabled(flag, p.Flags, Flags{}, repository, arch)
}

func (p *Project) check() error {
	err := cmp.Or(CheckProject(p.Name), p.checkMaintenance(),
		checkAbout(p.Title, p.Description, p.URL), p.checkRoles(), p.checkFlags(), p.checkLinks(), p.Devel.check())
	if err != nil {
		return err
	}
	if p.Devel != nil && p.Devel.Package != "" {
		return invalid("the <devel> of a project can name no package")
	}
	if len(p.Repositories) > MaxRepositories {
		return invalid("a project has at most %d repositories", MaxRepositories)
	}
	for i := range p.Repositories {
		r := &p.Repositories[i]
		if err := CheckRepository(r.Name); err != nil {
			return err
		}
		if p.Repository(r.Name) != r {
			return invalid("repository %s is given twice", r.Name)
		}
		if err := r.check(p.Name); err != nil {
			return invalid("repository %s: %w", r.Name, err)
		}
	}
	return nil
}

func (p *Project) checkLinks() error {
	if len(p.Links) > MaxLinks {
		return invalid("a project has at most %d links", MaxLinks)
	}
	for i, link := range p.Links {
		if err := cmp.Or(CheckProject(link.Project), once("link", p.Links, i)); err != nil {
			return err
		}
		if link.Project == p.Name {
			return invalid("%s links to itself", p.Name)
		}
	}
	return nil
}

func (r *Repository) check(project string) error {
	err := cmp.Or(
		oneOf("rebuild", r.Rebuild, "", "transitive", "direct", "local"),
		oneOf("block", r.Block, "", "all", "local", "never"),
		oneOf("linkedbuild", r.LinkedBuild, "", "off", "localdep", "alldirect", "all"))
	if err != nil {
		return err
	}
	for i := range r.Archs {
		r.Archs[i] = strings.TrimSpace(r.Archs[i])
		if err := cmp.Or(CheckArch(r.Archs[i]), once("architecture", r.Archs, i)); err != nil {
			return err
		}
	}
	if len(r.Paths) > MaxPaths {
		return invalid("it has more than %d paths", MaxPaths)
	}
	for i, path := range r.Paths {
		if err := cmp.Or(CheckProject(path.Project), CheckRepository(path.Repository), once("path", r.Paths, i)); err != nil {
			return err
		}
		if path == (Path{project, r.Name}) {
			return invalid("its path names itself")
		}
	}
	return cmp.Or(r.checkDownloads(), r.checkReleaseTargets())
}

func (r *Repository) checkReleaseTargets() error {
	if len(r.ReleaseTargets) > MaxPaths {
		return invalid("it has more than %d release targets", MaxPaths)
	}
	for i, t := range r.ReleaseTargets {
		err := cmp.Or(CheckProject(t.Project), CheckRepository(t.Repository), oneOf("trigger", t.Trigger, "", TriggerManual, TriggerMaintenance),
			once("release target", r.ReleaseTargets, i))
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *Repository) checkDownloads() error {
	var archs []string
	for i, d := range r.Downloads {
		archs = append(archs, d.Arch)
		switch {
		case !slices.Contains(r.Archs, d.Arch):
			return invalid("<download> is for architecture %.40q, which has no <arch>", d.Arch)
		case d.URL == "":
			return invalid("<download> needs a url")
		}
		if err := cmp.Or(once("<download> for", archs, i), oneOf("repotype", d.RepoType, "deb", "rpmmd", "susetags", "mdk")); err != nil {
			return err
		}
	}
	return nil
}

func checkAbout(title, description, url string) error {
	return cmp.Or(CheckText("title", title, MaxTitle), CheckText("description", description, MaxText), CheckText("url", url, MaxText))
}

// oneOf takes "" first among the choices if the value may be left out.
func oneOf(what, value string, choices ...string) error {
	if slices.Contains(choices, value) {
		return nil
	}
	return invalid("%s must be %s, not %.40q", what, strings.TrimPrefix(strings.Join(choices, " or "), " or "), value)
}

// once refuses the element at i if it has come before.
func once[T comparable](what string, list []T, i int) error {
	if slices.Contains(list[:i], list[i]) {
		return invalid("%s %.200s is given twice", what, fmt.Sprint(list[i]))
	}
	return nil
}
