package identity

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/subtle"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/netip"
	"net/url"
	"sync/atomic"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/outage"
	"github.com/packhouse-build/packhouse/internal/seal"
)

// Limits on a login through a provider.
const (
	// LoginTime is how long the user may stay at the provider.
	LoginTime = 15 * time.Minute
	// providerTimeout and maxAnswer, in bytes, bound each answer of the provider.
	providerTimeout = 8 * time.Second
	maxAnswer       = 1 << 20
)

// OIDC says how to use an OpenID Connect provider. Begin with DefaultOIDC.
type OIDC struct {
	account.Policy
	Issuer, ClientID string
	// Secret is empty for a public client.
	Secret, CAFile string
	// Name is what the login page calls the provider. It defaults to the issuer's host.
	Name string
	// Scopes are asked for besides openid.
	Scopes []string
	// GroupsClaim may be a path with dots.
	LoginClaim, GroupsClaim string
	// Domain, if set, is the one in which the login claim must be an address. The login is its local part.
	Domain string
}

// DefaultOIDC has the standard's scopes and claims.
func DefaultOIDC() OIDC {
	return OIDC{Policy: account.Policy{Lease: DefaultLease}, Scopes: []string{"profile", "email"}, LoginClaim: "preferred_username", GroupsClaim: "groups"}
}

// Provider logs users in by the code flow. All that its second step needs of the first is in a
// ticket that the browser keeps, so the two may come to different servers.
type Provider struct {
	o      OIDC
	master *seal.Master
	client *http.Client
	// found is nil until the provider has first answered.
	found atomic.Pointer[oidc.Provider]
}

// NewProvider checks the options, but does not connect.
func NewProvider(o OIDC, master *seal.Master) (*Provider, error) {
	issuer, err := url.Parse(o.Issuer)
	switch {
	case err != nil || issuer.Host == "" || issuer.User != nil || !protected(issuer):
		return nil, errors.New("OpenID Connect: the issuer must be an https:// address, or an http:// one on loopback")
	case o.ClientID == "" || o.LoginClaim == "":
		return nil, errors.New("OpenID Connect: the client id and the claim with the login cannot be empty")
	}
	transport := http.DefaultTransport.(*http.Transport).Clone()
	if transport.TLSClientConfig, err = trusting(o.CAFile); err != nil {
		return nil, fmt.Errorf("OpenID Connect: %w", err)
	}
	o.Name = cmp.Or(o.Name, issuer.Hostname())
	return &Provider{o: o, master: master, client: &http.Client{Transport: bounded{transport}, Timeout: providerTimeout}}, nil
}

// protected reports whether what is sent to u is safe from others on the network.
func protected(u *url.URL) bool {
	address, _ := netip.ParseAddr(u.Hostname())
	return u.Scheme == "https" || u.Scheme == "http" && (address.IsLoopback() || u.Hostname() == "localhost")
}

// bounded holds each request to the rule for the issuer, and each answer to maxAnswer.
type bounded struct{ next http.RoundTripper }

func (b bounded) RoundTrip(r *http.Request) (*http.Response, error) {
	if !protected(r.URL) {
		return nil, errors.New("the address is not an https:// one")
	}
	response, err := b.next.RoundTrip(r)
	if err == nil {
		response.Body = http.MaxBytesReader(nil, response.Body, maxAnswer)
	}
	return response, err
}

// Name is what users know the provider by.
func (p *Provider) Name() string { return p.o.Name }

// Policy says what follows from its word.
func (p *Provider) Policy() account.Policy { return p.o.Policy }

func (p *Provider) unavailable(cause error) error {
	// The cause is flattened, or a timeout would pass for that of the page.
	return outage.New("provider_unavailable", "the login provider "+p.o.Name+" is unavailable", errors.New(cause.Error()))
}

func (p *Provider) discover(ctx context.Context, callback string) (*oidc.Provider, *oauth2.Config, error) {
	found := p.found.Load()
	if found == nil {
		var err error
		if found, err = oidc.NewProvider(oidc.ClientContext(ctx, p.client), p.o.Issuer); err != nil {
			return nil, nil, p.unavailable(err)
		}
		p.found.Store(found)
	}
	config := &oauth2.Config{
		ClientID: p.o.ClientID, ClientSecret: p.o.Secret, Endpoint: found.Endpoint(), RedirectURL: callback,
		Scopes: append([]string{oidc.ScopeOpenID}, p.o.Scopes...),
	}
	if p.o.Secret == "" {
		config.Endpoint.AuthStyle = oauth2.AuthStyleInParams
	}
	return found, config, nil
}

