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
		{pattern: "GET /person", summary: "List the accounts.", params: "prefix confirmed", handle: s.listPersons},
		{pattern: "POST /person?cmd=register", summary: "Register an account.", auth: authOptional, handle: s.register},
		{pattern: "GET /person/{login}", summary: "Show an account.", handle: s.getPerson},
		{pattern: "PUT /person/{login}", summary: "Change or create an account.", handle: s.putPerson},
		{pattern: "POST /person/{login}?cmd=change_password", summary: "Set the password to the body's first line.", handle: s.changePassword},
		{pattern: "POST /person/{login}?cmd=lock", summary: "Shut an account out.", handle: s.setPersonState(account.Locked)},
		{pattern: "POST /person/{login}?cmd=delete", summary: "Erase all of an account but its login.", handle: s.setPersonState(account.Deleted)},
	}
}

type personDocument struct {
	XMLName     xml.Name           `xml:"person"`
	Login       string             `xml:"login"`
	Email       *string            `xml:"email"`
	RealName    *string            `xml:"realname"`
	Owner       *userReference     `xml:"owner"`
	State       *string            `xml:"state"`
	GlobalRoles []string           `xml:"globalrole"`
	Watchlist   *watchlistDocument `xml:"watchlist"`
	// These are only read. IgnoreAuthServices makes an account local, or leaves it with its source.
	Password           *string `xml:"password"`
	IgnoreAuthServices *bool   `xml:"ignore_auth_services"`
}

type userReference struct {
	Login string `xml:"userid,attr"`
}

type watchlistDocument struct {
	Projects []watchedProject `xml:"project"`
	Packages []watchedPackage `xml:"package"`
	Requests []watchedRequest `xml:"request"`
}

type watchedProject struct {
	Name string `xml:"name,attr"`
}

type watchedPackage struct {
	Name    string `xml:"name,attr"`
	Project string `xml:"project,attr"`
}

type watchedRequest struct {
	Number int64 `xml:"number,attr"`
}

func newWatchlistDocument(list account.Watchlist) *watchlistDocument {
	var d watchlistDocument
	for _, w := range list {
		switch {
		case w.Request != 0:
			d.Requests = append(d.Requests, watchedRequest{w.Request})
		case w.Package != "":
			d.Packages = append(d.Packages, watchedPackage{w.Package, w.Project})
		default:
			d.Projects = append(d.Projects, watchedProject{w.Project})
		}
	}
	return &d
}

func (d *watchlistDocument) list() (*account.Watchlist, error) {
	var list account.Watchlist
	for _, p := range d.Projects {
		list = append(list, account.Watch{Project: p.Name})
	}
	for _, p := range d.Packages {
		if p.Name == "" {
			return nil, fault.Invalid("validation_failed", "a watched package needs a name")
		}
		list = append(list, account.Watch{Project: p.Project, Package: p.Name})
	}
	for _, r := range d.Requests {
		if r.Number <= 0 {
			return nil, fault.Invalid("validation_failed", "a watched request needs a positive number")
		}
		list = append(list, account.Watch{Request: r.Number})
	}
	return &list, nil
}

func (s *server) listPersons(c *call) error {
	logins, err := s.Accounts.Logins(c.ctx, c.actor, c.param("prefix"), c.flag("confirmed"))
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
	if p.Owner != "" {
		doc.Owner = &userReference{p.Owner}
	}
	if p.Watchlist != nil {
		doc.Watchlist = newWatchlistDocument(*p.Watchlist)
	}
	return c.xml(doc)
}

func (s *server) putPerson(c *call) (err error) {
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
	change := account.Change{RealName: doc.RealName, Email: doc.Email, Password: doc.Password, State: doc.State}
	if doc.IgnoreAuthServices != nil && *doc.IgnoreAuthServices {
		change.Source = new(account.Local)
	}
	// A document with a state is a whole one, in which a missing role or owner means none.
	if doc.State != nil || len(doc.GlobalRoles) > 0 {
		change.Admin = new(len(doc.GlobalRoles) > 0)
	}
	if doc.State != nil || doc.Owner != nil {
		change.Owner = &cmp.Or(doc.Owner, &userReference{}).Login
	}
	if doc.Watchlist != nil {
		if change.Watchlist, err = doc.Watchlist.list(); err != nil {
			return err
		}
	}
	_, err = s.Accounts.Put(c.ctx, c.actor, login, change)
	return c.done(err)
}

func (s *server) register(c *call) error {
	var doc struct {
		XMLName  xml.Name `xml:"unregisteredperson"`
		Login    string   `xml:"login"`
		RealName *string  `xml:"realname"`
		Email    *string  `xml:"email"`
		Password *string  `xml:"password"`
		State    string   `xml:"state"`
		Note     string   `xml:"note"`
	}
	if err := c.readXML(&doc); err != nil {
		return err
	}
	change := account.Change{RealName: doc.RealName, Email: doc.Email, Password: doc.Password, Note: doc.Note}
	// osc asks for confirmed unless told otherwise, and its own examples for confirmed_user.
	// That is for the policy to grant, and the answer says if it has not.
	if doc.State != "" && !strings.HasPrefix(doc.State, account.Confirmed) {
		change.State = &doc.State
	}
	user, err := s.Accounts.Register(c.ctx, c.actor, doc.Login, change)
	if err != nil {
		return err
	}
	if waiting, err := s.Accounts.Waiting(c.ctx, user); err != nil || !waiting {
		return c.done(err)
	}
	return c.xml(obsxml.Status{Code: "ok", Summary: "Ok", Details: "An administrator has to confirm the account before it can be used"})
}

func (s *server) changePassword(c *call) error {
	body, err := c.readBody()
	if err != nil {
		return err
	}
	line, _, _ := strings.Cut(string(body), "\n")
	return c.done(s.Accounts.Update(c.ctx, c.actor, c.path("login"), account.Change{Password: new(strings.TrimSuffix(line, "\r"))}))
}

func (s *server) setPersonState(state string) func(*call) error {
	return func(c *call) error {
		return c.done(s.Accounts.Update(c.ctx, c.actor, c.path("login"), account.Change{State: &state}))
	}
}

func countedNames(names []string) obsxml.Directory {
	d := obsxml.Names(names)
	d.Count = strconv.Itoa(len(names))
	return d
}
