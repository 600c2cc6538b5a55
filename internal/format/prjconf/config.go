// Package prjconf reads OBS's project configuration.
package prjconf

import "github.com/packhouse-build/packhouse/internal/format/pkginfo"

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
	Release string
	Target  string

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
	PublishFilter                         []string
	// Constraints holds the argument of each Constraint line.
	Constraints []string

	// Macros is the text of the macro sections, in the form of an rpmmacros file.
	Macros string
}
