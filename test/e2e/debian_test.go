package e2e

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/debian"
	"github.com/packhouse-build/packhouse/internal/fixture/osc"
)

// loose returns a native Debian package in the loose form. Its rules run script, which puts
// files below debian/tmp, and use no debhelper, which keeps the root small.
func loose(name, buildDepends, depends, script string) files {
	return files{
		name + ".dsc": "Format: 3.0 (native)\nSource: " + name + "\nVersion: 1.0\nArchitecture: any\n",
		"debian.control": "Source: " + name + "\nMaintainer: Tests <tests@packhouse.invalid>\nRules-Requires-Root: no\nBuild-Depends: " + buildDepends +
			"\n\nPackage: " + name + "\nArchitecture: any\nSection: misc\nPriority: optional\nDepends: " + depends + "\nDescription: a fruit\n",
		"debian.rules": "#!/usr/bin/make -f\nclean build build-arch build-indep:\nbinary binary-arch:\n\tmkdir -p debian/tmp/DEBIAN debian/tmp/usr/bin\n\t" +
			script + "\n\tdpkg-gencontrol\n\tdpkg-deb --root-owner-group --build debian/tmp ..\n",
	}
}

func (s *scene) testDebianSources(t *testing.T) {
	const project = "test:debian"
	s.project(t, project, debian12)
	o := osc.V1.Login(t, s.url, "Admin", s.password)
	o.Run("checkout", project)
	for _, name := range []string{"libyaml", "hello"} {
		o.In(project).Run("mkpac", name)
		pkg := o.In(project + "/" + name)
		for _, path := range debian.Source(t, name) {
			content, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			pkg.WriteFile(filepath.Base(path), string(content))
		}
		pkg.Run("addremove")
		pkg.Run("commit", "-m", "Import")
	}
	ours := loose("yamlversion", "libyaml-dev", "libyaml-0-2",
		"cc -o debian/tmp/usr/bin/yamlversion debian/main.c -lyaml\n\tdpkg-query -W libyaml-dev > debian/tmp/usr/built-with")
	ours["debian.main.c"] = "#include <stdio.h>\n#include <yaml.h>\nint main(void) { printf(\"yaml %s\\n\", yaml_get_version_string()); }\n"
	s.commit(t, project, "yamlversion", ours)
	s.settle(t, project)
	wantAll(t, o.Run("dependson", project, "yamlversion", "main", "x86_64"), "libyaml")
	wantAll(t, o.Run("whatdependson", project, "libyaml", "main", "x86_64"), "yamlversion")
	wantAll(t, s.logPage(t, project, "libyaml"), "<span>dh_auto_configure</span>", "<span>dh_auto_build</span>", "<span>dh_builddeb</span>")

	system := s.aptSystem(t, s.repository(project))
	aptInstall(system, "hello", "yamlversion")
	wantAll(t, system.Run("sh", "-c", "hello; yamlversion; cat /usr/built-with"), "Hello, world!", "yaml 0.2.5", "0.2.5-1+1.1")

	o.Run("rebuild", project, "yamlversion")
	s.settle(t, project)
	system.Run("apt-get", "update", "--error-on=any")
	system.Run("apt-get", "upgrade", "-y")
	wantAll(t, system.Run("dpkg-query", "-W", "yamlversion"), "1.0+1.2")
}
