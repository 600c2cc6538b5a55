// Package osc runs those of osc's commands that are not tested beside the service they call.
package osc

import (
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/osc"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
)

const spec = `Name: plum
Version: 1
Release: 1
Summary: A stone fruit
License: MIT
URL: https://example.org/plum
%description
Sweet & blue.
%files
`

// scene is one case's share of a server: a user of its own, whose home has the package plum.
type scene struct {
	*site.Site
	osc         *osc.Client
	login, home string
}

func TestCommands(t *testing.T) {
	cases := map[string]func(*testing.T, scene){
		"import":       importSourcePackage,
		"changes":      changeLog,
		"repair":       repairWorkingCopy,
		"remote":       remoteFiles,
		"copy":         copyThroughTheClient,
		"history":      metaHistory,
		"compare":      compareWithTheOrigin,
		"devel":        develProject,
		"roles":        roles,
		"find":         find,
		"attributes":   attributes,
		"repositories": repositories,
		"browse":       browse,
		"token":        suspendedToken,
	}
	osc.Each(t, func(t *testing.T, v osc.Version) {
		t.Parallel()
		shared := site.New(t)
		for login, test := range cases {
			t.Run(login, func(t *testing.T) {
				s := scene{Site: shared.For(t), login: login, home: "home:" + login}
				s.AddUsers(login)
				s.Commit(login, s.home+"/plum", "plum.spec", spec, "notes", "ripe\n")
				s.osc = s.Osc(v, login)
				test(t, s)
			})
		}
	})
}

// checkout returns a client in a working copy of the project's plum.
func (s scene) checkout(project string) *osc.Client {
	s.osc.Run("checkout", project, "plum")
	return s.osc.In(project + "/plum")
}

// source returns what is at path below the home project.
func (s scene) source(path string) string { return s.Get(s.login, "/source/"+s.home+"/"+path) }

// introduce gives the user a name and an address.
func (s scene) introduce() {
	s.Must(s.login, "PUT /person/"+s.login, "<person><realname>Test Ümlaut</realname><email>"+s.login+"@example.org</email></person>")
}
