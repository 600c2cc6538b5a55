package admin

import (
	"cmp"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/moderation"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var (
	usersTemplate  = ui.Parse(files, "users.html")
	userTemplate   = ui.Parse(files, "user.html")
	groupsTemplate = ui.Parse(files, "groups.html")
)

const usersSize, applicantsShown = 50, 20

func listUsers(c *ui.Call, p ui.Page) error {
	pager, err := c.Pager(usersSize)
	if err != nil {
		return err
	}
	users, err := c.Accounts.Directory(c.Ctx, c.Actor, c.Param("text"), c.Param("state"), pager.Offset, usersSize+1)
	applicants, err2 := c.Accounts.Applicants(c.Ctx, c.Actor)
	if err = cmp.Or(err, err2); err != nil {
		return err
	}
	shown := min(len(users), usersSize)
	pager.Found(shown, len(users) > shown)
	return c.Render(usersTemplate, &struct {
		ui.Page
		Users      []account.Profile
		Applicants []account.Applicant
		Waiting    int
		Pager      *ui.Pager
	}{p, users[:shown], applicants[:min(len(applicants), applicantsShown)], len(applicants), pager})
}

func createUser(c *ui.Call) error {
	if err := c.Actor.RequireAdmin("create accounts here"); err != nil {
		return err
	}
	change := account.Change{RealName: new(c.Field("realname")), Email: new(c.Field("email")), Password: new(c.Text("password"))}
	user, err := c.Accounts.Register(c.Ctx, c.Actor, c.Field("login"), change)
	return c.Done(err, "The account "+user.Login+" is created.")
}

type userPage struct {
	ui.Page
	User     account.Profile
	Standing moderation.Standing
}

// Rights is what a form from before their change must not give back.
func (p *userPage) Rights() []any { return []any{p.User.Admin, p.Standing.Moderator, p.User.Owner} }

func readAccount(c *ui.Call, login string) (*userPage, error) {
	user, err := c.Accounts.Profile(c.Ctx, c.Actor, login)
	standing, err2 := c.Moderation.Standing(c.Ctx, c.Actor, login)
	return &userPage{User: user, Standing: standing}, cmp.Or(err, err2)
}

func showUser(c *ui.Call, frame ui.Page) error {
	p, err := readAccount(c, c.Path("login"))
	if err != nil {
		return err
	}
	p.Page = frame
	p.Title = p.User.Login + " · " + p.Title
	return c.Render(userTemplate, p)
}

func saveUser(c *ui.Call) error {
	// For oneself, the service would take a new password without the present one.
	if err := c.Actor.RequireAdmin("manage accounts"); err != nil {
		return err
	}
	login := c.Path("login")
	present, err := readAccount(c, login)
	if err = cmp.Or(err, c.CheckSeen(present.Rights(), "The account's rights")); err != nil {
		return err
	}
	change := account.Change{RealName: new(c.Field("realname")), Email: new(c.Field("email")), Owner: new(c.Field("owner")), Admin: new(c.Checked("admin"))}
	if password := c.Text("password"); password != "" {
		change.Password = &password
	}
	if err := c.Accounts.Update(c.Ctx, c.Actor, login, change); err != nil {
		return err
	}
	return c.Done(c.Moderation.SetModerator(c.Ctx, c.Actor, login, c.Checked("moderator")), "The account is saved.")
}

func setState(c *ui.Call) error {
	login, state := c.Path("login"), c.Field("state")
	_, err := c.Accounts.Profile(c.Ctx, c.Actor, login)
	if err == nil {
		// Unlike Update, Put takes a deleted account too.
		_, err = c.Accounts.Put(c.Ctx, c.Actor, login, account.Change{State: &state})
	}
	return c.Done(err, "The account "+login+" is "+state+".")
}

func listGroups(c *ui.Call, p ui.Page) error {
	pager, err := c.Pager(200)
	groups, err2 := c.Accounts.Groups(c.Ctx, c.Actor, "", "")
	if err = cmp.Or(err, err2); err != nil {
		return err
	}
	return c.Render(groupsTemplate, &struct {
		ui.Page
		Groups []string
		Pager  *ui.Pager
	}{p, ui.Cut(pager, groups), pager})
}

func createGroup(c *ui.Call) error {
	if err := c.Accounts.CreateGroup(c.Ctx, c.Actor, c.Field("name")); err != nil {
		return err
	}
	return c.Redirect(ui.URL("/groups", c.Field("name")), "The group is created.")
}

func deleteGroup(c *ui.Call) error {
	if err := c.Accounts.DeleteGroup(c.Ctx, c.Actor, c.Path("name")); err != nil {
		return err
	}
	return c.Redirect("/admin/groups", "The group is deleted.")
}
