package e2e

import (
	"regexp"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/osc"
)

// testStaging runs the commands of OBS's own account of the staging workflow, for its project.
// Two requests pass alone, and together break a third package.
func (s *scene) testStaging(t *testing.T) {
	const target, a, b, devel = "openSUSE:Leap:15.2", "openSUSE:Leap:15.2:Staging:A", "openSUSE:Leap:15.2:Staging:B", "test:devel"
	s.do(t, "PUT", "/group/some_group", "<group><title>some_group</title></group>")
	s.do(t, "PUT", "/source/"+devel+"/_meta", `<project name="`+devel+`"/>`)
	s.project(t, target, rpmBase)
	s.commit(t, target, "plum", spec("plum", "", "echo 10 > content"))
	s.commit(t, target, "fig", spec("fig", "", "echo 10 > content"))
	s.commit(t, target, "jam", spec("jam", "BuildRequires: plum fig", "echo $(($(cat /usr/share/plum/content) + $(cat /usr/share/fig/content))) > content\n"+
		"test $(cat content) -le 30 || { echo The jar overflows.; exit 1; }"))
	s.settle(t, target)

	o := osc.V1.Login(t, s.url, "Admin", s.password)
	o.Run("api", "-X", "POST", "/staging/openSUSE:Leap:15.2/workflow", "-d", `<workflow managers="some_group"/>`)
	o.Run("api", "-X", "POST", "/staging/openSUSE:Leap:15.2/staging_projects/openSUSE:Leap:15.2:Staging:A/copy/openSUSE:Leap:15.2:Staging:A_copy")
	submit := func(name string) string {
		s.commit(t, devel, name, spec(name, "", "echo 20 > content"))
		return regexp.MustCompile(`request id (\d+)`).FindStringSubmatch(o.Run("submitrequest", "--yes", "-m", "Larger fruit", devel, name, target))[1]
	}
	plum, fig := submit("plum"), submit("fig")
	wantState := func(name, state string, packages ...string) {
		t.Helper()
		s.settle(t, name, packages...)
		wantAll(t, s.get(t, "/staging/"+target+"/staging_projects/"+name+"?status=1"), `name="`+name+`" state="`+state+`"`)
	}

	o.Run("api", "-X", "POST", "/staging/openSUSE:Leap:15.2/excluded_requests", "-d",
		"<excluded_requests><request id='"+plum+"' description='Lorem ipsum A'/><request id='"+fig+"' description='Lorem ipsum B'/></excluded_requests>")
	for _, id := range []string{plum, fig} {
		o.Run("api", "-X", "DELETE", "/staging/openSUSE:Leap:15.2/excluded_requests", "-d", `<excluded_requests><request id="`+id+`"/></excluded_requests>`)
	}
	s.do(t, "POST", "/staging/"+target+"/staging_projects/"+b+"/staged_requests", `<requests><request id="`+fig+`"/></requests>`)
	wantState(b, "acceptable")

	const staged = "/staging/openSUSE:Leap:15.2/staging_projects/openSUSE:Leap:15.2:Staging:A/staged_requests"
	const accept = "/staging/openSUSE:Leap:15.2/staging_projects/openSUSE:Leap:15.2:Staging:A/accept"
	o.Run("api", "-X", "POST", staged, "-d", `<requests><request id="`+plum+`"/><request id="`+fig+`"/></requests>`)
	wantAll(t, o.Run("api", staged), `id="`+plum+`"`, `id="`+fig+`"`)
	wantState(a, "failed", "jam failed")
	wantAll(t, s.log(t, a, "jam"), "The jar overflows.")
	wantAll(t, o.Fail("api", "-X", "POST", accept), "jam has failed")

	o.Run("api", "-X", "DELETE", "/staging/openSUSE:Leap:15.2/staged_requests", "-d", `<requests><request id="`+fig+`"/></requests>`)
	wantState(a, "acceptable")
	o.Run("api", "-X", "POST", accept)
	s.wantBuilds(t, target, "built built built adopted adopted")
	published := s.get(t, s.repository(target)+"noarch/")
	if wantAll(t, published, "plum-1.0-2.1.noarch.rpm", "jam-1.0-1.2.noarch.rpm"); strings.Contains(published, "fig-1.0-2") {
		t.Errorf("what was unstaged is published:\n%s", published)
	}
	wantAll(t, o.Run("request", "show", plum), "accepted", a)
}
