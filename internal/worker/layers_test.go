package worker_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/job"
)

// ownDeb returns a package with the given fields and maintainer scripts.
func (s *server) ownDeb(name, fields string, scripts map[string]string) job.Package {
	s.t.Helper()
	dir := s.t.TempDir()
	files := map[string]string{"control": "Package: " + name + "\nVersion: 1\nArchitecture: all\nMaintainer: none\nDescription: none\n" + fields}
	for script, text := range scripts {
		files[script] = "#!/bin/sh -e\n" + text + "\n"
	}
	if err := os.MkdirAll(dir+"/tree/DEBIAN", 0o755); err != nil {
		s.t.Fatal(err)
	}
	for file, text := range files {
		if err := os.WriteFile(dir+"/tree/DEBIAN/"+file, []byte(text), 0o755); err != nil {
			s.t.Fatal(err)
		}
	}
	if out, err := exec.Command("dpkg-deb", "-Znone", "-b", dir+"/tree", dir+"/p.deb").CombinedOutput(); err != nil {
		s.t.Fatalf("%v\n%s", err, out)
	}
	data, err := os.ReadFile(dir + "/p.deb")
	if err != nil {
		s.t.Fatal(err)
	}
	return job.Package{File: s.file(name+".deb", string(data))}
}

func withLayer(j job.Job, packages ...job.Package) job.Job {
	j.Root.Layers = append(j.Root.Layers, job.Layer{Packages: packages})
	return j
}

func hasLayer(j job.Job) bool {
	keys := j.Root.Keys()
	_, err := os.Stat(filepath.Join(sharedDir, "builds/layers", keys[len(keys)-1]))
	return err == nil
}

func TestLayerOfOwnPackages(t *testing.T) {
	s := serve(t)
	j := newJob(t, step("test -e /etc/fig; test ! -e /etc/issue; test ! -e /etc/skel/.bashrc"))
	j = withLayer(j, s.ownDeb("fig", "", map[string]string{"postinst": "touch /etc/fig; rm -r /etc/issue /etc/skel; mkdir /etc/skel"}),
		s.ownDeb("plum", "Pre-Depends: fig\nDepends: ignored\n", map[string]string{"preinst": "test -e /etc/fig"}))
	s.submit(j).succeeds(t)
	s.submit(newJob(t, step("test ! -e /etc/fig; test -e /etc/issue"))).succeeds(t)
}

func TestUnfinishedLayerIsNotKept(t *testing.T) {
	s := serve(t)
	fails := withLayer(newJob(t, step("true")), s.ownDeb("fig", "", map[string]string{"postinst": "echo no figs today; exit 7"}))
	k := s.submit(fails).expect(t, job.Failed, "cannot install the root: dpkg ended with exit status 1")
	contains(t, k.text(), "no figs today")
	contains(t, k.report.Cause, "fig")

	hangs := withLayer(newJob(t, step("true")), s.ownDeb("fig", "", map[string]string{"postinst": "echo asleep; sleep 600"}))
	s.submit(hangs).await(t, "s] asleep").revoke()
	hangs.Limits.SilenceSeconds = 1
	s.submit(hangs).expect(t, job.Failed, "silence")
	if hasLayer(fails) || hasLayer(hangs) {
		t.Error("half a layer is in the cache")
	}
}
