package identity

import (
	"encoding/json"
	"fmt"
	"testing"
)

func TestClaims(t *testing.T) {
	for _, c := range []struct{ login, groups, claims, want string }{
		{"nick", "realm_access.roles", `{"nick": "a", "realm_access": {"roles": ["x", 1, "y"]}}`, "a   [x y] <nil>"},
		{"nick", "https://example.org/groups", `{"nick": "a", "https://example.org/groups": "x"}`, "a   [x] <nil>"},
		{"nick", "", `{"nick": "a", "given_name": "B", "family_name": "C", "email": "d@e", "email_verified": "false"}`, "a B C  [] <nil>"},
		{"email", "", `{"email": "d@e", "email_verified": false}`, "d@e   [] P has not verified your email address"},
		{"nick", "", `{"nick": "d@e", "email": "d@e", "email_verified": false}`, "d@e   [] P has not verified your email address"},
		{"nick", "groups", `{"nick": 7, "groups": {}, "email_verified": {}}`, "   [] P has sent no claim nick, which gives the login"},
	} {
		var given claims
		if err := json.Unmarshal([]byte(c.claims), &given); err != nil {
			t.Fatal(err)
		}
		id, err := given.identity(OIDC{Name: "P", LoginClaim: c.login, GroupsClaim: c.groups})
		if got := fmt.Sprintf("%s %s %s %v %v", id.Login, id.RealName, id.Email, id.Groups, err); got != c.want {
			t.Errorf("%s: got %q, want %q", c.claims, got, c.want)
		}
	}
}
