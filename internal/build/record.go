package build

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/klauspost/compress/zstd"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/plan"
)

// How a build may end, beyond plan's Succeeded, Failed and Broken.
const (
	// Unchanged is a success whose results equal those that the unit has, and are set aside.
	Unchanged plan.Code = "unchanged"
	// Dropped is a build that ended without a verdict on the package.
	Dropped plan.Code = "dropped"
)

// Unknown is the state of a package that has not been planned.
const Unknown plan.Code = "unknown"

// Build is one run of a recipe, or a copy of the results of others.
type Build struct {
	ID   int64
	Unit string
	Code plan.Code
	// Failure says why Code is Failed, Broken or Dropped.
	Failure string
	Key     string
	Facts
	Usage  job.Usage
	Worker string
	// Started and Ended are Unix times.
	Started, Ended int64

	target  int64
	log     blob.ID
	logSize int64
	// lease and leaseUntil are for insertBuild, and are not read back.
	lease      string
	leaseUntil int64
}

// Facts are settled when a build starts.
type Facts struct {
	Cause plan.Cause `json:"cause"`
	Stamp plan.Stamp `json:"stamp"`
	// Ready is when it was scheduled.
	Ready int64 `json:"ready"`

	Rev    int64  `json:"rev"`
	SrcMD5 string `json:"srcmd5"`
	// Previous is the unit's last build before this one.
	Previous int64 `json:"previous,omitempty"`

	Version string       `json:"version"`
	Counter plan.Counter `json:"counter"`
	SyncTag string       `json:"sync_tag,omitempty"`
	// Shared says that other builds may use its results.
	Shared   bool   `json:"shared"`
	HostArch string `json:"host_arch,omitempty"`
	// AdoptedFrom names the build that its results were taken from.
	AdoptedFrom string `json:"adopted_from,omitempty"`
	// Copied is empty if a worker made it.
	Copied Copy `json:"copied,omitempty"`
}

// VersRel is the version and the commit counter, as OBS shows them.
func (f *Facts) VersRel() string { return fmt.Sprintf("%s-%d", f.Version, f.Counter.Commits) }

const buildColumns = `id, target, unit, code, failure, key, facts, usage, worker, started, ended, log, log_size`

func (b *Build) columns() []any {
	return []any{&b.ID, &b.target, &b.Unit, &b.Code, &b.Failure, &b.Key, db.JSON(&b.Facts), db.JSON(&b.Usage),
		&b.Worker, &b.Started, &b.Ended, &b.log, &b.logSize}
}

func findBuilds(ctx context.Context, q db.Querier, condition string, args ...any) ([]Build, error) {
	return db.All(ctx, q, (*Build).columns, `SELECT `+buildColumns+` FROM builds WHERE `+condition, args...)
}

func buildByID(ctx context.Context, q db.Querier, id int64) (*Build, error) {
	var b Build
	if err := q.Row(ctx, `SELECT `+buildColumns+` FROM builds WHERE id = $1`, id).Scan(b.columns()...); err != nil {
		return nil, fmt.Errorf("read build %d: %w", id, err)
	}
	return &b, nil
}

func insertBuild(ctx context.Context, tx *db.Tx, b *Build, in *inputs) error {
	packed, err := in.pack()
	if err != nil {
		return err
	}
	return insertPacked(ctx, tx, b, packed)
}

func insertPacked(ctx context.Context, tx *db.Tx, b *Build, packed []byte) error {
	return tx.Row(ctx, `INSERT INTO builds (target, unit, code, key, facts, inputs, worker, started, lease, lease_until)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10) RETURNING id`,
		b.target, b.Unit, b.Code, b.Key, db.JSON(&b.Facts), packed, b.Worker, b.Started, b.lease, b.leaseUntil).Scan(&b.ID)
}

// inputs is what a build was given.
type inputs struct {
	Sources []job.File  `json:"sources"`
	Root    []Installed `json:"root"`
	// Subpackages are the names that its recipe gives its packages.
	Subpackages []string `json:"subpackages,omitempty"`
	// Collected are the builds whose results a patchinfo or a channel has to keep up with.
	Collected []int64 `json:"collected,omitempty"`
}

// Installed is one package of a build root.
type Installed struct {
	Name    string `json:"name"`
	Epoch   string `json:"epoch,omitempty"`
	Version string `json:"version"`
	Release string `json:"release,omitempty"`
	Arch    string `json:"arch"`
	// Project and Repository are where on the path it was found.
	Project    string `json:"project"`
	Repository string `json:"repository"`
	Identity   string `json:"identity"`
	HeaderMD5  string `json:"hdrmd5,omitempty"`
	// Blob is empty for a package that has not been downloaded.
	Blob       blob.ID `json:"blob,omitempty"`
	Preinstall bool    `json:"preinstall,omitempty"`
	// Quiet says that its change triggers no rebuild.
	Quiet bool `json:"quiet,omitempty"`
}

// VersionRelease returns the version and, if there is one, the release.
func (p *Installed) VersionRelease() string { return strings.TrimSuffix(p.Version+"-"+p.Release, "-") }

// Neither fails with these options.
var (
	packer, _   = zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(1<<17))
	unpacker, _ = zstd.NewReader(nil)
)

func (in *inputs) pack() ([]byte, error) {
	text, err := json.Marshal(in)
	return packer.EncodeAll(text, nil), err
}

func inputsOf(ctx context.Context, q db.Querier, build int64) (*inputs, error) {
	var packed []byte
	if err := q.Row(ctx, `SELECT inputs FROM builds WHERE id = $1`, build).Scan(&packed); err != nil {
		return nil, err
	}
	var in inputs
	text, err := unpacker.DecodeAll(packed, nil)
	if err = errors.Join(err, json.Unmarshal(text, &in)); err != nil {
		return nil, fmt.Errorf("read the inputs of build %d: %w", build, err)
	}
	return &in, nil
}

// File is one result of a build.
type File struct {
	Name string
	Blob blob.ID
	Size int64
	// Time is when its build ended, as a Unix time.
	Time int64
	// Binary is nil unless the file is an installable package.
	Binary *pkginfo.Binary

	// origin is what a copy was before it was signed.
	origin blob.ID
}

// describeBlob brings Binary up to date with Blob.
func (f *File) describeBlob() {
	if f.Binary != nil {
		f.Binary.Digest, f.Binary.Size = "sha256:"+string(f.Blob), f.Size
	}
}

func filesOf(ctx context.Context, q db.Querier, build int64) ([]File, error) {
	return db.All(ctx, q, func(f *File) []any { return []any{&f.Name, &f.Blob, &f.Size, &f.Time, db.JSON(&f.Binary)} },
		`SELECT name, blob, size, ended, info FROM build_files JOIN builds ON id = build WHERE build = $1 ORDER BY name`, build)
}

func putFile(ctx context.Context, tx *db.Tx, build int64, f File) error {
	return tx.Exec(ctx, `INSERT INTO build_files (build, name, blob, size, info, origin) VALUES ($1, $2, $3, $4, $5, $6)
		ON CONFLICT (build, name) DO UPDATE SET blob = excluded.blob, size = excluded.size, info = excluded.info`,
		build, f.Name, f.Blob, f.Size, db.JSON(&f.Binary), f.origin)
}
