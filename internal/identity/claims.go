package identity

import (
	"cmp"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// claims are what an OpenID provider says about a person.
type claims map[string]any

// value returns the claim of that name, or else what is at that path of names with dots.
func (c claims) value(name string) any {
	if v, ok := c[name]; ok {
		return v
	}
	first, rest, _ := strings.Cut(name, ".")
	if inner, ok := c[first].(map[string]any); ok {
		return claims(inner).value(rest)
	}
	return nil
}

func (c claims) text(name string) string {
	text, _ := c.value(name).(string)
	return text
}

// groups takes a list or a single name. Keycloak begins each with a slash.
func (c claims) groups(name string) (groups []string) {
	list, ok := c.value(name).([]any)
	if !ok {
		list = []any{c.value(name)}
	}
	for _, item := range list {
		if group, ok := item.(string); ok {
			groups = append(groups, strings.TrimPrefix(group, "/"))
		}
	}
	return groups
}

func (c claims) identity(o OIDC) (account.Identity, error) {
	id := account.Identity{
		Subject: o.Issuer + " " + c.text("sub"), Login: c.text(o.LoginClaim), Email: c.text("email"), Groups: c.groups(o.GroupsClaim),
		RealName: cmp.Or(c.text("name"), strings.TrimSpace(c.text("given_name")+" "+c.text("family_name"))),
	}
	// The claim is optional, and many providers never send it.
	if verified := c["email_verified"]; verified == false || verified == "false" {
		isLogin := o.LoginClaim == "email" || strings.EqualFold(id.Login, id.Email) && id.Email != ""
		if id.Email = ""; isLogin {
			return id, fault.Forbidden("invalid_identity", "%s has not verified your email address", o.Name)
		}
	}
	if id.Login == "" {
		return id, fault.Forbidden("invalid_identity", "%s has sent no claim %s, which gives the login", o.Name, o.LoginClaim)
	}
	if o.Domain != "" {
		local, domain, _ := strings.Cut(id.Login, "@")
		if !strings.EqualFold(domain, o.Domain) {
			return id, fault.Forbidden("invalid_identity", "%.100q is no address in %s", id.Login, o.Domain)
		}
		id.Login = local
	}
	return id, nil
}
