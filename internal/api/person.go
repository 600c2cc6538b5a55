package api

import (
	"cmp"
	"encoding/xml"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

const adminRole = "Admin"

func (s *server) personRoutes() []route {
	return []route{
		{pattern: "GET /person", params: "prefix", handle: s.listPersons},
		{pattern: "POST /person?cmd=register", auth: authOptional, handle: s.register},
		{pattern: "GET /person/{login}", handle: s.getPerson},
		{pattern: "PUT /person/{login}", handle: s.putPerson},
		{pattern: "POST /person/{login}?cmd=change_password", handle: s.changePassword},
	}
}

type personDocument struct {
	XMLName     xml.Name `xml:"person"`
	Login       string   `xml:"login"`
	Email       *string  `xml:"email"`
	RealName    *string  `xml:"realname"`
	State       *string  `xml:"state"`
	GlobalRoles []string `xml:"globalrole"`
	// Password and an empty Watchlist are only read.
	Password  *string   `xml:"password"`
	Watchlist *struct{} `xml:"watchlist"`
}

func (s *server) listPersons(c *call) error {
	logins, err := s.Accounts.Logins(c.ctx, c.actor, c.param("prefix"))
	if err != nil {
		return err
	}
	return c.xml(countedNames(logins))
}

func (s *server) getPerson(c *call) error {
	p, err := s.Accounts.Profile(c.ctx, c.actor, c.path("login"))
	if err != nil {
		return err
	}
	doc := personDocument{Login: p.Login, Email: &p.Email, RealName: &p.RealName, State: &p.State}
	if p.Admin {
		doc.GlobalRoles = []string{adminRole}
	}
	return c.xml(doc)
}

func (s *server) putPerson(c *call) error {
	var doc personDocument
	if err := c.readXML(&doc); err != nil {
		return err
	}
	login := c.path("login")
	if err := checkSameName("login", cmp.Or(doc.Login, login), login); err != nil {
		return err
	}
	for _, role := range doc.GlobalRoles {
		if role != adminRole {
			return fault.Invalid("unknown_role", "the only global role is %s, not %.40q", adminRole, role)
		}
	}
	_, err := s.Accounts.Put(c.ctx, c.actor, login, account.Change{
		RealName: doc.RealName, Email: doc.Email, Password: doc.Password, State: doc.State, Admin: new(len(doc.GlobalRoles) > 0),
	})
	return c.done(err)
}

func (s *server) register(c *call) error {
	var doc struct {
		XMLName  xml.Name `xml:"unregisteredperson"`
		Login    string   `xml:"login"`
		RealName *string  `xml:"realname"`
		Email    *string  `xml:"email"`
		Password *string  `xml:"password"`
		State    *string  `xml:"state"`
		Note     string   `xml:"note"`
	}
	if err := c.readXML(&doc); err != nil {
		return err
	}
	if doc.Note != "" {
		return fault.Invalid("validation_failed", "<note> is refused: nobody has to approve a registration")
	}
	_, err := s.Accounts.Register(c.ctx, c.actor, doc.Login, account.Change{
		RealName: doc.RealName, Email: doc.Email, Password: doc.Password, State: doc.State,
	})
	return c.done(err)
}

// changePassword takes the first line of the body.
func (s *server) changePassword(c *call) error {
	body, err := c.readBody()
	if err != nil {
		return err
	}
	p, err := s.Accounts.Profile(c.ctx, c.actor, c.path("login"))
	if err != nil {
		return err
	}
	line, _, _ := strings.Cut(string(body), "\n")
	_, err = s.Accounts.Put(c.ctx, c.actor, p.Login, account.Change{Password: new(strings.TrimSuffix(line, "\r"))})
	return c.done(err)
}

func countedNames(names []string) obsxml.Directory {
	d := obsxml.Names(names)
	d.Count = strconv.Itoa(len(names))
	return d
}
