package api

import "github.com/packhouse-build/packhouse/internal/account"

// sourceJSON says where an account or the members of a group come from.
type sourceJSON struct {
	Source    string `json:"source"`
	Awaited   bool   `json:"awaited,omitempty"`
	Withdrawn bool   `json:"withdrawn,omitempty"`
}

func (c *call) readSource() (account.Source, error) {
	var order struct {
		Source string `json:"source"`
	}
	if err := c.readKnownJSON(&order); err != nil {
		return account.Local, err
	}
	return account.ParseSource(order.Source)
}

func (s *server) getUserSource(c *call) error {
	p, err := s.Accounts.Profile(c.ctx, c.actor, c.path("login"))
	if err != nil {
		return err
	}
	return c.json(sourceJSON{p.Source.Name(), p.Awaited(), p.Withdrawn()})
}

func (s *server) putUserSource(c *call) error {
	source, err := c.readSource()
	if err == nil {
		_, err = s.Accounts.Put(c.ctx, c.actor, c.path("login"), account.Change{Source: &source})
	}
	if err != nil {
		return err
	}
	return s.getUserSource(c)
}

func (s *server) getGroupSource(c *call) error {
	g, err := s.Accounts.Group(c.ctx, c.actor, c.path("name"))
	if err != nil {
		return err
	}
	return c.json(sourceJSON{Source: g.Source.Name()})
}

func (s *server) putGroupSource(c *call) error {
	source, err := c.readSource()
	if err == nil {
		err = s.Accounts.SetGroupSource(c.ctx, c.actor, c.path("name"), source)
	}
	if err != nil {
		return err
	}
	return s.getGroupSource(c)
}
