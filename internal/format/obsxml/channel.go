package obsxml

import (
	"cmp"
	"encoding/xml"
	"regexp"
	"slices"
)

// ChannelFile is the source file that makes a package a channel: a list of the binaries whose
// updates also go to other repositories.
const ChannelFile = "_channel"

// MaxChannelBinaries bounds the binaries of a channel.
const MaxChannelBinaries = 30_000

// Channel is the content of ChannelFile.
type Channel struct {
	XMLName xml.Name `xml:"channel"`
	// Products say whom the channel serves. They have no effect.
	Products []struct {
		Project string `xml:"project,attr"`
		Name    string `xml:"name,attr"`
	} `xml:"product"`
	// Targets are the repositories of the channel's own project if there are none.
	Targets []ChannelTarget `xml:"target"`
	Lists   []struct {
		ChannelOrigin
		Binaries []ChannelBinary `xml:"binary"`
	} `xml:"binaries"`
	// Binaries are those of all lists, each with what its list says of its origin.
	Binaries []ChannelBinary `xml:"-"`
}

// ChannelTarget is a repository that a channel's updates go to.
type ChannelTarget struct {
	Project    string `xml:"project,attr"`
	Repository string `xml:"repository,attr"`
	// IDTemplate takes the place of OBS:MaintenanceIdTemplate.
	IDTemplate string `xml:"id_template,attr,omitempty"`
	// RequiresIssue refuses an update that names no issue.
	RequiresIssue bool `xml:"requires_issue,attr,omitempty"`
	// Disabled leaves the target out of an incident until it is asked for.
	Disabled *struct{} `xml:"disabled"`
}

// ChannelOrigin is where the updates of a binary are released first. What is empty may be any.
type ChannelOrigin struct {
	Project    string `xml:"project,attr,omitempty"`
	Repository string `xml:"repository,attr,omitempty"`
	Arch       string `xml:"arch,attr,omitempty"`
}

// ChannelBinary is one binary package of a channel.
type ChannelBinary struct {
	Name string `xml:"name,attr"`
	ChannelOrigin
	// Package is the source package that makes it.
	Package string `xml:"package,attr,omitempty"`
	// BinaryArch is as the package itself spells it, such as noarch.
	BinaryArch    string `xml:"binaryarch,attr,omitempty"`
	SupportStatus string `xml:"supportstatus,attr,omitempty"`
}

// ParseChannel reads and checks a ChannelFile.
func ParseChannel(data []byte) (*Channel, error) {
	c := new(Channel)
	err := Decode(data, c)
	if err == nil {
		err = c.check()
	}
	if err != nil {
		return nil, invalid("%s: %w", ChannelFile, err)
	}
	return c, nil
}

func (c *Channel) check() (err error) {
	for _, list := range c.Lists {
		for _, b := range list.Binaries {
			b.ChannelOrigin = ChannelOrigin{cmp.Or(b.Project, list.Project), cmp.Or(b.Repository, list.Repository), cmp.Or(b.Arch, list.Arch)}
			err = cmp.Or(err, CheckFile(b.Name), optional(CheckProject, b.Project), optional(CheckRepository, b.Repository), optional(CheckArch, b.Arch),
				optional(CheckPackage, b.Package), checkLabel("binaryarch", b.BinaryArch), checkLabel("supportstatus", b.SupportStatus))
			c.Binaries = append(c.Binaries, b)
		}
	}
	switch {
	case len(c.Binaries) > MaxChannelBinaries:
		return invalid("it has more than %d binaries", MaxChannelBinaries)
	case len(c.Targets) > MaxRepositories:
		return invalid("it has more than %d targets", MaxRepositories)
	}
	for _, t := range c.Targets {
		err = cmp.Or(err, CheckProject(t.Project), CheckRepository(t.Repository), optional(CheckIDTemplate, t.IDTemplate))
	}
	return err
}

// Target returns what c says of a repository, or nil.
func (c *Channel) Target(project, repository string) *ChannelTarget {
	if i := slices.IndexFunc(c.Targets, func(t ChannelTarget) bool { return t.Project == project && t.Repository == repository }); i >= 0 {
		return &c.Targets[i]
	}
	return nil
}

var idTemplate = regexp.MustCompile(`^(?:[A-Za-z0-9_.:+-]|%[CYMDNig]){1,100}$`)

// CheckIDTemplate refuses what cannot be the template of the IDs of updates.
func CheckIDTemplate(template string) error {
	if !idTemplate.MatchString(template) {
		return invalid("the template of an update's id is up to 100 letters, digits, _ . : + - and %%C %%Y %%M %%D %%N %%i %%g, not %.60q", template)
	}
	return nil
}
