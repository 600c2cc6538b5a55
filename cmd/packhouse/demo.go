package main

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"context"
	"embed"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/arch"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/publish"
	"github.com/packhouse-build/packhouse/internal/server"
	"github.com/packhouse-build/packhouse/internal/source"
)

const (
	demoDistro  = "debian:12"
	demoProject = "demo"
	demoPackage = "greet"
	demoDeb     = "Debian_12"
	demoRPM     = "RPM"
)

//go:embed demo
var demoFiles embed.FS

// runDemo commits the demo unless that has been done, and follows it until it is published.
func runDemo(ctx context.Context, s *server.Server, address string, out io.Writer) error {
	if err := commitDemo(ctx, s); err != nil {
		return err
	}
	fmt.Fprintf(out, "The project %s builds the program %s as a deb and as an RPM.\n", demoProject, demoPackage)
	results, err := follow(ctx, s, demoProject, newProgress(out), nil)
	if err != nil {
		return err
	}
	for _, r := range results {
		if r.Code != string(publish.Published) || failures([]build.Result{r}) != nil {
			return fmt.Errorf("%s is %s; 'osc results -v %s' and 'osc remotebuildlog %[3]s %s %[1]s %[5]s' say why",
				r.Repository, r.Code, demoProject, demoPackage, r.Arch)
		}
	}
	fmt.Fprintf(out, `
Both are published. To install the deb:

curl -fsS %[1]sRelease.key | sudo install -Dm644 /dev/stdin /etc/apt/keyrings/packhouse-demo.asc
echo 'deb [signed-by=/etc/apt/keyrings/packhouse-demo.asc] %[1]s ./' | sudo tee /etc/apt/sources.list.d/packhouse-demo.list
sudo apt-get update && sudo apt-get install %[3]s

To install the RPM, with dnf or with zypper:

curl -fsS %[2]s | sudo tee /etc/yum.repos.d/packhouse-demo.repo && sudo dnf install %[3]s
sudo zypper addrepo %[2]s && sudo zypper install %[3]s

To change it: osc checkout %[4]s %[3]s
`, address+publish.URLPath(demoProject, demoDeb), address+publish.URLPath(demoProject, demoRPM)+demoProject+".repo", demoPackage, demoProject)
	return nil
}

// commitDemo leaves alone whatever the user has made of the demo since.
func commitDemo(ctx context.Context, s *server.Server) error {
	p, err := s.Projects.ByName(ctx, s.DB, demoProject)
	if fault.KindOf(err) == fault.KindNotFound {
		meta := &obsxml.Project{Name: demoProject, Title: "Packhouse's demo"}
		for _, r := range [][2]string{{demoDeb, "standard"}, {demoRPM, "rpm"}} {
			meta.Repositories = append(meta.Repositories, obsxml.Repository{
				Name: r[0], Paths: []obsxml.Path{{Project: "Debian:12", Repository: r[1]}}, Archs: []string{arch.Host()},
			})
		}
		p, err = s.Projects.PutMeta(ctx, account.System, meta, project.Edit{})
	}
	if err != nil {
		return err
	}
	head, err := s.Sources.Head(ctx, s.DB, p.ID, demoPackage)
	if head.Rev > 0 || err != nil && fault.KindOf(err) != fault.KindNotFound {
		return err
	}
	dir, err := os.MkdirTemp("", "packhouse-demo")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if err := writeDemo(dir); err != nil {
		return err
	}
	_, err = s.Sources.CommitFolder(ctx, account.System, source.Target{Project: demoProject, Package: demoPackage, Comment: "Add the demo"}, os.DirFS(dir))
	return err
}

// writeDemo writes the recipes, and a tarball of the program.
func writeDemo(dir string) error {
	recipes, err := fs.Sub(demoFiles, "demo")
	if err != nil {
		return err
	}
	const top = demoPackage + "-1.0"
	if err := errors.Join(os.CopyFS(dir, recipes), os.Mkdir(filepath.Join(dir, "tree"), 0o755),
		os.Rename(filepath.Join(dir, "src"), filepath.Join(dir, "tree", top))); err != nil {
		return err
	}
	var tarball bytes.Buffer
	compressed := gzip.NewWriter(&tarball)
	archive := tar.NewWriter(compressed)
	if err := errors.Join(archive.AddFS(os.DirFS(filepath.Join(dir, "tree"))), archive.Close(), compressed.Close()); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, top+".tar.gz"), tarball.Bytes(), 0o644)
}

// failures names each package that was meant to be built and was not.
func failures(results []build.Result) (err error) {
	for _, r := range results {
		if r.Code == "broken" {
			err = errors.Join(err, fmt.Errorf("%s is broken: %s", r.Repository, harmless(r.Details)))
		}
		for _, s := range r.Statuses {
			if s.Code != plan.Succeeded && s.Code != plan.Excluded && s.Code != plan.Disabled {
				err = errors.Join(err, fmt.Errorf("%s (%s) is %s: %s", s.Unit, r.Repository, s.Code, harmless(s.Details)))
			}
		}
	}
	return err
}
