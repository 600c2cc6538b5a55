package search_test

import (
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/osc"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/publish/publishtest"
)

// distribution makes the root "update", which links to "ga". Both publish the binary libplum.
func distribution(t *testing.T, s *site.Site) {
	s.AddUsers("carol")
	group(s, "team", `<person userid="bob"/>`)
	group(s, "nobody", "")
	s.Project("Admin", "devel", person("bob", "bugowner"))
	s.Project("Admin", "devel:fruit", person("alice", "maintainer"))
	s.Package("Admin", "devel:fruit/plum", "")
	s.Project("Admin", "ga", repository(""))
	s.Package("Admin", "ga/plum", person("bob", "maintainer"))
	s.Package("Admin", "ga/fig", `<group groupid="team" role="bugowner"/>`)
	s.Package("Admin", "ga/pear", person("carol", "maintainer")+`<group groupid="nobody" role="bugowner"/>`)
	s.Package("Admin", "ga/lime", "")
	s.Project("Admin", "update", `<link project="ga"/>`+repository("ga"))
	s.Package("Admin", "update/plum", `<devel project="devel:fruit"/>`+person("bob", "bugowner"))
	s.Package("Admin", "update/fig", "")
	s.Package("Admin", "update/lime", "")
	s.Must("Admin", "PUT /person/carol", `<person><login>carol</login><state>locked</state></person>`)
	plum := publishtest.Deb(t, "libplum", "1-1", "a")
	release(t, s, "ga", "plum", plum)
	release(t, s, "update", "plum:mini", plum)
	release(t, s, "update", "fig", publishtest.Deb(t, "libfig", "1-1", "a"))
}

type ownerCase struct{ login, query, want string }

func checkOwners(t *testing.T, s *site.Site, tests []ownerCase) {
	t.Helper()
	for _, test := range tests {
		var owners []string
		for _, item := range get(s, test.login, "/search/"+test.query).Items {
			owner := strings.TrimSuffix(item.Project+"/"+item.Package, "/")
			for _, role := range item.Roles {
				owner += " " + role.Name
			}
			owners = append(owners, owner)
		}
		if got := strings.Join(owners, ", "); got != test.want {
			t.Errorf("%s for %s: got %q, want %q", test.query, test.login, got, test.want)
		}
	}
}

func TestOwners(t *testing.T) {
	site.Each(t, func(t *testing.T, s *site.Site) {
		distribution(t, s)
		s.Project("Admin", "secret", person("alice", "maintainer")+disable("access"))
		mark(s, "secret", "OwnerRootProject", "")
		s.Refused("bob", "GET /search/owner?binary=libplum", "", 400, "attribute_not_set")
		mark(s, "update", "OwnerRootProject", "")
		mark(s, "ga", "Maintained", "")
		checkOwners(t, s, []ownerCase{
			{"bob", "owner?binary=libplum", "devel:fruit alice"},
			{"bob", "owner?binary=libplum&limit=0", "devel:fruit alice, ga/plum bob"},
			{"bob", "owner?binary=libplum&limit=-1", "ga/plum bob"},
			{"bob", "owner?binary=libplum&devel=0", "update/plum bob"},
			{"bob", "owner?binary=libplum&filter=bugowner", "update/plum bob"},
			{"bob", "owner?binary=libplum&filter=reviewer", ""},
			{"bob", "owner?binary=libplum&project=ga", "ga/plum bob"},
			{"bob", "owner?binary=libplum&attribute=OBS:Maintained", "ga/plum bob"},
			{"bob", "owner?binary=libfig", "ga/fig team"},
			{"bob", "owner?binary=libfig&filter=", "update/fig"},
			{"bob", "owner?binary=plum", ""},
			{"bob", "owner?package=plum", "devel:fruit alice, devel bob"},
			{"bob", "owner?package=plum&limit=1", "devel:fruit alice"},
			{"bob", "owner?package=pear", ""},
			{"bob", "owner?package=devel:fruit", ""},
			{"bob", "owner?project=update&package=plum", "update/plum bob"},
			{"bob", "owner?project=update&package=plum&devel=1&filter=maintainer", "devel:fruit alice"},
			{"bob", "owner?project=devel:fruit", "devel:fruit alice, devel bob"},
			{"bob", "owner?user=bob", "ga/plum bob, update/plum bob"},
			{"bob", "owner?user=bob&filter=maintainer,reviewer", "ga/plum bob"},
			{"bob", "owner?group=team", "ga/fig team"},
			{"bob", "owner?user=alice", ""},
			{"alice", "owner?user=alice", "secret alice"},
			{"bob", "missing_owner", "update/lime, ga/pear"},
			{"bob", "missing_owner?limit=1", "update/lime"},
			{"bob", "missing_owner?project=devel:fruit", ""},
		})
		site.WantExactly(t, s.Must("bob", "POST /search/owner?binary=libfig", ""), `<collection>
  <owner rootproject="update" project="ga" package="fig">
    <group name="team" role="bugowner"/>
  </owner>
</collection>
`)
		site.WantAll(t, s.Get("bob", "/search/missing_owner"), `<missing_owner rootproject="update" project="ga" package="pear"/>`)
		ownerRefusals(s)
		hiddenOwners(t, s)
	})
}