// attempt is the content of a ticket.
type attempt struct {
	State, Nonce, Verifier string
	Callback, Next         string
	Expires                int64
}

func (p *Provider) purpose() string { return "login at " + p.o.Issuer }

// Begin returns where to send the browser, and the ticket that it must bring to callback.
func (p *Provider) Begin(ctx context.Context, callback, next string) (address, ticket string, err error) {
	_, config, err := p.discover(ctx, callback)
	if err != nil {
		return "", "", err
	}
	a := attempt{rand.Text(), rand.Text(), oauth2.GenerateVerifier(), callback, next, time.Now().Add(LoginTime).Unix()}
	plain, err := json.Marshal(a)
	return config.AuthCodeURL(a.State, oidc.Nonce(a.Nonce), oauth2.S256ChallengeOption(a.Verifier)),
		base64.RawURLEncoding.EncodeToString(p.master.Seal(plain, p.purpose())), err
}

func (p *Provider) open(ticket, state string) (a attempt, ok bool) {
	sealed, _ := base64.RawURLEncoding.DecodeString(ticket)
	plain, err := p.master.Open(sealed, p.purpose())
	ok = err == nil && json.Unmarshal(plain, &a) == nil && time.Now().Unix() < a.Expires
	return a, ok && subtle.ConstantTimeCompare([]byte(a.State), []byte(state)) == 1
}

// Finish takes the query with which the browser has come back. It returns who has logged in, and
// the next that Begin was given.
func (p *Provider) Finish(ctx context.Context, ticket string, query url.Values) (id account.Identity, next string, err error) {
	a, ok := p.open(ticket, query.Get("state"))
	switch {
	case !ok:
		return id, "", fault.Invalid("invalid_login", "this login was not the last one begun in this browser, or took over %.0f minutes: log in again", LoginTime.Minutes())
	case query.Has("iss") && query.Get("iss") != p.o.Issuer:
		return id, "", p.refusal("the answer is from another issuer")
	case query.Has("error") || query.Get("code") == "":
		return id, "", p.refusal(fmt.Sprintf("it says %.300q", cmp.Or(query.Get("error_description"), query.Get("error"))))
	}
	claims, err := p.redeem(oidc.ClientContext(ctx, p.client), a, query.Get("code"))
	if err != nil {
		return id, "", err
	}
	id, err = claims.identity(p.o)
	return id, a.Next, err
}

func (p *Provider) refusal(reason string) error {
	return fault.Forbidden("login_refused", "the login through %s has failed: %s", p.o.Name, reason)
}

// redeem returns the claims of the ID token, and those of the user info if they are needed.
func (p *Provider) redeem(ctx context.Context, a attempt, code string) (c claims, err error) {
	found, config, err := p.discover(ctx, a.Callback)
	if err != nil {
		return nil, err
	}
	token, err := config.Exchange(ctx, code, oauth2.VerifierOption(a.Verifier))
	if refused, ok := errors.AsType[*oauth2.RetrieveError](err); ok && refused.Response.StatusCode < http.StatusInternalServerError {
		return nil, p.refusal(fmt.Sprintf("it refuses the code with %.100q", cmp.Or(refused.ErrorCode, refused.Response.Status)))
	} else if err != nil {
		return nil, p.unavailable(err)
	}
	raw, _ := token.Extra("id_token").(string)
	verified, err := found.Verifier(&oidc.Config{ClientID: p.o.ClientID}).Verify(ctx, raw)
	if err == nil {
		err = verified.Claims(&c)
	}
	switch {
	case err != nil:
		return nil, p.refusal(fmt.Sprintf("its ID token could not be verified: %.300s", err))
	case verified.Nonce != a.Nonce || verified.Subject == "" || cmp.Or(c.text("azp"), p.o.ClientID) != p.o.ClientID:
		return nil, p.refusal("its ID token is not for this login")
	case found.UserInfoEndpoint() == "" || c.value(p.o.LoginClaim) != nil && (p.o.GroupsClaim == "" || c.value(p.o.GroupsClaim) != nil):
		return c, nil
	}
	var all claims
	info, err := found.UserInfo(ctx, oauth2.StaticTokenSource(token))
	if err == nil {
		err = info.Claims(&all)
	}
	if err != nil {
		return nil, p.unavailable(err)
	}
	if info.Subject != verified.Subject {
		return nil, p.refusal("its user info is about somebody else")
	}
	maps.Copy(all, c)
	return all, nil
}
