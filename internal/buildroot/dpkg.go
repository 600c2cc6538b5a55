package buildroot

import (
	"archive/tar"
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/deb"
	"github.com/packhouse-build/packhouse/internal/format/job"
)

// debconfAnswers keeps man-db from indexing the manuals, which takes longer than most layers.
const (
	debconfAnswers = "/dev/debconf-answers"
	debconfText    = "Name: man-db/auto-update\nTemplate: man-db/auto-update\nValue: false\nOwners: man-db\n"
)

func walkDeb(f *os.File, visit visitor) error {
	archive, err := deb.Open(bufio.NewReader(f))
	if err != nil {
		return err
	}
	return archive.Walk(func(h *tar.Header, content io.Reader) error {
		return visit(member{path: h.Name, mode: h.FileInfo().Mode(), link: h.Linkname, modTime: h.ModTime}, content)
	})
}

// mergedUsr returns the links into /usr for those of /bin and its like that packages have.
func mergedUsr(members []member) (links []member) {
	for _, dir := range []string{"bin", "sbin", "lib", "lib32", "lib64", "libx32"} {
		if slices.ContainsFunc(members, func(m member) bool { return m.path == "/"+dir || m.path == "/usr/"+dir }) {
			links = append(links, member{path: "/" + dir, mode: os.ModeSymlink, link: "usr/" + dir})
		}
	}
	return links
}

func prepareDpkg(in installation) (commands [][]string, err error) {
	if err := os.WriteFile(debconfAnswers, []byte(debconfText), 0o644); err != nil {
		return nil, err
	}
	if in.First {
		if err := startDpkg(); err != nil {
			return nil, err
		}
	}
	batches, err := dpkgBatches(in)
	for _, batch := range batches {
		// The resolver has judged the dependencies, and a project may have it ignore some.
		commands = append(commands, append([]string{
			"dpkg", "--install", "--force-depends", "--force-confnew", "--force-unsafe-io", "--log=/dev/null", "--",
		}, batch...))
	}
	return commands, err
}

// startDpkg makes what dpkg and the first maintainer scripts need before any is configured.
func startDpkg() error {
	err := errors.Join(
		makeDir("/var/lib/dpkg/info"), makeDir("/var/lib/dpkg/updates"), writeIfAbsent("/var/lib/dpkg/status", "", 0o644),
		writeIfAbsent("/usr/sbin/policy-rc.d", "#!/bin/sh\n# No service starts in a build root.\nexit 101\n", 0o755),
	)
	for _, name := range []string{"passwd", "group"} {
		if master, absent := readRegular("/usr/share/base-passwd/"+name+".master", maxAccountFile); absent == nil {
			err = errors.Join(err, writeIfAbsent("/etc/"+name, string(master), 0o644))
		}
	}
	if _, absent := os.Stat("/usr/bin/mawk"); absent == nil {
		_ = os.Symlink("mawk", "/usr/bin/awk") // unless there is one
	}
	return err
}

// dpkgBatches returns the layer as one batch, unless a package has a preinst script and
// pre-depends on an earlier one of the batch: dpkg configures nothing until it has unpacked all.
// Preinstalled packages work unconfigured.
func dpkgBatches(in installation) (batches [][]string, err error) {
	var batch []string
	unconfigured := map[string]bool{}
	lastPreinstalled := -1
	for i, p := range in.Packages {
		if p.Preinstall {
			lastPreinstalled = i
		}
	}
	for i, p := range in.Packages {
		h, err := debHeader(p)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", p.Name, err)
		}
		waits := slices.ContainsFunc(relationNames(h.Binary.PreRequires), func(name string) bool { return unconfigured[name] })
		if waits && h.Members["preinst"] != nil && i > lastPreinstalled {
			batches, batch = append(batches, batch), nil
			clear(unconfigured)
		}
		batch = append(batch, p.Name)
		for _, name := range append(relationNames(h.Binary.Provides), h.Binary.Name) {
			unconfigured[name] = !p.Preinstall
		}
	}
	return append(batches, batch), nil
}

func debHeader(p job.Package) (*deb.Header, error) {
	f, err := os.Open(packagePath(p))
	if err != nil {
		return nil, err
	}
	defer f.Close()
	archive, err := deb.Open(bufio.NewReader(f))
	if err != nil {
		return nil, err
	}
	return &archive.Header, nil
}

// relationNames leaves it to dpkg to complain of a malformed relation.
func relationNames(relations []string) (names []string) {
	parsed, _ := deb.ParseRelations(strings.Join(relations, ", "))
	for _, r := range slices.Concat(parsed...) {
		names = append(names, r.Name)
	}
	return names
}
