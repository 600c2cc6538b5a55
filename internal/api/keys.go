package api

import (
	"bytes"
	"encoding/xml"
	"slices"

	"github.com/packhouse-build/packhouse/internal/fault"
)

func (s *server) keyRoutes() []route {
	return []route{
		{pattern: "GET /source/{project}/_pubkey", auth: authOptional, handle: s.pubkey},
		{pattern: "GET /source/{project}/_keyinfo", auth: authOptional, handle: s.keyinfo},
		{pattern: "POST /source/{project}?cmd=createkey", handle: func(c *call) error {
			return c.done(s.Signer.Create(c.ctx, c.actor, c.path("project")))
		}},
		{pattern: "POST /source/{project}?cmd=extendkey", handle: func(c *call) error {
			return c.done(s.Signer.Extend(c.ctx, c.actor, c.path("project")))
		}},
		{pattern: "DELETE /source/{project}/_pubkey", handle: func(c *call) error {
			return c.done(s.Signer.Delete(c.ctx, c.actor, c.path("project")))
		}},
	}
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
