package obsxml

import (
	"cmp"
	"encoding/xml"
	"slices"
	"strings"
)

// PatchinfoFile is the source file that makes a package the description of an update.
const PatchinfoFile = "_patchinfo"

// MaxPatchinfoItems bounds the issues, packages, binaries and release targets of a patchinfo together.
const MaxPatchinfoItems = 10_000

// NoUpdateinfo is the category of an update that is released without a description.
const NoUpdateinfo = "no_updateinfo"

// What a patchinfo may be, and how urgent, the least first.
var (
	Categories = []string{"security", "recommended", "optional", "feature", "ptf", NoUpdateinfo}
	Ratings    = []string{"low", "moderate", "important", "critical"}
)

// Patchinfo is the content of PatchinfoFile.
type Patchinfo struct {
	XMLName  xml.Name `xml:"patchinfo"`
	Incident string   `xml:"incident,attr,omitempty"`
	Version  string   `xml:"version,attr,omitempty"`
	// Name stands for %N in the template of the update's ID.
	Name        string           `xml:"name,omitempty"`
	Issues      []PatchinfoIssue `xml:"issue"`
	Category    string           `xml:"category"`
	Rating      string           `xml:"rating"`
	Packager    string           `xml:"packager"`
	Summary     string           `xml:"summary"`
	Description string           `xml:"description"`
	Message     string           `xml:"message,omitempty"`
	// Packages, Binaries and ReleaseTargets each narrow the update down, unless they are empty.
	Packages       []string          `xml:"package"`
	Binaries       []string          `xml:"binary"`
	ReleaseTargets []PatchinfoTarget `xml:"releasetarget"`
	// Stopped is why the update must not be made.
	Stopped     *string   `xml:"stopped"`
	EmbargoDate string    `xml:"embargo_date,omitempty"`
	Retracted   *struct{} `xml:"retracted"`
	Reboot      *struct{} `xml:"reboot_needed"`
	Relogin     *struct{} `xml:"relogin_needed"`
	Restart     *struct{} `xml:"zypp_restart_needed"`
	// ByArch asks for what is always done: each architecture collects its own binaries.
	ByArch *struct{} `xml:"seperate_build_arch"` //nolint:misspell // OBS's spelling
}

// PatchinfoIssue is an issue that an update is about.
type PatchinfoIssue struct {
	Tracker    string `xml:"tracker,attr"`
	ID         string `xml:"id,attr"`
	Documented string `xml:"documented,attr,omitempty"`
	Title      string `xml:",chardata"`
}

// PatchinfoTarget is a project, or one repository of it, that an update is for.
type PatchinfoTarget struct {
	Project    string `xml:"project,attr"`
	Repository string `xml:"repository,attr,omitempty"`
}

// ParsePatchinfo reads and checks a PatchinfoFile. It may still lack its texts.
func ParsePatchinfo(data []byte) (*Patchinfo, error) {
	p := new(Patchinfo)
	err := Decode(data, p)
	if err == nil {
		err = p.check()
	}
	if err != nil {
		return nil, invalid("%s: %w", PatchinfoFile, err)
	}
	return p, nil
}

func trim(texts ...*string) {
	for _, text := range texts {
		*text = strings.TrimSpace(*text)
	}
}

func (p *Patchinfo) check() error {
	if len(p.Issues)+len(p.Packages)+len(p.Binaries)+len(p.ReleaseTargets) > MaxPatchinfoItems {
		return invalid("it has more than %d issues, packages, binaries and release targets", MaxPatchinfoItems)
	}
	trim(&p.Name, &p.Category, &p.Rating, &p.Packager, &p.Summary, &p.Description, &p.Message, &p.EmbargoDate)
	err := cmp.Or(oneOf("<category>", p.Category, Categories...), oneOf("<rating>", p.Rating, append([]string{""}, Ratings...)...),
		checkLabel("incident", p.Incident), checkLabel("version", p.Version), checkLabel("<name>", p.Name),
		CheckText("packager", p.Packager, MaxTitle), CheckText("summary", p.Summary, MaxTitle), CheckText("embargo date", p.EmbargoDate, MaxName),
		CheckText("description", p.Description, MaxText), CheckText("message", p.Message, MaxText))
	for i := range p.Issues {
		issue := &p.Issues[i]
		if trim(&issue.Tracker, &issue.ID, &issue.Title); issue.Tracker == "" || issue.ID == "" {
			return invalid("an <issue> needs a tracker and an id")
		}
		err = cmp.Or(err, CheckText("id of an issue", issue.ID, MaxName), CheckText("title of an issue", issue.Title, MaxText),
			oneOf("documented", issue.Documented, "", "true", "false"))
	}
	for i := range p.Packages {
		trim(&p.Packages[i])
		err = cmp.Or(err, CheckPackage(p.Packages[i]))
	}
	for i := range p.Binaries {
		trim(&p.Binaries[i])
		err = cmp.Or(err, CheckFile(p.Binaries[i]))
	}
	for _, t := range p.ReleaseTargets {
		err = cmp.Or(err, CheckProject(t.Project), optional(CheckRepository, t.Repository))
	}
	return err
}

// checkLabel refuses what cannot be part of the name or the version of a patch.
func checkLabel(what, label string) error {
	if label != "" && (len(label) > MaxName || !isWord(label)) {
		return invalid("%s must %s, not %.40q", what, wordRule, label)
	}
	return nil
}

// IsFor reports whether the update is made in a repository.
func (p *Patchinfo) IsFor(r *Repository) bool {
	return len(p.ReleaseTargets) == 0 || slices.ContainsFunc(p.ReleaseTargets, func(t PatchinfoTarget) bool {
		return r.ReleasesInto(t.Project, t.Repository)
	})
}

// ReleasesInto reports whether r has that release target. An empty name stands for any.
func (r *Repository) ReleasesInto(project, repository string) bool {
	return slices.ContainsFunc(r.ReleaseTargets, func(t ReleaseTarget) bool {
		return cmp.Or(project, t.Project) == t.Project && cmp.Or(repository, t.Repository) == t.Repository
	})
}
