package main

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/identity"
	"github.com/packhouse-build/packhouse/internal/outbound"
	"github.com/packhouse-build/packhouse/internal/server"
)

// These have no flags, since other users can see a command line.
const (
	ldapPasswordVariable = "PACKHOUSE_LDAP_PASSWORD"
	oidcSecretVariable   = "PACKHOUSE_OIDC_SECRET"
)

type loginFlags struct {
	server.LoginOptions
	flags                    *pflag.FlagSet
	passwordFile, secretFile string
	proxies                  []string
}

func (f *loginFlags) add(flags *pflag.FlagSet) {
	f.flags, f.LDAP, f.OIDC, f.AuthProxy = flags, identity.DefaultLDAP(), identity.DefaultOIDC(), identity.DefaultProxy()
	text := func(value *string, name, usage string) { flags.StringVar(value, name, *value, usage) }
	policy := func(p *account.Policy, prefix, lease string) {
		text(&p.RequiredGroup, prefix+"-required-group", "admit only the members of this `GROUP`")
		text(&p.AdminGroup, prefix+"-admin-group", "the `GROUP` whose members are administrators")
		flags.DurationVar(&p.Lease, prefix+"-lease", p.Lease, "the `TIME` for which an account works "+lease)
	}
	flags.DurationVar(&f.HSTS, "hsts", 180*24*time.Hour, "the `TIME` for which browsers insist on HTTPS, once they have used it; 0 sends no header")

	l := &f.LDAP
	flags.StringSliceVar(&l.URLs, "ldap-url", nil, "check passwords at this ldaps:// or ldap:// `URL`; may be repeated")
	text(&l.CAFile, "ldap-ca-file", "the `FILE` with the authorities to trust, in place of the system's")
	flags.BoolVar(&l.Plaintext, "ldap-plaintext", false, "send passwords to an ldap:// URL without StartTLS")
	text(&l.BindDN, "ldap-bind-dn", "the `DN` to search as")
	text(&f.passwordFile, "ldap-password-file", "the `FILE` with its password, in place of "+ldapPasswordVariable)
	text(&l.UserBase, "ldap-user-base", "the `DN` below which users are")
	text(&l.UserFilter, "ldap-user-filter", "the `FILTER` that a user must match")
	text(&l.LoginAttribute, "ldap-login-attribute", "the `ATTRIBUTE` with the login")
	text(&l.IDAttribute, "ldap-id-attribute", "the `ATTRIBUTE` that no other person will ever have")
	text(&l.NameAttribute, "ldap-name-attribute", "the `ATTRIBUTE` with the real name")
	text(&l.MailAttribute, "ldap-mail-attribute", "the `ATTRIBUTE` with the email address")
	text(&l.GroupBase, "ldap-group-base", "the `DN` below which groups are")
	text(&l.GroupFilter, "ldap-group-filter", "the `FILTER` for the groups of a user")
	text(&l.GroupAttribute, "ldap-group-attribute", "the `ATTRIBUTE` with a group's name")
	flags.DurationVar(&l.Timeout, "ldap-timeout", l.Timeout, "the `TIME` after which the next server is tried")
	flags.DurationVar(&l.Sync, "ldap-sync", l.Sync, "the `TIME` between comparisons of all accounts with the directory")
	policy(&l.Policy, "ldap", "while the directory is down")

	o := &f.OIDC
	text(&o.Issuer, "oidc-issuer", "let users log in at the OpenID Connect provider with this `URL`")
	text(&o.ClientID, "oidc-client-id", "the `ID` that the provider knows Packhouse by")
	text(&f.secretFile, "oidc-secret-file", "the `FILE` with the client's secret, in place of "+oidcSecretVariable)
	text(&o.CAFile, "oidc-ca-file", "the `FILE` with the authorities to trust, in place of the system's")
	text(&o.Name, "oidc-name", "the provider's `NAME` on the login page (default its host)")
	flags.StringSliceVar(&o.Scopes, "oidc-scope", o.Scopes, "a `SCOPE` to ask for besides openid; may be repeated")
	text(&o.LoginClaim, "oidc-login-claim", "the `CLAIM` with a new account's login")
	text(&o.Domain, "oidc-domain", "take that claim only as an address in this `DOMAIN`, whose local part is the login")
	text(&o.GroupsClaim, "oidc-groups-claim", "the `CLAIM` with the groups")
	policy(&o.Policy, "oidc", "after its last login at the provider")

	p := &f.AuthProxy
	flags.StringSliceVar(&f.proxies, "auth-proxy", nil, "let a proxy in this `CIDR` say who the user is")
	text(&p.UserHeader, "auth-proxy-user-header", "the `HEADER` with the login")
	text(&p.EmailHeader, "auth-proxy-email-header", "the `HEADER` with the email address")
	flags.StringSliceVar(&p.NameHeaders, "auth-proxy-name-header", p.NameHeaders, "a `HEADER` with a part of the real name; may be repeated")
	text(&p.GroupsHeader, "auth-proxy-groups-header", "the `HEADER` with the groups")
	text(&p.LoginURL, "auth-proxy-login-url", "the `URL` of the proxy's login page")
	text(&p.LogoutURL, "auth-proxy-logout-url", "the `URL` of the proxy's logout page")
	policy(&p.Policy, "auth-proxy", "after its last request through the proxy")
}

