// Package job defines what a server tells a worker and what it hears back. A job names
// packages, files and commands only, so a worker needs no knowledge of recipe kinds.
package job

import "github.com/packhouse-build/packhouse/internal/format/pkginfo"

// The account and the directory in which recipes run, as in OBS.
const (
	User = "abuild"
	UID  = 399
	Home = "/home/abuild"
)

// Job is one build, leased to one worker slot.
type Job struct {
	ID int64 `json:"id"`
	// Lease is the secret that accompanies every call about this job.
	Lease string `json:"lease"`
	// LeaseSeconds is how long the lease lasts after each heartbeat.
	LeaseSeconds int `json:"lease_seconds"`
	// LogMillis is how long output is to gather between two calls, if the server has a wish.
	LogMillis int `json:"log_ms,omitempty"`

	Project    string `json:"project"`
	Package    string `json:"package"`
	Repository string `json:"repository"`
	Arch       string `json:"arch"`
	// Life tells the project from deleted ones of its name.
	Life int64 `json:"life,omitempty"`

	Root    Root   `json:"root"`
	Sources []File `json:"sources"`
	Script  Script `json:"script"`
	Limits  Limits `json:"limits"`
}

// File is an input that the worker fetches by its hash.
type File struct {
	Name   string `json:"name"`
	SHA256 string `json:"sha256"`
	Size   int64  `json:"size"`
}

// Root is the system in which a script runs.
type Root struct {
	Format pkginfo.Format `json:"format"`
	// Layers are installed one upon another. Each depends only on itself and those before.
	Layers []Layer `json:"layers"`
}

// Layer is a set of packages, in the order of installation.
type Layer struct {
	Packages []Package `json:"packages"`
}

// Package is a binary package to install.
type Package struct {
	// File's name is the package's name with the format's extension.
	File
	// Preinstall marks, in the first layer, what the package manager needs in order to run.
	Preinstall bool `json:"preinstall,omitempty"`
}

// Script says how to turn sources into results. Its paths are absolute paths inside the
// root, below Home; the worker makes their directories and gives them to User.
type Script struct {
	// SourceDir receives the job's sources.
	SourceDir string `json:"source_dir"`
	// Files are written after the sources, and replace sources of the same path.
	Files map[string][]byte `json:"files,omitempty"`
	Steps []Step            `json:"steps"`
	// Outputs are path.Match patterns. The regular files that match are the results,
	// under their base names.
	Outputs []string `json:"outputs"`
	// Cache, if set, names a directory that the worker keeps for the next job with the
	// same project, repository, architecture and package.
	Cache string `json:"cache,omitempty"`
}

// Step is one command. The first that fails ends the job.
type Step struct {
	// Title names the phase in the log.
	Title string   `json:"title"`
	Args  []string `json:"args"`
	// Dir defaults to Home.
	Dir string `json:"dir,omitempty"`
	// Env adds to the worker's fixed environment.
	Env []string `json:"env,omitempty"`
	// AsRoot runs the command as the sandbox's root instead of User.
	AsRoot bool `json:"as_root,omitempty"`
	// Unpacks says that the step only unpacks sources, so that its failure means Broken.
	Unpacks bool `json:"unpacks,omitempty"`
	// Answer, if set, is a file that the step writes. The worker sends it to the server,
	// which says whether the job goes on.
	Answer string `json:"answer,omitempty"`
}

// Limits bound a job. Zero means no limit.
type Limits struct {
	Seconds        int   `json:"seconds"`
	SilenceSeconds int   `json:"silence_seconds"`
	LogBytes       int64 `json:"log_bytes"`
	Processes      int   `json:"processes"`
	MemoryBytes    int64 `json:"memory_bytes"`
	DiskBytes      int64 `json:"disk_bytes"`
	ResultFiles    int   `json:"result_files"`
	ResultBytes    int64 `json:"result_bytes"`
}
