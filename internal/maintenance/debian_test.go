//go:build full

package maintenance_test

import (
	"maps"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/debian"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	pt "github.com/packhouse-build/packhouse/internal/publish/publishtest"
)

// TestDebianUpdate takes a fix of a Debian package to a system that has the flaw.
func TestDebianUpdate(t *testing.T) {
	const ga, update, branch = "grove:deb", "grove:deb:update", "home:bob:fix"
	s := scene{site.New(t), t}
	s.Project(admin, "grove", `<person userid="alice" role="maintainer"/>`)
	var files []string
	for name, content := range pt.Source("quince", "1.0-1", "upstream") {
		files = append(files, name, string(content))
	}
	s.distribution(ga, "Type: dsc\nBinaryType: deb\nRepotype: debian\n", "<arch>x86_64</arch>", files...)
	s.team("grove:care", update)
	debs := func(j *site.Job, name, version, release string) map[string][]byte {
		results := pt.Source(name, version+"-1+"+release, "upstream")
		maps.Copy(results, pt.Deb(t, name, version+"-1+"+release, "Built in "+j.Project))
		return results
	}
	s.play(ga, debs)

	system := debian.NewOverlay(t, debian.Root(t, "apt"))
	use := func(project string) {
		at := "/repositories/" + project + "/standard/"
		system.WriteFile("/etc/apt/keyrings/grove.asc", []byte(s.Get("", at+"Release.key")))
		system.WriteFile("/etc/apt/sources.list.d/"+strings.ReplaceAll(project, ":", "_")+".list", []byte("deb [signed-by=/etc/apt/keyrings/grove.asc] "+s.URL+at+" ./\n"))
		system.Run("apt-get", "update", "--error-on=any")
	}
	use(ga)
	system.Run("apt-get", "install", "-y", "quince")

	s.Must("bob", "POST /source?cmd=branch&package=quince&target_project="+branch, "")
	s.put("bob", branch+"/quince.grove_deb_update/CVE-2026-9999.patch", "text")
	s.play(branch, debs)
	incident := s.open(branch)
	s.play(incident, debs)
	site.WantAll(t, s.Get("bob", "/source/"+incident+"/patchinfo/_patchinfo"), "2026-9999", "security")
	s.Must("alice", move(s.ask("alice", releaseRequest(incident)), "accepted"), "")
	if jobs := s.Work(update); jobs != 0 {
		t.Errorf("the release took %d builds", jobs)
	}

	use(update)
	site.WantAll(t, system.Run("apt-get", "upgrade", "-y"), "1 upgraded")
	site.WantAll(t, system.Run("cat", "/usr/share/quince/content"), "Built in "+branch) // which the incident has adopted
	site.WantAll(t, s.Get("", "/repositories/"+update+"/standard/Sources"), "Package: quince")
	s.tracked("bob", "@name='quince' and @arch='all'", `<publish package="patchinfo.1"`)
}
