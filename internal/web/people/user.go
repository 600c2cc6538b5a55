package people

import (
	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/moderation"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/search"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var userTemplate = ui.Parse(files, "user.html", "roles.html")

// roles is a page of those that a user or a group has.
type roles struct {
	Items []search.Involvement
	Pager *ui.Pager
}

func rolesOf(c *ui.Call, login, group string) (roles, error) {
	pager, err := c.Pager(50)
	if err != nil {
		return roles{}, err
	}
	found, err := c.Search.Involved(c.Ctx, c.Actor, login, group, search.Query{Offset: int64(pager.Offset), Limit: int64(pager.Size)})
	pager.Of(int(found.Matches))
	return roles{found.Items, pager}, err
}

type userPage struct {
	ui.Page
	User     account.Profile
	Standing moderation.Standing
	Groups   []string
	Roles    roles
}

func showUser(c *ui.Call) (err error) {
	p, login := &userPage{}, c.Path("login")
	if p.User, err = c.Accounts.Profile(c.Ctx, c.Actor, login); err != nil {
		return err
	}
	if p.Standing, err = c.Moderation.Standing(c.Ctx, c.Actor, login); err != nil {
		return err
	}
	if p.Groups, err = c.Accounts.Groups(c.Ctx, c.Actor, login, ""); err != nil {
		return err
	}
	if p.Roles, err = rolesOf(c, login, ""); err != nil {
		return err
	}
	p.Title, p.Lead = login, p.User.RealName
	mark := func(text string, set bool) {
		if set {
			p.Marks = append(p.Marks, text)
		}
	}
	mark("administrator", p.User.Admin)
	mark("moderator", p.Standing.Moderator)
	mark("barred from commenting", p.Standing.Silenced)
	mark(p.User.State, p.User.State != account.Confirmed)
	return c.Render(userTemplate, p)
}

// goHome allows for Admin, who has no home project, and for users who have deleted theirs.
func goHome(c *ui.Call) error {
	home := project.Home(c.Actor.Login)
	switch _, err := c.Projects.Get(c.Ctx, c.Actor, home, false); {
	case fault.KindOf(err) == fault.KindNotFound:
		return c.Redirect("/project/new", "You have no home project. To get one, create "+home+".")
	case err != nil:
		return err
	}
	return c.Redirect(ui.URL("/project/show", home), "")
}

func block(c *ui.Call) error {
	notice := "The comments of " + c.Path("login") + " are now folded away for you."
	if c.Flag("stop") {
		notice = c.Path("login") + " is no longer blocked."
	}
	return c.Done(c.Moderation.Block(c.Ctx, c.Actor, c.Path("login"), !c.Flag("stop")), notice)
}
