package instance_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/osc"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/instance"
)

const pattern = `<pattern xmlns="http://novell.com/package/metadata/suse/pattern" xmlns:rpm="http://linux.duke.edu/metadata/rpm">
 <name>fruit</name>
 <rpm:requires><rpm:entry name="plum"/></rpm:requires>
</pattern>
`

func TestPatterns(t *testing.T) {
	site.Each(t, func(t *testing.T, s *site.Site) {
		const list, one = "/source/home:alice:x/_pattern", "/source/home:alice:x/_pattern/fruit"
		s.Project("alice", "home:alice:x", "")
		s.Must("alice", "PUT "+one, "<pattern/>")
		site.WantAll(t, s.Get("bob", list), `<entry name="fruit" md5="`, `size="10"`)
		s.Must("alice", "PUT "+one, pattern)
		s.Refused("bob", "PUT "+one, pattern, http.StatusForbidden)
		s.Refused("bob", "DELETE "+one, "", http.StatusForbidden)
		s.Refused("alice", "PUT "+one, "<project/>", http.StatusBadRequest, "expected &lt;pattern&gt;")
		s.Refused("alice", "PUT "+one, "<pattern>", http.StatusBadRequest, "validation_failed")
		s.Refused("alice", "PUT "+one, pattern+strings.Repeat(" ", instance.MaxPattern), http.StatusBadRequest, "too_large")
		s.Refused("alice", "PUT "+list+"/.fruit", pattern, http.StatusBadRequest, "invalid_file_name")
		s.Refused("alice", "DELETE "+list+"/ghost", "", http.StatusNotFound, "no pattern ghost")
		site.WantExactly(t, s.Get("bob", one), pattern)

		s.Must("alice", "DELETE /source/home:alice:x", "")
		s.Must("alice", "POST /source/home:alice:x?cmd=undelete", "")
		site.WantExactly(t, s.Get("bob", one), pattern)
		s.Must("alice", "DELETE /source/home:alice:x", "")
		for inner, status := range map[string]int{hidden: http.StatusNotFound, "<sourceaccess><disable/></sourceaccess>": http.StatusForbidden} {
			s.Project("Admin", "home:alice:x", inner)
			s.Refused("bob", "GET "+list, "", status)
			s.Refused("bob", "GET "+one, "", status)
		}
		s.Refused("alice", "GET "+one, "", http.StatusNotFound, "no pattern fruit")
	})
}

func TestOscMetaPattern(t *testing.T) {
	s := site.New(t)
	osc.Each(t, func(t *testing.T, v osc.Version) {
		s := s.For(t)
		client := s.Osc(v, "alice")
		client.WriteFile("fruit.xml", pattern)
		client.Run("meta", "pattern", "home:alice", "fruit", "-F", "fruit.xml")
		site.WantAll(t, client.Run("meta", "pattern", "home:alice"), "fruit")
		// "meta pattern" fails in osc itself when it prints one.
		site.WantAll(t, client.Run("api", "/source/home:alice/_pattern/fruit"), pattern)
		client.Run("meta", "pattern", "home:alice", "fruit", "--delete")
		site.WantNone(t, s.Get("alice", "/source/home:alice/_pattern"), "fruit")
	})
}
