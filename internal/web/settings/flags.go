package settings

import (
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

// flagKind is a flag as the pages name and explain it.
type flagKind struct {
	Flag        obsxml.FlagName
	Title, Help string
}

var (
	gridFlags = []flagKind{
		{obsxml.Build, "Build", "Whether packages are built."},
		{obsxml.Publish, "Publish", "Whether results go into the repository that people install from."},
		{obsxml.UseForBuild, "Use for build", "Whether other builds use the results."},
		{obsxml.DebugInfo, "Debug info", "Whether packages with debug symbols are made too."},
	}
	protectionFlags = []flagKind{
		{obsxml.Access, "Hide the project", "Only those with a role know of it."},
		{obsxml.SourceAccess, "Protect the sources", "Only maintainers, readers and reviewers get them."},
		{obsxml.BinaryDownload, "Protect the binaries", "Only maintainers and downloaders get them."},
		{obsxml.Lock, "Lock the package", "It is neither changed nor built until it is unlocked."},
	}
)

// setting is one cell of a grid.
type setting struct {
	obsxml.Scope
	// Status is "enable" or "disable", or empty if the value is inherited.
	Status string
	// On is the value, and Inherited what it is without Status.
	On, Inherited bool
}

// option is a status that a cell can be given.
type option struct {
	Value, Text string
	Selected    bool
}

// Options gives the present status no value, so that a form sends only what its user has changed.
func (s setting) Options(f ui.Form) []option {
	inherited := "(off)"
	if s.Inherited {
		inherited = "(on)"
	}
	options := []option{{Text: inherited}, {Value: "enable", Text: "on"}, {Value: "disable", Text: "off"}}
	selected := slices.IndexFunc(options, func(o option) bool { return o.Value == s.Status })
	for i, o := range options {
		if options[i].Value = s.Repository + "/" + s.Arch + "/" + o.Value; o.Value == s.Status {
			options[i].Value = ""
		} else if f.Chosen("set", options[i].Value, false) {
			selected = i
		}
	}
	options[selected].Selected = true
	return options
}

// gridRow has a nil cell for an architecture that its repository lacks.
type gridRow struct {
	Repository string
	Cells      []*setting
}

// grid is one flag by repository and architecture. Its first row and column are for all of them.
type grid struct {
	flagKind
	Archs []string
	Rows  []gridRow
}

// flagsAt returns the flags that a place sets, and those that it inherits.
func flagsAt(at project.Place) (own, inherited obsxml.Flags) {
	if at.Package == nil {
		return at.Project.Meta.Flags, obsxml.Flags{}
	}
	return at.Package.Meta.Flags, at.Project.Meta.Flags
}

func settingAt(at project.Place, flag obsxml.FlagName, scope obsxml.Scope) *setting {
	own, inherited := flagsAt(at)
	s := &setting{Scope: scope, Status: own.Status(flag, scope), On: obsxml.Enabled(flag, inherited, own, scope.Repository, scope.Arch)}
	_ = own.Set(flag, scope, "") // fails only for an unknown flag
	s.Inherited = obsxml.Enabled(flag, inherited, own, scope.Repository, scope.Arch)
	return s
}

func grids(at project.Place, repositories []obsxml.Repository) (all []grid) {
	archs := []string{""}
	for _, r := range repositories {
		archs = append(archs, r.Archs...)
	}
	slices.Sort(archs)
	archs = slices.Compact(archs)
	for _, kind := range gridFlags {
		g := grid{flagKind: kind, Archs: archs}
		for _, r := range append([]obsxml.Repository{{Archs: archs}}, repositories...) {
			row := gridRow{r.Name, make([]*setting, len(archs))}
			for i, arch := range archs {
				if arch == "" || slices.Contains(r.Archs, arch) {
					row.Cells[i] = settingAt(at, kind.Flag, obsxml.Scope{Repository: r.Name, Arch: arch})
				}
			}
			g.Rows = append(g.Rows, row)
		}
		all = append(all, g)
	}
	return all
}

func changeFlags(c *ui.Call, notice string, change func(*obsxml.Flags) error) error {
	return c.Done(c.Projects.AmendShared(c.Ctx, c.Actor, c.Path("project"), c.Path("package"), func(_ *obsxml.Roles, flags *obsxml.Flags) error {
		return change(flags)
	}), notice)
}

// maxCells is more than a page's grid can have.
const maxCells = 2000

func setFlag(c *ui.Call) error {
	if len(c.Fields("set")) > maxCells {
		return fault.TooLarge("too_large", "At most %d settings can be changed at once", maxCells)
	}
	return changeFlags(c, "The "+c.Param("flag")+" flag is saved.", func(flags *obsxml.Flags) error {
		for _, value := range c.Fields("set") {
			if parts := strings.Split(value, "/"); len(parts) == 3 {
				if err := flags.Set(obsxml.FlagName(c.Param("flag")), obsxml.Scope{Repository: parts[0], Arch: parts[1]}, parts[2]); err != nil {
					return err
				}
			} else if value != "" {
				return fault.Invalid("invalid_parameter", "A setting is written REPOSITORY/ARCH/STATUS, not %.60q", value)
			}
		}
		return nil
	})
}

// guard is a check box of the form for protection.
type guard struct {
	flagKind
	// Inherited says that the package's project has it on, which the package cannot undo.
	On, Inherited bool
}

// guarding is the status with which a flag is in force.
func guarding(flag obsxml.FlagName) string {
	if flag == obsxml.Lock {
		return "enable"
	}
	return "disable"
}

func guards(at project.Place) (all []guard) {
	own, inherited := flagsAt(at)
	for _, kind := range protectionFlags {
		if kind.Flag == obsxml.Access && at.Package != nil || kind.Flag == obsxml.Lock && at.Package == nil {
			continue
		}
		status := guarding(kind.Flag)
		all = append(all, guard{kind, own.Status(kind.Flag, obsxml.Scope{}) == status, inherited.Status(kind.Flag, obsxml.Scope{}) == status})
	}
	return all
}

// setProtection changes only the flags whose boxes differ from how the form showed them.
func setProtection(c *ui.Call) error {
	return changeFlags(c, "The protection is saved.", func(flags *obsxml.Flags) error {
		for _, kind := range protectionFlags {
			on, status := c.Checked(string(kind.Flag)), ""
			if on {
				status = guarding(kind.Flag)
			}
			if on != slices.Contains(c.Fields("was"), string(kind.Flag)) {
				if err := flags.Set(kind.Flag, obsxml.Scope{}, status); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

func unlockPackage(c *ui.Call) error {
	return c.Done(c.Projects.Unlock(c.Ctx, c.Actor, c.Path("project"), c.Path("package"), ""), "The package is unlocked.")
}
