package production_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/audit"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/web/webtest"
)

func auditEntries(s *site.Site, query string) []audit.Entry {
	var page audit.Page
	s.Check(json.Unmarshal([]byte(s.Get("Admin", "/packhouse/v1/audit?"+query)), &page))
	slices.Reverse(page.Entries)
	return page.Entries
}

func TestAuditLog(t *testing.T) {
	t.Parallel()
	s := site.New(t)
	const (
		key      = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIFmT0hZ0o1kDq0YVn1m8c0mS2pR8k9b4bQ2yQ8e3xWnA"
		password = "a-new-secret"
		alice    = `<person userid="alice" role="maintainer"/>`
		team     = `<group groupid="team" role="reader"/>`
	)
	var secrets []string
	// Each request leaves just these entries. A * stands for any text.
	for _, c := range []struct{ login, line, body, want string }{
		{"Admin", "PUT /person/carol", `<person><password>` + password + `</password></person>`,
			"Admin account.create carol [] [state: confirmed administrator: no source: local]; carol project.create home:carol [] [maintainer: user carol *]"},
		{"Admin", "PUT /person/carol", `<person><globalrole>Admin</globalrole></person>`, "Admin account.change carol [administrator: no] [administrator: yes]"},
		{"Admin", "POST /person/carol?cmd=change_password", password, "Admin password.change carol [password: old] [password: new]"},
		{"Admin", "POST /person/carol?cmd=lock", "", "Admin account.change carol [state: confirmed] [state: locked]"},
		{"alice", "PUT /person/alice", `<person><realname>Alice</realname></person>`, ""},
		{"alice", "POST /packhouse/v1/users/alice/tokens", `{"scope": "read"}`, "alice api_token.add alice [] [id: 1 read only: yes expires: *]"},
		{"alice", "DELETE /packhouse/v1/users/alice/tokens/1", "", "alice api_token.remove alice [id: 1 read only: yes expires: *] []"},
		{"alice", "POST /packhouse/v1/users/alice/ssh-keys", key, "alice ssh_key.add alice [] [id: 1 fingerprint: SHA256:*]"},
		{"Admin", "DELETE /packhouse/v1/users/alice/ssh-keys/1", "", "Admin ssh_key.remove alice [id: 1 fingerprint: SHA256:*] []"},
		{"alice", "POST /person/alice/token?cmd=create&operation=wipe", "", "alice trigger_token.add alice [] [token 1: wipe in any project, enabled: yes]"},
		{"alice", "PUT /person/alice/token/1", `<token enabled="false"/>`, "alice trigger_token.change alice [*enabled: yes] [*enabled: no]"},
		{"alice", "DELETE /person/alice/token/1", "", "alice trigger_token.remove alice [token 1: *] []"},
		{"Admin", "PUT /group/team", `<group><title>team</title><person><person userid="bob"/></person></group>`,
			"Admin group.create team [] [source: local]; Admin group.change team [] [member: bob]"},
		{"Admin", "PUT /source/orchard/_meta", `<project name="orchard">` + alice + `</project>`, "Admin project.create orchard [] [maintainer: user alice *]"},
		{"alice", "PUT /source/orchard/_meta", `<project name="orchard"><title>Trees</title>` + alice + `</project>`, ""},
		{"alice", "PUT /source/orchard/plum/_meta", `<package name="plum">` + team + `</package>`, "alice package.create orchard/plum [] [reader: group team]"},
		{"alice", "POST /source/orchard/plum?cmd=set_flag&flag=sourceaccess&status=disable", "", "alice package.change orchard/plum [] [sourceaccess: disable]"},
		{"alice", "POST /source/orchard?cmd=set_flag&flag=lock&status=enable", "", "alice project.change orchard [] [lock: enable]"},
		{"alice", "POST /source/orchard?cmd=unlock&comment=a", "", "alice project.change orchard [lock: enable] []"},
		{"bob", "POST /request?cmd=create", `<request><action type="add_role"><target project="orchard"/><person name="bob" role="bugowner"/></action></request>`, ""},
		{"alice", "POST /request/1?cmd=changestate&newstate=accepted", "", "alice project.change orchard [] [bugowner: user bob]"},
		{"alice", "PUT /source/orchard/_config", "Prefer: a\nPrefer: b\n", "alice project.config orchard [revision: 0] [revision: 1 line: Prefer: a line: Prefer: b]"},
		{"alice", "PUT /source/orchard/_config", "Prefer: a\nPrefer: c\n", "alice project.config orchard [revision: 1 line: Prefer: b] [revision: 2 line: Prefer: c]"},
		{"alice", "POST /source/orchard?cmd=createkey", "", "alice signing_key.change orchard [*] [key: *, until *]"},
		{"alice", "DELETE /source/orchard/_pubkey", "", "alice signing_key.change orchard [key: *] []"},
		{"Admin", "DELETE /group/team", "", "Admin group.delete team [source: local member: bob] []; Admin package.change orchard/plum [reader: group team] []"},
		{"alice", "DELETE /source/orchard", "", "alice project.delete orchard [maintainer: user alice bugowner: user bob *] []"},
		{"Admin", "PUT /configuration?title=Farm&registration=deny", "",
			"Admin configuration.change  [registration: allow] [registration: deny]; Admin configuration.change  [title: Packhouse] [title: Farm]"},
		{"Admin", "PUT /source/base/_meta", `<project name="base"><repository name="r"/></project>`, "Admin project.create base [] [*]"},
		{"Admin", "POST /distributions", `<distribution vendor="V" version="1"><name>N</name><project>base</project><reponame>n</reponame><repository>r</repository></distribution>`,
			`Admin distributions.change  [] [entry: {"Vendor":"V",*]`},
	} {
		answer := s.Try(c.login, c.line, c.body)
		secrets = append(secrets, regexp.MustCompile(`packhouse_\w+`).FindAllString(answer.Body, -1)...)
		var got []string
		for _, e := range auditEntries(s, "address=127.0.0.1&request_id="+answer.Header.Get("X-Request-Id")) {
			got = append(got, fmt.Sprint(e.By, " ", e.Action, " ", e.Subject, " ", e.Before, e.After))
		}
		pattern := "^" + strings.ReplaceAll(regexp.QuoteMeta(c.want), `\*`, `[^;]*`) + "$"
		if answer.Status != http.StatusOK || !regexp.MustCompile(pattern).MatchString(strings.Join(got, "; ")) {
			t.Errorf("%s: %d %s\n got: %s\nwant: %s", c.line, answer.Status, answer.Body, strings.Join(got, "; "), c.want)
		}
	}
	if len(secrets) != 2 {
		t.Errorf("the secrets are %q", secrets)
	}
	site.WantNone(t, s.Get("Admin", "/packhouse/v1/audit?limit=500"), append(secrets, password, "argon2", "PRIVATE")...)

	// A change that fails after its entry is written leaves none.
	s.Refused("Admin", "POST /person/Admin?cmd=lock", "", http.StatusBadRequest, "last administrator")
	if entries := auditEntries(s, "subject=Admin&action=account.change"); len(entries) != 0 {
		t.Errorf("got %v", entries)
	}

	admin := webtest.Visit(t, s, "Admin")
	admin.Open("/admin/users/bob").Form("Save account").Set("moderator", "1").Send().
		Click("See what has been changed.").Want("moderator: no", "moderator: yes", "127.0.0.1").WantNone("orchard")
	for i := range audit.PageSize {
		s.Must("bob", "PUT /source/home:bob/_config", fmt.Sprint("Prefer: p", i))
	}
	admin.Open("/admin/audit").WantNone("moderator: yes").Click("Older →").Want("moderator: yes")
	admin.Try("/admin/audit?since=May").WantStatus(http.StatusBadRequest).Want("a day such as")
	webtest.Visit(t, s, "alice").Try("/admin/audit").WantStatus(http.StatusForbidden)
}
