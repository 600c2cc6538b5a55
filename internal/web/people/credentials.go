package people

import (
	"cmp"
	"strconv"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/trigger"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var (
	keysTemplate   = ui.Parse(files, "keys.html")
	tokensTemplate = ui.Parse(files, "tokens.html")
	secretTemplate = ui.Parse(files, "secret.html")
)

func showKeys(c *ui.Call) error {
	keys, err := c.Accounts.Keys(c.Ctx, c.Actor, c.Actor.Login)
	if err != nil {
		return err
	}
	return c.Render(keysTemplate, &struct {
		ui.Page
		Keys []account.Key
	}{settings("/my/ssh_keys"), keys})
}

func addKey(c *ui.Call) error {
	_, err := c.Accounts.AddKey(c.Ctx, c.Actor, c.Actor.Login, []byte(c.Field("key")))
	return c.Done(err, "The key is added.")
}

func removeKey(c *ui.Call) error {
	id, err := c.Number("id")
	if err == nil {
		err = c.Accounts.RemoveKey(c.Ctx, c.Actor, c.Actor.Login, id)
	}
	if err != nil {
		return err
	}
	return c.Redirect("/session/new?next=/my/ssh_keys", "The key is removed. Your sessions have ended, as it may have started some.")
}

func showTokens(c *ui.Call) error {
	pager, err := c.Pager(100)
	tokens, err2 := c.Accounts.Tokens(c.Ctx, c.Actor, c.Actor.Login)
	triggers, err3 := c.Triggers.Tokens(c.Ctx, c.Actor, c.Actor.Login)
	if err = cmp.Or(err, err2, err3); err != nil {
		return err
	}
	return c.Render(tokensTemplate, &struct {
		ui.Page
		Tokens []account.Token
		Hooks  []trigger.Token
		Pager  *ui.Pager
	}{settings("/my/tokens"), tokens, ui.Cut(pager, triggers), pager})
}

// showSecret answers the form itself, so that the secret is in no address and no cookie.
func showSecret(c *ui.Call, secret, example string) error {
	c.W.Header().Set("Cache-Control", "no-store")
	return c.Render(secretTemplate, &struct {
		ui.Page
		Secret, Example string
	}{settings("/my/tokens"), secret, example})
}

func createToken(c *ui.Call) error {
	const day = 24 * time.Hour
	days, err := strconv.Atoi(c.Field("days"))
	if most := int(account.MaxTokenTime / day); err != nil || days < 1 || days > most {
		return fault.Invalid("invalid_token", "A token lasts from 1 to %d days", most)
	}
	t, err := c.Accounts.CreateToken(c.Ctx, c.Actor, c.Actor.Login, account.Token{
		Description: c.Field("description"), Project: c.Field("project"), ReadOnly: !c.Checked("write"),
		Expires: time.Now().Add(time.Duration(days) * day).Unix(),
	})
	if err != nil {
		return err
	}
	return showSecret(c, t.Secret, `curl -H "Authorization: Bearer $TOKEN" `+c.Address()+"/source")
}

func revokeToken(c *ui.Call) error {
	id, err := c.Number("id")
	if err != nil {
		return err
	}
	return c.Done(c.Accounts.RevokeToken(c.Ctx, c.Actor, c.Actor.Login, id), "The token is revoked.")
}

func createTrigger(c *ui.Call) error {
	t, err := c.Triggers.Create(c.Ctx, c.Actor, c.Actor.Login, trigger.Token{
		Kind: trigger.Kind(c.Field("kind")), Description: c.Field("description"), Enabled: true, Project: c.Field("project"), Package: c.Field("package"),
	})
	if err != nil {
		return err
	}
	address := c.Address() + "/trigger"
	if t.Project == "" {
		address = "'" + address + "?project=PROJECT&package=PACKAGE'"
	}
	return showSecret(c, t.Secret, `curl -X POST -H "Authorization: Token $TOKEN" `+address)
}

func changeTrigger(c *ui.Call) error {
	id, err := c.Number("id")
	switch change := c.Field("change"); {
	case err != nil:
		return err
	case change == "delete":
		return c.Done(c.Triggers.Delete(c.Ctx, c.Actor, c.Actor.Login, id), "The token is deleted.")
	case change == "enable", change == "disable":
		return c.Done(c.Triggers.Update(c.Ctx, c.Actor, c.Actor.Login, id, trigger.Change{Enabled: new(change == "enable")}), "The token is "+change+"d.")
	}
	return fault.Invalid("invalid_parameter", "The change is enable, disable or delete")
}
