package api

import (
	"bytes"
	"context"
	"encoding/xml"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/sign"
)

func (s *server) keyRoutes() []route {
	// OBS keeps a key among the project's meta files, so meta=1 asks for the same.
	const project = "/source/{project}"
	return []route{
		{pattern: "GET " + project + "/_pubkey", summary: "Show a project's own public key.", auth: authOptional, handle: s.pubkey},
		{pattern: "GET " + project + "/_project/_pubkey", summary: "Show a project's own public key.", params: "meta", auth: authOptional, handle: s.pubkey},
		{pattern: "GET " + project + "/_project/_sslcert", summary: "Say that the project has no certificate.", params: "meta", auth: authOptional, handle: s.sslcert},
		{pattern: "GET " + project + "/_keyinfo", summary: "Describe the keys that a project signs with.", auth: authOptional, handle: s.keyinfo},
		{pattern: "POST " + project + "?cmd=createkey", summary: "Give a project a new key.", params: "comment", handle: s.changeKey((*sign.Service).Create)},
		{pattern: "POST " + project + "?cmd=extendkey", summary: "Extend a project's key.", params: "comment", handle: s.changeKey((*sign.Service).Extend)},
		{pattern: "DELETE " + project + "/_pubkey", summary: "Destroy a project's own key.", params: "comment", handle: s.changeKey((*sign.Service).Delete)},
	}
}

func (s *server) changeKey(change func(*sign.Service, context.Context, account.User, string, string) error) func(*call) error {
	return func(c *call) error {
		return c.done(change(s.Signer, c.ctx, c.actor, c.path("project"), c.param("comment")))
	}
}

func (s *server) sslcert(c *call) error {
	if _, err := s.Projects.Get(c.ctx, c.actor, c.path("project"), false); err != nil {
		return err
	}
	return fault.NotFound("not_found", "project %s has no SSL certificate: Packhouse signs with OpenPGP keys only", c.path("project"))
}

// pubkey answers 404 for an inherited key, upon which osc asks the project above.
func (s *server) pubkey(c *call) error {
	name := c.path("project")
	keys, err := s.Signer.Keys(c.ctx, c.actor, name)
	if err != nil {
		return err
	}
	if keys.Owner != name {
		return fault.NotFound("not_found", "project %s has no key of its own, and uses that of %s", name, keys.Owner)
	}
	var text []byte
	for _, key := range keys.List {
		text = append(text, key.Armored...)
	}
	return c.text(text)
}

type keyinfoKey struct {
	KeyID       string `xml:"keyid,attr"`
	UserID      string `xml:"userid,attr"`
	Algorithm   string `xml:"algo,attr"`
	Bits        int    `xml:"keysize,attr"`
	Expires     int64  `xml:"expires,attr,omitempty"`
	Fingerprint string `xml:"fingerprint,attr"`
	Armored     string `xml:",chardata"`
}

func (s *server) keyinfo(c *call) error {
	keys, err := s.Signer.Keys(c.ctx, c.actor, c.path("project"))
	if err != nil {
		return err
	}
	var list []keyinfoKey
	for _, k := range keys.List {
		grouped := bytes.Join(slices.Collect(slices.Chunk([]byte(k.Fingerprint), 4)), []byte(" "))
		list = append(list, keyinfoKey{k.KeyID, k.UserID, k.Algorithm, k.Bits, max(k.Expires.Unix(), 0), string(grouped), string(k.Armored)})
	}
	return c.xml(struct {
		XMLName xml.Name     `xml:"keyinfo"`
		Project string       `xml:"project,attr"`
		Keys    []keyinfoKey `xml:"pubkey"`
	}{Project: keys.Owner, Keys: list})
}
