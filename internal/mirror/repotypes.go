package mirror

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"iter"
	"time"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/format/arch"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/index/apt"
	"github.com/packhouse-build/packhouse/internal/index/mdk"
	"github.com/packhouse-build/packhouse/internal/index/rpmmd"
	"github.com/packhouse-build/packhouse/internal/index/susetags"
	"github.com/packhouse-build/packhouse/internal/outbound"
)

// repoTypes maps each repotype to the function that fetches and verifies its top file.
var repoTypes = map[string]func(context.Context, *reading) (*topFile, error){
	"deb":      readDebian,
	"rpmmd":    readRPMMD,
	"susetags": readSusetags,
	"mdk":      readMDK,
}

// reading is one refresh of a mirror.
type reading struct {
	*site
	origin origin
	arch   string
}

// topFile is the file that vouches for a repository's indexes, such as InRelease.
type topFile struct {
	name, address string
	// text is what the signature covers, and stamp the hash of the file as served.
	text  []byte
	stamp blob.ID
	// The dates are zero where it has none.
	date, validUntil time.Time
	parts            []part
}

// part is one index file.
type part struct {
	address string
	open    func(context.Context) (io.ReadCloser, error)
	parse   parser
}

type parser func(io.Reader) iter.Seq2[pkginfo.Binary, error]

// listed returns the part that the mirror should have under one of names.
func (r *reading) listed(parse parser, names ...expected) part {
	open := func(ctx context.Context) (io.ReadCloser, error) { return r.spool(ctx, names) }
	return part{names[0].address, open, parse}
}

func readDebian(ctx context.Context, r *reading) (*topFile, error) {
	top, err := r.readClearsigned(ctx, "InRelease")
	if outbound.IsNotFound(err) {
		top, err = r.readSigned(ctx, "Release", ".gpg")
	}
	if err != nil {
		return nil, err
	}
	release, err := apt.ReadRelease(top.text)
	if err != nil {
		return nil, corrupt(top.address, err)
	}
	// One key signs all of an archive's suites, so a signature does not say that this is ours.
	if !release.Describes(r.suite) {
		return nil, corrupt(top.address, fmt.Errorf("it is for %.40q, not %q", release.Codename, r.suite))
	}
	top.date, top.validUntil = release.Date, release.ValidUntil
	indexes := []string{"Packages"}
	if len(r.components) > 0 {
		indexes = nil
	}
	for _, component := range r.components {
		indexes = append(indexes, component+"/binary-"+arch.Debian(r.arch)+"/Packages")
		if all := component + "/binary-all/Packages"; release.SeparateAll && len(release.Variants(all)) > 0 {
			indexes = append(indexes, all)
		}
	}
	for _, index := range indexes {
		names, err := r.debianNames(release, index)
		if err != nil {
			return nil, corrupt(top.address, err)
		}
		top.parts = append(top.parts, r.listed(apt.ReadPackages, names...))
	}
	return top, nil
}

func (r *reading) debianNames(release *apt.ReleaseInfo, index string) ([]expected, error) {
	var names []expected
	for _, file := range release.Variants(index) {
		address, err := below(r.top, file.Location)
		if err != nil {
			return nil, err
		}
		names = append(names, expected{address, file.Size, file.Digest})
	}
	if len(names) == 0 {
		return nil, fmt.Errorf("it does not list %s", index)
	}
	return names, nil
}

func readRPMMD(ctx context.Context, r *reading) (*topFile, error) {
	top, err := r.readSigned(ctx, "repodata/repomd.xml", ".asc")
	if err != nil {
		return nil, err
	}
	repomd, err := rpmmd.ReadRepomd(top.text)
	if err != nil {
		return nil, corrupt(top.address, err)
	}
	address, err := below(r.base, repomd.Primary.Location)
	if err != nil {
		return nil, corrupt(top.address, err)
	}
	top.date = repomd.Date
	top.parts = []part{r.listed(rpmmd.ReadPrimary, expected{address, repomd.Primary.Size, repomd.Primary.Digest})}
	return top, nil
}

func readSusetags(ctx context.Context, r *reading) (*topFile, error) {
	top, err := r.readSigned(ctx, "content", ".asc")
	if err != nil {
		return nil, err
	}
	content, err := susetags.ReadContent(top.text)
	if err != nil {
		return nil, corrupt(top.address, err)
	}
	address, err := below(r.base, content.Packages)
	if err != nil {
		return nil, corrupt(top.address, err)
	}
	parse := func(text io.Reader) iter.Seq2[pkginfo.Binary, error] {
		return susetags.ReadPackages(text, content.DataDir)
	}
	top.parts = []part{r.listed(parse, expected{address: address, digest: content.Digest})}
	return top, nil
}

// readMDK takes the index itself for the top file, as nothing vouches for it.
func readMDK(ctx context.Context, r *reading) (*topFile, error) {
	top, err := r.readTop(ctx, mdk.SynthesisPath)
	if err != nil {
		return nil, err
	}
	open := func(context.Context) (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(top.text)), nil }
	top.parts = []part{{top.address, open, mdk.ReadSynthesis}}
	return top, nil
}
