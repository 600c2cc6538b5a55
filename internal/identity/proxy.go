package identity

import (
	"net/http"
	"net/netip"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// Proxy is one that logs users in, and names them in headers. Begin with DefaultProxy.
type Proxy struct {
	account.Policy
	// From are the only peers whose headers count.
	From []netip.Prefix
	// NameHeaders hold the parts of the real name, and GroupsHeader names with commas between them.
	UserHeader, EmailHeader, GroupsHeader string
	NameHeaders                           []string
	// LoginURL and LogoutURL are the proxy's pages, if it has any.
	LoginURL, LogoutURL string
}

// DefaultProxy has OBS's headers. There is none for groups: a proxy that knows nothing of one
// would pass on the client's.
func DefaultProxy() Proxy {
	return Proxy{Policy: account.Policy{Lease: DefaultLease}, UserHeader: "X-Username", EmailHeader: "X-Email", NameHeaders: []string{"X-Firstname", "X-Lastname"}}
}

// Names reports whether r comes straight from the proxy, and has a user in it.
func (p *Proxy) Names(r *http.Request) bool {
	if len(p.From) == 0 || strings.Join(r.Header.Values(p.UserHeader), "") == "" {
		return false
	}
	peer, _ := netip.ParseAddrPort(r.RemoteAddr)
	return slices.ContainsFunc(p.From, func(from netip.Prefix) bool { return from.Contains(peer.Addr().Unmap()) })
}

// Identity returns whom a request names, of which Names has said so.
func (p *Proxy) Identity(r *http.Request) (account.Identity, error) {
	for _, header := range []string{p.UserHeader, p.GroupsHeader} {
		if len(r.Header.Values(header)) > 1 {
			return account.Identity{}, fault.Forbidden("invalid_identity", "the header %s is there twice: the proxy must replace the client's, and not add to it", header)
		}
	}
	id := account.Identity{Login: r.Header.Get(p.UserHeader), Email: r.Header.Get(p.EmailHeader)}
	id.Subject = id.Login
	for _, header := range p.NameHeaders {
		id.RealName = strings.TrimSpace(id.RealName + " " + r.Header.Get(header))
	}
	for group := range strings.SplitSeq(r.Header.Get(p.GroupsHeader), ",") {
		if group = strings.TrimSpace(group); group != "" {
			id.Groups = append(id.Groups, group)
		}
	}
	return id, nil
}
