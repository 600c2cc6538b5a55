package mirror

import (
	"fmt"
	"strings"
	"testing"
)

func TestSite(t *testing.T) {
	pin := "sha256:" + strings.Repeat("0", 64)
	for _, c := range []struct {
		origin origin
		want   string
	}{
		{origin{RepoType: "deb", URL: "http://m/d/sid/main,contrib"}, "http://m/d/ http://m/d/dists/sid/ [main contrib] "},
		{origin{RepoType: "deb", URL: "http://m/sid/"}, "http://m/ http://m/dists/sid/ [main] "},
		{origin{RepoType: "deb", URL: "http://m/d?dist=sid/updates&component=a+b&component=c"}, "http://m/d/ http://m/d/dists/sid/updates/ [a b c] "},
		{origin{RepoType: "deb", URL: "http://m/d/."}, "http://m/d/ http://m/d/ [] "},
		{origin{RepoType: "deb", URL: "http://m/d/./amd64"}, "http://m/d/ http://m/d/amd64/ [] "},
		{origin{RepoType: "deb", URL: "http://m/d/sid/", MasterURL: "https://o/sid/main"}, "[main] https://o/dists/sid/"},
		{origin{RepoType: "deb", URL: "http://m/d/sid/", MasterURL: "https://o/dists/sid"}, "[main] https://o/dists/sid/"},
		{origin{RepoType: "deb", URL: "http://m/d/./", MasterURL: "https://o/a/b"}, "[] https://o/a/b/"},
		{origin{RepoType: "rpmmd", URL: "http://m/os", MasterURL: "https://o/os", Fingerprint: pin}, "http://m/os/ http://m/os/ [] https://o/os/"},

		{origin{RepoType: "deb", URL: "http://m/debian"}, "neither BASE/SUITE/COMPONENTS"},
		{origin{RepoType: "deb", URL: "http://m/d?dist=../x"}, "neither BASE/SUITE/COMPONENTS"},
		{origin{RepoType: "deb", URL: "http://m/d?dist=sid&arch=x"}, "only dist and component"},
		{origin{RepoType: "deb", URL: "http://m/sid/" + strings.Repeat("a,", MaxComponents+1)}, "more than 16 components"},
		{origin{RepoType: "rpmmd", URL: "file:///srv/os"}, "not an http or https address"},
		{origin{RepoType: "rpmmd", URL: "http://m/os?a=b"}, "cannot have a query"},
		{origin{RepoType: "rpmmd", URL: "http://m/os", Fingerprint: pin}, "needs an https address"},
		{origin{RepoType: "rpmmd", URL: "https://m/os", Fingerprint: "sha1:00"}, "64 hex digits"},
		{origin{RepoType: "arch", URL: "http://m/os"}, `repotype "arch" is not one of`},
	} {
		s, err := c.origin.site(nil)
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprintf("%s %s %v %s", s.base, s.top, s.components, s.masterTop)
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%+v: %q lacks %q", c.origin, got, c.want)
		}
	}
}

func TestBelow(t *testing.T) {
	for location, want := range map[string]string{
		"./g++_1~a.deb": "/d/g%2B%2B_1~a.deb",
		"a b/1^2%3a?#":  "/d/a%20b/1%5E2%253a%3F%23",
		"":              "", "/etc/plum": "", "a/../../plum": "", "http://elsewhere/plum": "", "a\x00": "", "a\xff": "",
	} {
		if got, _ := below("/d/", location); got != want {
			t.Errorf("%q is at %q, want %q", location, got, want)
		}
	}
}
