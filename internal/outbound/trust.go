package outbound

import (
	"net/url"
	"slices"
	"strings"
)

// Trusted is a mirror that the operator has named.
type Trusted struct {
	// URL may hold a user and password. They are sent with every request below it, so that
	// the addresses that users see need not hold them.
	URL *url.URL
	// Proxy, if set, takes the place of the client's. Direct asks for none at all.
	Proxy  *url.URL
	Direct bool
}

// Trust opens the paths below a mirror's URL, whatever address its host has.
func (c *Client) Trust(mirror Trusted) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.trusted = append(c.trusted, mirror)
}

func (c *Client) trustedFor(u *url.URL) (Trusted, bool) {
	// Servers disagree on what climbs out of a directory, so nothing that might is trusted.
	if slices.Contains(strings.Split(u.Path, "/"), "..") || strings.ContainsAny(u.Path, `\;`) {
		return Trusted{}, false
	}
	c.mu.RLock()
	defer c.mu.RUnlock()
	for _, mirror := range slices.Backward(c.trusted) {
		base := mirror.URL
		if u.Scheme == base.Scheme && strings.EqualFold(u.Host, base.Host) &&
			strings.HasPrefix(u.Path, strings.TrimSuffix(base.Path, "/")+"/") {
			return mirror, true
		}
	}
	return Trusted{}, false
}

func (c *Client) proxyFor(u *url.URL) (*url.URL, error) {
	if mirror, ok := c.trustedFor(u); ok && (mirror.Proxy != nil || mirror.Direct) {
		return mirror.Proxy, nil
	}
	return c.options.Proxy(u)
}
