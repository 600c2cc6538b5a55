// Package prjconf reads OBS's project configuration.
package prjconf

import (
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/arch"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/format/rpmmacro"
)

// Config is the configuration of one repository and architecture, merged along the
// repository's path. It is immutable, and safe to share.
type Config struct {
	// Text is what Config was parsed from, and what "osc buildconfig" shows.
	Text string
	// Arch is OBS's name for the architecture.
	Arch string

	// Type is the recipe kind, such as "spec" or "dsc". Where the text does not give Type,
	// BinaryType or RepoTypes, they are deduced as OBS does.
	Type        string
	BinaryType  pkginfo.Format
	BuildEngine string
	RepoTypes   []string
	// Release is the template for release numbers, with <CI_CNT> and <B_CNT> in it.
	// It ends in ReleaseSuffix.
	Release, ReleaseSuffix string
	Target                 string

	Preinstall, VMInstall, Runscripts []string
	Required, Support, Keep           []string
	// Prefer holds NAME, -NAME, PACKAGE:NAME and -PACKAGE:NAME.
	Prefer []string
	// Ignore holds DEPENDENCY and PACKAGE:DEPENDENCY.
	Ignore []string
	// Conflict holds NAME and NAME:NAME[,NAME]. Order holds FIRST:SECOND.
	Conflict, Order []string
	// Substitute replaces the names that a recipe requires.
	Substitute map[string][]string
	// FileProvides maps a path to the packages that have it.
	FileProvides map[string][]string

	// ExpandFlags, BuildFlags and PublishFlags hold FLAG and FLAG:VALUE.
	ExpandFlags, BuildFlags, PublishFlags []string
	PublishFilter, PatternTypes           []string
	// Constraints holds the argument of each Constraint line.
	Constraints []string

	// Macros is the text of the macro sections, in the form of an rpmmacros file.
	Macros string
	// DistMacros holds "NAME BODY" for macros that the distribution's packages define.
	DistMacros []string
	// Optflags are the compiler's flags for CPU, if the text gives any.
	Optflags string

	// Warnings name, each with its project and line, what has no effect in Packhouse.
	Warnings []string

	base *rpmmacro.Base
}

// MacroBase returns the macros that a recipe starts with: rpm's own, DistMacros and Macros.
func (c *Config) MacroBase() *rpmmacro.Base {
	if c.base != nil {
		return c.base
	}
	// Parse has reported and left out the definitions that are wrong.
	macros := rpmmacro.Standard(c.CPU())
	for _, definition := range c.DistMacros {
		_ = macros.Assume(definition)
	}
	_ = macros.Load(c.Macros)
	return macros.Freeze()
}

// ExpandFlag returns the value of the last ExpandFlags entry of that name.
func (c *Config) ExpandFlag(name string) (value string, ok bool) { return flag(c.ExpandFlags, name) }

// BuildFlag returns the value of the last BuildFlags entry of that name.
func (c *Config) BuildFlag(name string) (value string, ok bool) { return flag(c.BuildFlags, name) }

func flag(entries []string, name string) (string, bool) {
	for _, entry := range slices.Backward(entries) {
		if key, value, _ := strings.Cut(entry, ":"); key == name {
			return value, true
		}
	}
	return "", false
}

// CPU returns the processor that rpm builds for: that of Target, or else of Arch.
func (c *Config) CPU() string {
	if cpu, _, _ := strings.Cut(c.Target, "-"); cpu != "" {
		return cpu
	}
	if strings.HasPrefix(c.Arch, "armv") {
		return arch.RPM(c.Arch)[0]
	}
	return c.Arch
}