func ownerRefusals(s *site.Site) {
	s.Refused("bob", "GET /search/owner", "", 400, "no_binary")
	s.Refused("bob", "GET /search/owner?binary=a&user=bob", "", 400, "only one of")
	s.Refused("bob", "GET /search/owner?user=bob&devel=1", "", 400, "follows devel")
	s.Refused("bob", "GET /search/owner?binary=a&filter=boss", "", 400, "boss")
	s.Refused("bob", "GET /search/owner?binary=a&attribute=OBS:None", "", 404, "unknown_attribute_type")
	s.Refused("bob", "GET /search/owner?user=ghost", "", 404, "ghost")
	s.Refused("bob", "GET /search/owner?group=ghosts", "", 404, "ghosts")
	s.Refused("bob", "GET /search/owner?project=secret", "", 404, "unknown_project")
	s.Refused("bob", "GET /search/missing_owner?project=secret", "", 404, "unknown_project")
}

// hiddenOwners hides, one after the other, each project that an owner search can reach.
func hiddenOwners(t *testing.T, s *site.Site) {
	hide := func(project, flag string) {
		s.Must("Admin", "POST /source/"+project+"?cmd=set_flag&status=disable&flag="+flag, "")
	}
	s.Package("Admin", "update/lime", `<devel project="devel:fruit" package="plum"/>`)
	checkOwners(t, s, []ownerCase{{"bob", "missing_owner", "ga/pear"}, {"bob", "missing_owner?devel=0", "update/lime, ga/pear"}})
	mark(s, "update", "OwnerRootProject", "<value>DisableDevel</value>")
	checkOwners(t, s, []ownerCase{{"bob", "owner?binary=libplum", "update/plum bob"}, {"bob", "owner?binary=libplum&devel=1", "devel:fruit alice"}})
	mark(s, "update", "OwnerRootProject", "<value>BugownerOnly</value>")
	checkOwners(t, s, []ownerCase{{"bob", "owner?package=plum", "devel bob"}})
	mark(s, "update", "OwnerRootProject", "")

	s.Project("Admin", "devel", person("Admin", "bugowner")+disable("access"))
	checkOwners(t, s, []ownerCase{{"bob", "owner?package=plum", "devel:fruit alice"}})
	hide("devel:fruit", "access")
	hide("ga", "access")
	checkOwners(t, s, []ownerCase{
		{"bob", "owner?package=plum", "update/plum bob"},
		{"bob", "owner?binary=libplum&limit=0", "update/plum bob"},
		{"bob", "owner?binary=libfig", ""},
		{"bob", "owner?user=bob", "update/plum bob"},
		{"bob", "missing_owner", "update/fig, update/lime"},
	})
	hide("update", "binarydownload")
	checkOwners(t, s, []ownerCase{{"bob", "owner?binary=libplum", ""}})
}

func TestOsc(t *testing.T) {
	s := site.New(t)
	distribution(t, s)
	mark(s, "update", "OwnerRootProject", "")
	s.Must("alice", "PUT /person/alice", `<person><login>alice</login><email>alice@example.org</email><realname>Alice O'Hara</realname></person>`)
	osc.Each(t, func(t *testing.T, v osc.Version) {
		c := s.For(t).Osc(v, "bob")
		for _, test := range []struct{ command, want string }{
			{"search --csv plum", "devel:fruit|plum\nga|plum\nupdate|plum"},
			{"search -s -v --project FRU", "devel:fruit"},
			{"se --csv -B update libplum", "update/main/all/libplum_1-1_all.deb"},
			{"maintainer libplum", "Defined in project:  devel:fruit"},
			{"maintainer -U bob", "Defined in package: ga/plum"},
			{"bugowner libfig", "group:team"},
			{"whois alice", `alice: "Alice O'Hara" <alice@example.org>`},
			{"my pkg -b", "update/plum"},
			{"my prj -m", "home:bob"},
		} {
			site.WantAll(t, c.Run(strings.Fields(test.command)...), test.want)
		}
		if v == osc.V1 {
			// With -v, osc 0.169 looks for a title, which binaries have on no server.
			site.WantAll(t, c.Run("se", "--csv", "-B", "update", "-v", "libplum"), "update|plum:mini|main|all|1|1|")
			site.WantAll(t, c.Run("person", "search", "--realname-contains", "o'hara"), "alice@example.org")
		}
	})
}
