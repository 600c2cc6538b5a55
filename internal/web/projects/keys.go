package projects

import (
	"bytes"
	"slices"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/sign"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var keysTemplate = ui.Parse(files, "keys.html")

type key struct{ sign.PublicKey }

// Grouped returns the fingerprint as gpg prints it.
func (k key) Grouped() string {
	return strings.ToUpper(string(bytes.Join(slices.Collect(slices.Chunk([]byte(k.Fingerprint), 4)), []byte(" "))))
}

func (k key) Expired() bool { return !k.Expires.IsZero() && k.Expires.Before(time.Now()) }

type keysPage struct {
	ui.PlacePage
	Keys  []key
	Owner string
	// Problem says why the keys of a project that downloads on demand cannot be shown.
	Problem string
	Years   int
}

func showKeys(c *ui.Call) (err error) {
	p := &keysPage{Years: int(sign.Lifetime.Hours()) / 24 / 365}
	if p.PlacePage, err = c.Place("keys"); err != nil {
		return err
	}
	keys, err := c.Signer.Keys(c.Ctx, c.Actor, p.Project)
	if fault.KindOf(err) != 0 {
		p.Problem = err.Error()
	} else if err != nil {
		return err
	}
	p.Owner = keys.Owner
	for _, k := range keys.List {
		p.Keys = append(p.Keys, key{k})
	}
	return c.Render(keysTemplate, p)
}

func downloadKey(c *ui.Call) error {
	keys, err := c.Signer.Keys(c.Ctx, c.Actor, c.Path("project"))
	if err != nil {
		return err
	}
	for _, k := range keys.List {
		if k.Fingerprint == c.Path("fingerprint") {
			c.Attach(strings.ReplaceAll(keys.Owner, ":", "_") + "-" + k.KeyID + ".asc")
			return c.Send("application/pgp-keys", k.Armored)
		}
	}
	return fault.NotFound("not_found", "project %s has no such key now", c.Path("project"))
}

func createKey(c *ui.Call) error {
	return c.Done(c.Signer.Create(c.Ctx, c.Actor, c.Path("project"), c.Field("comment")), "The project has a new key.")
}

func extendKey(c *ui.Call) error {
	return c.Done(c.Signer.Extend(c.Ctx, c.Actor, c.Path("project"), ""), "The key is extended.")
}

func deleteKey(c *ui.Call) error {
	return c.Done(c.Signer.Delete(c.Ctx, c.Actor, c.Path("project"), c.Field("comment")), "The project's own key is destroyed.")
}
