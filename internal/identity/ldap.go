package identity

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// LDAP says how to reach a directory, and how it is laid out. Begin with DefaultLDAP.
type LDAP struct {
	account.Policy
	// URLs are those of servers with the same content.
	URLs   []string
	CAFile string
	// Plaintext leaves out StartTLS on an ldap:// URL.
	Plaintext bool
	// BindDN and Password are for searching, which is anonymous without them.
	BindDN, Password string

	UserBase, UserFilter string
	// IDAttribute tells a person from a later one with the same login.
	LoginAttribute, IDAttribute, NameAttribute, MailAttribute string
	// Without GroupBase, nobody is in a group. GroupFilter may hold {dn} and {login}.
	GroupBase, GroupFilter, GroupAttribute string

	// Timeout bounds connecting to one server, and each look-up of a person.
	Timeout time.Duration
	// Sync is how often all accounts are compared with the directory.
	Sync time.Duration
}

// DefaultLDAP suits OpenLDAP with any of the usual kinds of group.
func DefaultLDAP() LDAP {
	return LDAP{
		Policy:     account.Policy{Lease: DefaultDirectoryLease},
		UserFilter: "(objectClass=*)", LoginAttribute: "uid", IDAttribute: "entryUUID", NameAttribute: "cn", MailAttribute: "mail",
		GroupFilter: "(|(member={dn})(uniqueMember={dn})(memberUid={login}))", GroupAttribute: "cn",
		Timeout: 5 * time.Second, Sync: 5 * time.Minute,
	}
}

func (o *LDAP) userFilter(login string) string {
	return "(&(" + o.LoginAttribute + "=" + ldap.EscapeFilter(login) + ")" + o.UserFilter + ")"
}

func (o *LDAP) groupFilter(dn, login string) string {
	return strings.NewReplacer("{dn}", ldap.EscapeFilter(dn), "{login}", ldap.EscapeFilter(login)).Replace(o.GroupFilter)
}

func (o *LDAP) check() error {
	switch {
	case o.UserBase == "":
		return errors.New("the base of the users is missing")
	case o.LoginAttribute == "" || o.IDAttribute == "" || o.GroupAttribute == "":
		return errors.New("the attributes of the login, the id and a group's name cannot be empty")
	case (o.BindDN == "") != (o.Password == ""):
		return errors.New("the DN to search as and its password go together")
	case o.GroupBase == "" && o.RequiredGroup+o.AdminGroup != "":
		return errors.New("a required group or a group of administrators needs the base of the groups")
	case o.groupFilter("a", "a") == o.GroupFilter:
		return fmt.Errorf("the group filter %q has neither {dn} nor {login}, so everybody would be in the same groups", o.GroupFilter)
	case o.Timeout <= 0 || o.Sync < time.Second || o.Lease < 2*o.Sync:
		return errors.New("the timeout must be positive, the time between syncs at least a second, and the lease at least twice that time")
	}
	for _, dn := range []string{o.UserBase, o.GroupBase} {
		if _, err := ldap.ParseDN(dn); err != nil {
			return fmt.Errorf("the base %q is no DN: %w", dn, err)
		}
	}
	for _, filter := range []string{o.UserFilter, o.userFilter("a"), o.groupFilter("a", "a")} {
		if _, err := ldap.CompileFilter(filter); err != nil {
			return fmt.Errorf("the filter %q is malformed: %w", filter, err)
		}
	}
	return nil
}

// Directory is an account.Authority.
type Directory struct {
	o       LDAP
	servers *servers
	log     *slog.Logger
}

// NewDirectory checks the options, but does not connect.
func NewDirectory(o LDAP, log *slog.Logger) (*Directory, error) {
	servers, err := newServers(o, log)
	if err = cmp.Or(err, o.check()); err != nil {
		return nil, fmt.Errorf("LDAP: %w", err)
	}
	return &Directory{o, servers, log}, nil
}

