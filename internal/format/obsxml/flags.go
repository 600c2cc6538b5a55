package obsxml

import (
	"cmp"
	"slices"
)

// FlagName names a flag.
type FlagName string

// The flags. Lock and DebugInfo are off unless enabled, and the others on unless disabled.
const (
	Lock        FlagName = "lock"
	Build       FlagName = "build"
	Publish     FlagName = "publish"
	UseForBuild FlagName = "useforbuild"
	DebugInfo   FlagName = "debuginfo"

	// These three protect what they name when disabled, and take no Scope.
	BinaryDownload FlagName = "binarydownload"
	SourceAccess   FlagName = "sourceaccess"
	Access         FlagName = "access"
)

var flagNames = []FlagName{Lock, Build, Publish, UseForBuild, DebugInfo, BinaryDownload, SourceAccess, Access}

// Flags are the flags of a project or a package. The zero value sets none.
type Flags struct {
	Lock        *Flag `xml:"lock" json:",omitempty"`
	Build       *Flag `xml:"build" json:",omitempty"`
	Publish     *Flag `xml:"publish" json:",omitempty"`
	UseForBuild *Flag `xml:"useforbuild" json:",omitempty"`
	DebugInfo   *Flag `xml:"debuginfo" json:",omitempty"`

	BinaryDownload *Flag `xml:"binarydownload" json:",omitempty"`
	SourceAccess   *Flag `xml:"sourceaccess" json:",omitempty"`
	// Access is for projects only.
	Access *Flag `xml:"access" json:",omitempty"`
}

// Flag says where one flag is turned on and off.
type Flag struct {
	Disable []Scope `xml:"disable" json:",omitempty"`
	Enable  []Scope `xml:"enable" json:",omitempty"`
}

// Disabled returns a flag that is off everywhere.
func Disabled() *Flag { return &Flag{Disable: []Scope{{}}} }

// Scope narrows a setting to a repository, an architecture, or both.
type Scope struct {
	Arch       string `xml:"arch,attr,omitempty" json:",omitempty"`
	Repository string `xml:"repository,attr,omitempty" json:",omitempty"`
}

// Enabled returns the value of a flag. Any setting of the package that applies beats those of
// the project; give Flags{} for no package. Within either, the most specific setting wins: a
// repository counts for more than an architecture, and disable wins a tie.
func Enabled(name FlagName, project, pkg Flags, repository, arch string) bool {
	for _, flags := range []*Flags{&pkg, &project} {
		if field := flags.field(name); field != nil && *field != nil {
			on, off := specificity((*field).Enable, repository, arch), specificity((*field).Disable, repository, arch)
			if on > 0 || off > 0 {
				return on > off
			}
		}
	}
	return name != Lock && name != DebugInfo
}

// Disables reports whether f itself turns a flag off everywhere.
func (f Flags) Disables(name FlagName) bool {
	field := f.field(name)
	return field != nil && *field != nil && slices.Contains((*field).Disable, Scope{})
}

// specificity ranks the best of the scopes that apply, and is 0 if none does.
func specificity(scopes []Scope, repository, arch string) (best int) {
	for _, s := range scopes {
		switch s {
		case Scope{}:
			best = max(best, 1)
		case Scope{Arch: arch}:
			best = max(best, 2)
		case Scope{Repository: repository}:
			best = max(best, 3)
		case Scope{Arch: arch, Repository: repository}:
			best = 4
		}
	}
	return best
}

func (f *Flags) field(name FlagName) **Flag {
	switch name {
	case Lock:
		return &f.Lock
	case Build:
		return &f.Build
	case Publish:
		return &f.Publish
	case UseForBuild:
		return &f.UseForBuild
	case DebugInfo:
		return &f.DebugInfo
	case BinaryDownload:
		return &f.BinaryDownload
	case SourceAccess:
		return &f.SourceAccess
	case Access:
		return &f.Access
	}
	return nil
}

// Set replaces a flag's setting for one scope with status "enable" or "disable", or removes
// it if status is empty. Copies of f are not affected.
func (f *Flags) Set(name FlagName, scope Scope, status string) error {
	field := f.field(name)
	if field == nil {
		return invalid("unknown flag %.40q: choose from %s", name, flagNames)
	}
	old := cmp.Or(*field, &Flag{})
	same := func(s Scope) bool { return s == scope }
	flag := &Flag{slices.DeleteFunc(slices.Clone(old.Disable), same), slices.DeleteFunc(slices.Clone(old.Enable), same)}
	switch status {
	case "enable":
		flag.Enable = append(flag.Enable, scope)
	case "disable":
		flag.Disable = append(flag.Disable, scope)
	case "":
	default:
		return invalid("the status of a flag is enable or disable, not %.40q", status)
	}
	*field = flag
	return nil
}

// checkFlags also drops empty flags: osc cannot read an empty <lock/>.
func (f *Flags) checkFlags() error {
	for _, name := range flagNames {
		field := f.field(name)
		if *field == nil {
			continue
		}
		scopes := slices.Concat((*field).Disable, (*field).Enable)
		if len(scopes) == 0 {
			*field = nil
		}
		for _, s := range scopes {
			if s != (Scope{}) && (name == BinaryDownload || name == SourceAccess || name == Access) {
				return invalid("<%s> holds for all repositories and architectures, and can name none", name)
			}
			if err := cmp.Or(optional(CheckArch, s.Arch), optional(CheckRepository, s.Repository)); err != nil {
				return err
			}
		}
	}
	return nil
}

func optional(check func(string) error, name string) error {
	if name == "" {
		return nil
	}
	return check(name)
}
