package api

import (
	"strconv"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// credentialRoutes are for what OBS's API has no documents for.
func (s *server) credentialRoutes() []route {
	const user = "/packhouse/v1/users/{login}"
	return []route{
		{pattern: "GET " + user + "/tokens", summary: "List a user's API tokens.", handle: s.listAPITokens},
		{pattern: "POST " + user + "/tokens", summary: "Make an API token, and show its secret once.", handle: s.createAPIToken},
		{pattern: "DELETE " + user + "/tokens/{id}", summary: "Revoke an API token.", handle: s.revokeAPIToken},
		{pattern: "GET " + user + "/ssh-keys", summary: "List a user's SSH keys.", handle: s.listSSHKeys},
		{pattern: "POST " + user + "/ssh-keys", summary: "Add the public SSH key in the body.", handle: s.addSSHKey},
		{pattern: "DELETE " + user + "/ssh-keys/{id}", summary: "Remove an SSH key.", handle: s.removeSSHKey},
		{pattern: "DELETE " + user + "/sessions", summary: "End all sessions of a user.", handle: s.endSessions},
		{pattern: "GET " + user + "/source", summary: "Say where an account comes from.", handle: s.getUserSource},
		{pattern: "PUT " + user + "/source", summary: "Hand an account to a source, or create one for it.", handle: s.putUserSource},
		{pattern: "GET /packhouse/v1/groups/{name}/source", summary: "Say where a group's members come from.", handle: s.getGroupSource},
		{pattern: "PUT /packhouse/v1/groups/{name}/source", summary: "Hand a group to a source.", handle: s.putGroupSource},
		{pattern: "DELETE /packhouse/v1/session", summary: "End the session in the cookie.", handle: s.logout},
		{pattern: "GET /packhouse/v1/registrations", summary: "List the accounts that wait for confirmation.", handle: s.listApplicants},
	}
}

// The scopes of an API token.
const readScope, writeScope = "read", "write"

// apiTokenOrder is what the maker of a token chooses.
type apiTokenOrder struct {
	Description string    `json:"description"`
	Scope       string    `json:"scope"`
	Project     string    `json:"project,omitempty"`
	Expires     time.Time `json:"expires"`
}

type apiTokenJSON struct {
	ID int64 `json:"id"`
	apiTokenOrder
	Created time.Time `json:"created"`
	Secret  string    `json:"secret,omitempty"`
}

func newAPITokenJSON(t account.Token) apiTokenJSON {
	order := apiTokenOrder{t.Description, writeScope, t.Project, time.Unix(t.Expires, 0).UTC()}
	if t.ReadOnly {
		order.Scope = readScope
	}
	return apiTokenJSON{t.ID, order, time.Unix(t.Created, 0).UTC(), t.Secret}
}

type sshKeyJSON struct {
	ID          int64     `json:"id"`
	Fingerprint string    `json:"fingerprint"`
	Key         string    `json:"key"`
	Comment     string    `json:"comment"`
	Created     time.Time `json:"created"`
}

func newSSHKeyJSON(k account.Key) sshKeyJSON {
	return sshKeyJSON{k.ID, k.Fingerprint, k.Text, k.Comment, time.Unix(k.Created, 0).UTC()}
}

func (s *server) listAPITokens(c *call) error {
	tokens, err := s.Accounts.Tokens(c.ctx, c.actor, c.path("login"))
	if err != nil {
		return err
	}
	list := make([]apiTokenJSON, len(tokens))
	for i, t := range tokens {
		list[i] = newAPITokenJSON(t)
	}
	return c.json(list)
}

func (s *server) createAPIToken(c *call) error {
	// To pass over a misspelt field would make a wider token than was meant.
	var order apiTokenOrder
	if err := c.readKnownJSON(&order); err != nil {
		return err
	}
	if order.Scope != readScope && order.Scope != writeScope {
		return fault.Invalid("invalid_token", "the scope of a token is %s or %s, not %.40q", readScope, writeScope, order.Scope)
	}
	t := account.Token{Description: order.Description, ReadOnly: order.Scope == readScope, Project: order.Project}
	if !order.Expires.IsZero() {
		t.Expires = max(order.Expires.Unix(), 1)
	}
	t, err := s.Accounts.CreateToken(c.ctx, c.actor, c.path("login"), t)
	if err != nil {
		return err
	}
	c.w.Header().Set("Cache-Control", "no-store")
	return c.json(newAPITokenJSON(t))
}

func (s *server) revokeAPIToken(c *call) error {
	id, err := credentialID(c)
	if err != nil {
		return err
	}
	return credentialGone(c, s.Accounts.RevokeToken(c.ctx, c.actor, c.path("login"), id))
}

func (s *server) listSSHKeys(c *call) error {
	keys, err := s.Accounts.Keys(c.ctx, c.actor, c.path("login"))
	if err != nil {
		return err
	}
	list := make([]sshKeyJSON, len(keys))
	for i, k := range keys {
		list[i] = newSSHKeyJSON(k)
	}
	return c.json(list)
}

func (s *server) addSSHKey(c *call) error {
	line, err := c.readBody()
	if err != nil {
		return err
	}
	k, err := s.Accounts.AddKey(c.ctx, c.actor, c.path("login"), line)
	if err != nil {
		return err
	}
	return c.json(newSSHKeyJSON(k))
}

func (s *server) removeSSHKey(c *call) error {
	id, err := credentialID(c)
	if err != nil {
		return err
	}
	return credentialGone(c, s.Accounts.RemoveKey(c.ctx, c.actor, c.path("login"), id))
}

func (s *server) endSessions(c *call) error {
	return credentialGone(c, s.Accounts.EndSessions(c.ctx, c.actor, c.path("login")))
}

func (s *server) logout(c *call) error { return credentialGone(c, s.EndSession(c.w, c.r)) }

func (s *server) listApplicants(c *call) error {
	applicants, err := s.Accounts.Applicants(c.ctx, c.actor)
	if err != nil {
		return err
	}
	return c.json(append([]account.Applicant{}, applicants...))
}

func credentialID(c *call) (int64, error) {
	id, err := strconv.ParseInt(c.path("id"), 10, 64)
	if err != nil {
		return 0, fault.Invalid("invalid_id", "the id must be a number")
	}
	return id, nil
}

// credentialGone is call.done for JSON.
func credentialGone(c *call, err error) error {
	if err != nil {
		return err
	}
	return c.json(struct{}{})
}
