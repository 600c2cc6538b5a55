package obsxml

import (
	"cmp"
	"encoding/xml"
	"slices"
	"strconv"
	"strings"
)

// LinkFile is the source file that makes a package a link.
const LinkFile = "_link"

// Limits on a LinkFile.
const (
	MaxLinkSize    = 1 << 20
	MaxLinkPatches = 1000
)

// SourceLink is the content of LinkFile.
type SourceLink struct {
	XMLName xml.Name `xml:"link"`
	// Project and Package are the link's own where they are empty.
	Project string `xml:"project,attr,omitempty"`
	Package string `xml:"package,attr,omitempty"`
	// Rev pins the target, and VRev then stands for the target's.
	Rev  string `xml:"rev,attr,omitempty"`
	VRev string `xml:"vrev,attr,omitempty"`
	// CiCount is add (if empty), copy or local.
	CiCount string `xml:"cicount,attr,omitempty"`
	// BaseRev is the target's expanded srcmd5 against which the package was last committed.
	BaseRev string `xml:"baserev,attr,omitempty"`
	// MissingOK, if set, takes a target that does not exist for an empty one.
	MissingOK string   `xml:"missingok,attr,omitempty"`
	Patches   *Patches `xml:"patches"`
}

// Patches are the steps of a link, in order.
type Patches struct {
	Steps []Step `xml:",any"`
}

// The kinds of Step.
const (
	StepBranch = "branch"
	StepApply  = "apply"
	StepAdd    = "add"
	StepTopAdd = "topadd"
	StepDelete = "delete"
)

// Step is one change that a link makes to its target's files. Its element's name is its kind.
type Step struct {
	XMLName xml.Name
	// Name is the file to apply, add or delete.
	Name string `xml:"name,attr,omitempty"`
	// Type, After, Strip and Dir say how a patch is added to a spec.
	Type  string `xml:"type,attr,omitempty"`
	After string `xml:"after,attr,omitempty"`
	Strip string `xml:"popt,attr,omitempty"`
	Dir   string `xml:"dir,attr,omitempty"`
	// Text goes to the top of each spec.
	Text string `xml:",chardata"`
}

// NewStep returns a step of that kind.
func NewStep(kind, name string) Step { return Step{XMLName: xml.Name{Local: kind}, Name: name} }

// Kind returns one of the Step constants.
func (s Step) Kind() string { return s.XMLName.Local }

// Steps returns the link's steps.
func (l *SourceLink) Steps() []Step {
	if l.Patches == nil {
		return nil
	}
	return l.Patches.Steps
}

// IsBranch reports whether the package holds a whole tree that is merged with its target's.
func (l *SourceLink) IsBranch() bool {
	return slices.ContainsFunc(l.Steps(), func(s Step) bool { return s.Kind() == StepBranch })
}

// Optional reports whether the target may be missing.
func (l *SourceLink) Optional() bool { return l.MissingOK == "true" || l.MissingOK == "1" }

// ParseLink reads and checks a LinkFile.
func ParseLink(data []byte) (*SourceLink, error) {
	l := new(SourceLink)
	err := Decode(data, l)
	if err = cmp.Or(err, l.check()); err != nil {
		return nil, invalid("%s: %w", LinkFile, err)
	}
	return l, nil
}

func (l *SourceLink) check() error {
	if len(l.Steps()) > MaxLinkPatches {
		return invalid("a link has at most %d patches", MaxLinkPatches)
	}
	err := cmp.Or(optional(CheckProject, l.Project), optional(CheckPackage, l.Package), checkCount("vrev", l.VRev),
		oneOf("cicount", l.CiCount, "", "add", "copy", "local"), oneOf("missingok", l.MissingOK, "", "true", "false", "1", "0"))
	for i := range l.Steps() {
		err = cmp.Or(err, l.Patches.Steps[i].check())
	}
	return err
}

func (s *Step) check() error {
	if s.Kind() != StepTopAdd {
		s.Text = strings.TrimSpace(s.Text)
	}
	bare := NewStep(s.Kind(), s.Name)
	err := CheckFile(s.Name)
	switch s.Kind() {
	case StepBranch:
		bare.Name, err = "", nil
	case StepTopAdd:
		bare.Name, bare.Text, err = "", s.Text, nil
	case StepAdd:
		bare.Type, bare.After, bare.Strip, bare.Dir = s.Type, s.After, s.Strip, s.Dir
		err = cmp.Or(err, oneOf("type", s.Type, "", "patch"), checkCount("after", s.After), checkCount("popt", s.Strip))
	case StepApply, StepDelete:
	default:
		return invalid("unknown element <%.60s> in <patches>", s.Kind())
	}
	if *s != bare {
		return invalid("<%s> has an attribute or a text that is not for it", s.Kind())
	}
	return err
}

func checkCount(what, text string) error {
	if _, err := strconv.ParseUint(text, 10, 31); text != "" && err != nil {
		return invalid("%s must be a whole number, not %.40q", what, text)
	}
	return nil
}

// LinkInfo describes a link in a Directory. osc takes one with XSrcMD5 for unexpanded.
type LinkInfo struct {
	Project     string   `xml:"project,attr,omitempty"`
	Package     string   `xml:"package,attr,omitempty"`
	Rev         string   `xml:"rev,attr,omitempty"`
	SrcMD5      string   `xml:"srcmd5,attr,omitempty"`
	BaseRev     string   `xml:"baserev,attr,omitempty"`
	MissingOK   string   `xml:"missingok,attr,omitempty"`
	XSrcMD5     string   `xml:"xsrcmd5,attr,omitempty"`
	LSrcMD5     string   `xml:"lsrcmd5,attr,omitempty"`
	Error       string   `xml:"error,attr,omitempty"`
	LastWorking string   `xml:"lastworking,attr,omitempty"`
	Linked      []Linked `xml:"linked"`
}

// Linked names a package that a link leads through.
type Linked struct {
	Project string `xml:"project,attr"`
	Package string `xml:"package,attr"`
}

func (l Linked) String() string { return l.Project + "/" + l.Package }
