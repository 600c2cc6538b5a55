// Package session has the pages for signing up, logging in and logging out.
package session

import (
	"embed"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

//go:embed *.html
var files embed.FS

// Area has the routes.
var Area = ui.Area{Routes: []ui.Route{
	{Pattern: "GET /session/new", Params: "next", Handle: showLogin},
	{Pattern: "POST /session", Params: "next", Access: ui.Anybody, Handle: logIn},
	{Pattern: "POST /session/destroy", Access: ui.Anybody, Handle: logOut},
	{Pattern: "GET /session/oidc", Params: "next", Handle: leaveForProvider},
	{Pattern: "GET " + callbackPath, Params: "*", Handle: returnFromProvider},
	{Pattern: "GET /signup", Handle: showSignUp},
	{Pattern: "POST /signup", Access: ui.Anybody, Handle: signUp},
}}

var (
	loginTemplate  = ui.Parse(files, "login.html")
	signUpTemplate = ui.Parse(files, "signup.html")
)

type page struct {
	ui.Page
	Policy account.Registration
	// Terms is the address of the terms of service.
	Terms, AdminEmail string
}

// Elsewhere reports whether there is a page of another site to log in at.
func (p *page) Elsewhere() bool { return p.OIDC != nil || p.LoginProxy.LoginURL != "" }

// Directory reports whether passwords are those of an LDAP directory.
func (p *page) Directory() bool { return slices.Contains(p.Vouchers, account.LDAP) }

func show(c *ui.Call, t *ui.Template, title string) error {
	settings, err := c.Settings()
	if err != nil {
		return err
	}
	return c.Render(t, &page{
		Page:   ui.Page{Title: title, Narrow: true},
		Policy: account.Registration(settings["registration"]), Terms: settings["tos_url"], AdminEmail: settings["admin_email"],
	})
}

func showLogin(c *ui.Call) error {
	// Whom a proxy names is told how to log out, and can still become Admin.
	if !c.Actor.Anonymous() && (!c.Proxied(c.R) || c.Param("next") != "") {
		return c.Redirect(c.Param("next"), "")
	}
	return show(c, loginTemplate, "Log in")
}

func showSignUp(c *ui.Call) error { return show(c, signUpTemplate, "Sign up") }

func logIn(c *ui.Call) error {
	if err := start(c); err != nil {
		return err
	}
	return c.Redirect(c.Param("next"), "")
}

func start(c *ui.Call) error {
	grant, err := c.Accounts.Authenticate(c.Ctx, c.ClientAddress(c.R), c.Field("login"), c.Text("password"))
	if err != nil {
		return err
	}
	if grant.Session == "" {
		return fault.Invalid("token_for_password", "An API token starts no session. Give your password")
	}
	c.StartSession(c.W, c.R, grant.Session)
	return nil
}

func logOut(c *ui.Call) error {
	if err := c.EndSession(c.W, c.R); err != nil {
		return err
	}
	if c.Proxied(c.R) {
		return c.Redirect("/session/new", "")
	}
	return c.Redirect("/", "You are logged out.")
}

func signUp(c *ui.Call) error {
	if c.Text("password") != c.Text("password_again") {
		return fault.Invalid("password_mismatch", "The two passwords differ")
	}
	// As nobody, since an administrator who fills in this form wants what everybody gets.
	user, err := c.Accounts.Register(c.Ctx, account.User{}, c.Field("login"), account.Change{
		RealName: new(c.Field("realname")), Email: new(c.Field("email")), Password: new(c.Text("password")), Note: c.Field("note"),
	})
	if err != nil {
		return err
	}
	switch waiting, err := c.Accounts.Waiting(c.Ctx, user); {
	case err != nil:
		return err
	case waiting:
		return c.Redirect("/", "Your account is registered. You can log in once an administrator has confirmed it.")
	}
	if err := start(c); err != nil {
		return err
	}
	return c.Redirect(ui.URL("/project/show", project.Home(user.Login)), "Welcome. This is your home project.")
}
