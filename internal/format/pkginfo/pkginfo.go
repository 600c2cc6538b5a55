// Package pkginfo describes a binary package in terms common to all package formats.
// Package readers and repository indexes produce it, and the resolver consumes it.
package pkginfo

// Format is a binary package format. Its value is the format's file name extension.
type Format string

// The known formats.
const (
	RPM Format = "rpm"
	Deb Format = "deb"
)

// Binary is one installable package. Each relation is one string in the format's own
// syntax: "plum >= 1" or "(plum if fig)" for RPM, "plum (>= 1) | fig:any" for deb.
type Binary struct {
	Format Format `json:"format"`
	Name   string `json:"name"`
	// Epoch is empty when the package has none or it is 0.
	Epoch   string `json:"epoch,omitempty"`
	Version string `json:"version"`
	// Release is RPM's release or Debian's revision.
	Release string `json:"release,omitempty"`
	// Arch is spelled as in the package: x86_64, noarch, amd64, all.
	Arch string `json:"arch"`
	// Source is the name of the source package.
	Source string `json:"source,omitempty"`

	Provides []string `json:"provides,omitempty"`
	// PreRequires must be installed first. They are not repeated in Requires.
	PreRequires []string `json:"prerequires,omitempty"`
	Requires    []string `json:"requires,omitempty"`
	// Conflicts includes Debian's Breaks.
	Conflicts   []string `json:"conflicts,omitempty"`
	Obsoletes   []string `json:"obsoletes,omitempty"`
	Recommends  []string `json:"recommends,omitempty"`
	Supplements []string `json:"supplements,omitempty"`
	// Files are the paths of an RPM that other packages may require.
	Files []string `json:"files,omitempty"`

	// Essential, Priority and MultiArch are Debian's fields of those names.
	Essential bool   `json:"essential,omitempty"`
	Priority  string `json:"priority,omitempty"`
	MultiArch string `json:"multiarch,omitempty"`

	// Location is the file's path below the base address of its repository.
	Location string `json:"location,omitempty"`
	Size     int64  `json:"size,omitempty"`
	// Digest is the whole file's checksum as "ALGORITHM:HEX", such as "sha256:9f86...".
	Digest string `json:"digest,omitempty"`
	// Content identifies what the package installs and declares, leaving out its release,
	// time stamps, DISTURL and signature. It is empty where only an index has been read.
	Content string `json:"content,omitempty"`
	// HeaderMD5 is what OBS calls hdrmd5. It is empty where only an index has been read.
	HeaderMD5 string `json:"hdrmd5,omitempty"`
}

// EVR returns the full version as "[epoch:]version[-release]".
func (b *Binary) EVR() string {
	evr := b.Version
	if b.Epoch != "" {
		evr = b.Epoch + ":" + evr
	}
	if b.Release != "" {
		evr += "-" + b.Release
	}
	return evr
}

// Identity is equal for two packages if a build cannot tell them apart.
func (b *Binary) Identity() string {
	if b.Content != "" {
		return b.Content
	}
	return b.Digest
}