// Policy implements account.Authority.
func (d *Directory) Policy() account.Policy { return d.o.Policy }

// Verify implements account.Authority.
func (d *Directory) Verify(ctx context.Context, login, password string) (id *account.Identity, err error) {
	// A bind with an empty password is an anonymous one, which succeeds.
	if password == "" {
		return nil, nil
	}
	var p *person
	err = d.servers.use(ctx, func(c *connection) (err error) {
		if p, err = d.lookUp(c, login); p == nil || err != nil {
			return err
		}
		// Besides the usual code, these are how servers refuse an account that is locked or has no password.
		if err = c.Bind(p.dn, password); ldap.IsErrorAnyOf(err, ldap.LDAPResultInvalidCredentials, ldap.LDAPResultInappropriateAuthentication,
			ldap.LDAPResultUnwillingToPerform, ldap.LDAPResultConstraintViolation) {
			p, err = nil, nil
		}
		return err
	})
	switch {
	case p == nil || err != nil:
		return nil, err
	case p.defect != "":
		return nil, fault.Forbidden("invalid_identity", "in the LDAP directory, %s %s", login, p.defect)
	}
	return &p.Identity, nil
}

// Find implements account.Authority.
func (d *Directory) Find(ctx context.Context, logins []string) (found []*account.Identity, err error) {
	err = d.servers.use(ctx, func(c *connection) error {
		for _, login := range logins[len(found):] {
			switch p, err := d.lookUp(c, login); {
			case err != nil:
				return err
			case p == nil:
				found = append(found, nil)
			case p.defect != "":
				d.log.Warn("an entry of the LDAP directory cannot be used", "dn", p.dn, "cause", "it "+p.defect)
				found = append(found, nil)
			default:
				found = append(found, &p.Identity)
			}
		}
		return nil
	})
	return found, err
}

// person is an entry of the directory.
type person struct {
	account.Identity
	dn string
	// defect says why it cannot be used, if so.
	defect string
}

// lookUp returns nil unless just one entry has the login.
func (d *Directory) lookUp(c *connection, login string) (*person, error) {
	o := &d.o
	entries, more, err := c.search(o.UserBase, o.userFilter(login), 1, o.LoginAttribute, o.IDAttribute, o.NameAttribute, o.MailAttribute)
	if more {
		d.log.Warn("several entries of the LDAP directory have one login, so none can use it", "login", login)
	}
	if err != nil || more || len(entries) == 0 {
		return nil, err
	}
	e := entries[0]
	p := &person{dn: e.DN, Identity: account.Identity{
		RealName: e.GetEqualFoldAttributeValue(o.NameAttribute), Email: e.GetEqualFoldAttributeValue(o.MailAttribute),
	}}
	logins, id := e.GetEqualFoldAttributeValues(o.LoginAttribute), e.GetEqualFoldAttributeValue(o.IDAttribute)
	i := slices.IndexFunc(logins, func(l string) bool { return strings.EqualFold(l, login) })
	if i < 0 || id == "" {
		p.defect = "has no " + o.LoginAttribute + " or no " + o.IDAttribute + " that Packhouse may read"
		return p, nil
	}
	if obsxml.CheckText("", id, len(id)) != nil {
		id = hex.EncodeToString([]byte(id)) // Active Directory's is binary.
	}
	p.Login, p.Subject = logins[i], strings.ToLower(login)+" "+id
	if o.GroupBase == "" {
		return p, nil
	}
	groups, more, err := c.search(o.GroupBase, o.groupFilter(p.dn, p.Login), account.MaxGroups, o.GroupAttribute)
	if more {
		p.defect = fmt.Sprintf("is in more than %d groups, or more than the directory will list", account.MaxGroups)
	}
	for _, g := range groups {
		p.Groups = append(p.Groups, g.GetEqualFoldAttributeValue(o.GroupAttribute))
	}
	return p, err
}
