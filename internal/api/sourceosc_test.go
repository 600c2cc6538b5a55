package api

import (
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fixture/osc"
)

func (s *sourceServer) osc(v osc.Version, login string) *osc.Client {
	return v.Login(s.t, s.URL, login, login+testSecret)
}

// osc 0.169 has no command to register.
func TestOscRegisters(t *testing.T) {
	t.Parallel()
	register := strings.Fields("person register --login carol --realname Carol --email carol@example.org --password carol" + testSecret)
	open := newSourceServer(t, account.Allow)
	carol := open.osc(osc.V1, "carol")
	carol.Run(register...)
	wantAll(t, carol.Run("meta", "prj", "home:carol"), `<person userid="carol" role="maintainer"/>`)

	closed := newSourceServer(t, account.Deny)
	wantAll(t, closed.osc(osc.V1, "bob").Fail(register...), "only an administrator may create accounts")
	closed.osc(osc.V1, "Admin").Run(register...)
	closed.must("carol", "GET /source/home:carol", "")
}
