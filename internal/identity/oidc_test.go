package identity_test

import (
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/glewlwyd"
	"github.com/packhouse-build/packhouse/internal/identity"
	"github.com/packhouse-build/packhouse/internal/seal"
)

func TestProvider(t *testing.T) {
	t.Parallel()
	const callback = "http://127.0.0.1/callback"
	ctx, server, master := t.Context(), glewlwyd.New(t), seal.Ephemeral()
	with := func(change func(*identity.OIDC)) *identity.Provider {
		o := server.Options()
		change(&o)
		return must(identity.NewProvider(o, master))
	}
	first, other := with(func(*identity.OIDC) {}), with(func(*identity.OIDC) {})
	_, _, err := first.Begin(ctx, callback, "")
	want(t, err, "Glewlwyd is unavailable")
	server.Start(callback)
	server.SetPerson("p1", "carol", "/builders", "staff")

	// visit replaces old by fresh in the provider's address.
	visit := func(old, fresh string) (ticket string, query url.Values) {
		address, ticket, err := first.Begin(ctx, callback, "/next")
		if err != nil {
			t.Fatal(err)
		}
		return ticket, must(url.Parse(server.Authorize("p1", strings.Replace(address, old, fresh, 1)))).Query()
	}
	refused := func(p *identity.Provider, ticket string, query url.Values, part string) {
		t.Helper()
		_, _, err := p.Finish(ctx, ticket, query)
		want(t, err, part)
	}
	ticket, query := visit("", "")
	later, laterQuery := visit("", "")
	refused(other, "", query, "log in again")
	refused(other, later, query, "log in again")
	refused(must(identity.NewProvider(server.Options(), seal.Ephemeral())), ticket, query, "log in again")
	state := query["state"]
	refused(other, ticket, url.Values{"state": state, "error": {"access_denied"}}, "access_denied")
	refused(other, ticket, url.Values{"state": state, "code": query["code"], "iss": {"https://example.org"}}, "another issuer")
	// PKCE ties a code to the ticket that it was asked for with.
	refused(other, ticket, url.Values{"state": state, "code": laterQuery["code"]}, "refuses the code")
	refused(with(func(o *identity.OIDC) { o.Secret = "wrong" }), ticket, query, "refuses the code")

	id, next, err := other.Finish(ctx, ticket, query)
	if slices.Sort(id.Groups); err != nil || next != "/next" || id.Login != "carol" || id.Email != "p1@example.org" || id.RealName != "Person p1" ||
		!strings.HasPrefix(id.Subject, server.Options().Issuer+" ") || !slices.Equal(id.Groups, []string{"builders", "staff"}) {
		t.Errorf("got %+v, %q, %v", id, next, err)
	}
	refused(other, ticket, query, "refuses the code")

	ticket, query = visit("nonce=", "nonce=x")
	refused(other, ticket, query, "not for this login")
	ticket, query = visit("", "")
	refused(with(func(o *identity.OIDC) { o.LoginClaim = "upn" }), ticket, query, "no claim upn")
	ticket, query = visit("", "")
	refused(with(func(o *identity.OIDC) { o.LoginClaim, o.Domain = "email", "example.com" }), ticket, query, "no address in example.com")
	ticket, query = visit("", "")
	if id, _, err := with(func(o *identity.OIDC) { o.LoginClaim, o.Domain = "email", "example.org" }).Finish(ctx, ticket, query); id.Login != "p1" {
		t.Errorf("got %+v, %v", id, err)
	}

	refused(with(func(o *identity.OIDC) { o.CAFile = "" }), later, laterQuery, "unknown authority")
	server.Kill()
	refused(other, later, laterQuery, "is unavailable")
	want(t, second(identity.NewProvider(identity.OIDC{Issuer: "http://example.org"}, master)), "https://")
}