func (f *loginFlags) apply(o *server.Options) (err error) {
	if f.AuthProxy.From, err = outbound.ParseAllowed(f.proxies); err != nil {
		return fmt.Errorf("--auth-proxy: %w", err)
	}
	switch p := f.AuthProxy; {
	case f.HSTS < 0:
		return fmt.Errorf("--hsts cannot be %s", f.HSTS)
	case min(f.OIDC.Lease, p.Lease) < time.Minute:
		return errors.New("--oidc-lease and --auth-proxy-lease must be at least a minute")
	case p.UserHeader == "":
		return errors.New("--auth-proxy-user-header cannot be empty")
	case p.GroupsHeader == "" && p.RequiredGroup+p.AdminGroup != "":
		return errors.New("--auth-proxy-required-group and --auth-proxy-admin-group need --auth-proxy-groups-header")
	}
	err = errors.Join(
		f.needs("ldap-", "ldap-url", len(f.LDAP.URLs) > 0), f.needs("oidc-", "oidc-issuer", f.OIDC.Issuer != ""), f.needs("auth-proxy-", "auth-proxy", len(f.proxies) > 0),
		f.needs("ldap-group-", "ldap-group-base", f.LDAP.GroupBase != ""),
		readSecret(&f.LDAP.Password, ldapPasswordVariable, f.passwordFile), readSecret(&f.OIDC.Secret, oidcSecretVariable, f.secretFile))
	o.LoginOptions = f.LoginOptions
	return err
}

// needs refuses the flags with a prefix unless the one that they depend on is given.
func (f *loginFlags) needs(prefix, main string, given bool) (err error) {
	f.flags.Visit(func(flag *pflag.Flag) {
		if !given && flag.Name != main && strings.HasPrefix(flag.Name, prefix) {
			err = fmt.Errorf("--%s needs --%s", flag.Name, main)
		}
	})
	return err
}

// readSecret takes a variable, or the content of a file without its final line end.
func readSecret(secret *string, variable, file string) error {
	if *secret = os.Getenv(variable); file == "" {
		return nil
	}
	if *secret != "" {
		return fmt.Errorf("give the secret in %s or in %s, not in both", variable, file)
	}
	content, err := os.ReadFile(file)
	if *secret = strings.TrimRight(strings.TrimPrefix(string(content), "\uFEFF"), "\r\n"); err == nil && (*secret == "" || strings.ContainsAny(*secret, "\x00\n")) {
		return fmt.Errorf("%s must hold the secret as one line of UTF-8", file)
	}
	return err
}
