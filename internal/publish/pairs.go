package publish

import (
	"context"
	"net/netip"
	"strings"
	"sync"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/packhouse-build/packhouse/internal/format/rpm"
	"github.com/packhouse-build/packhouse/internal/index/rpmmd"
)

const (
	rpmSignaturePath = rpmmd.RepomdPath + ".asc"
	// pairLife is how long a client may take between repomd.xml and its signature.
	pairLife = time.Minute
	// pairGrace is how long it may keep others at its address from a newer publication.
	pairGrace = 3 * time.Second
	maxPairs  = 50_000
)

// Client is who downloads. The zero value gets no special care.
type Client struct {
	Address netip.Addr
	// Agent is the User-Agent.
	Agent string
}

// firstHalf returns which of repomd.xml and its signature a package manager asks for first, or "" for other clients.
func (c Client) firstHalf() string {
	if rest, ok := strings.CutPrefix(c.Agent, "ZYpp "); ok {
		if version, _, _ := strings.Cut(rest, " "); rpm.CompareVersions(version, "17.36") < 0 {
			return rpmSignaturePath
		}
		return rpmmd.RepomdPath
	}
	if strings.HasPrefix(c.Agent, "libdnf") {
		return rpmmd.RepomdPath
	}
	return ""
}

// pairs gives a package manager repomd.xml and its signature from one publication, though they are
// two requests with nothing to connect them but an address. The first half comes from the current
// publication, and the second from that of the first. Clients may share an address, so all its open
// pairs are of one publication: a first half of a newer one waits until they are complete.
type pairs struct {
	mu   sync.Mutex
	open *lru.Cache[pairKey, *openPairs]
}

type pairKey struct {
	address    netip.Addr
	repository int64
	debug      bool
	first      string
}

type openPairs struct {
	serial int64
	count  int
	latest time.Time
	// closed is so once count is 0.
	closed chan struct{}
}

func newPairs() *pairs {
	open, _ := lru.New[pairKey, *openPairs](maxPairs) // fails only for a size below 1
	return &pairs{open: open}
}

// choose returns the serial of the publication from which a client is to get v's path.
func (p *pairs) choose(ctx context.Context, c Client, v *view) int64 {
	half, debug := strings.CutPrefix(v.path, string(debugSide))
	if v.past || half != rpmmd.RepomdPath && half != rpmSignaturePath {
		return v.at
	}
	switch key := (pairKey{c.Address, v.id, debug, c.firstHalf()}); key.first {
	case "":
		return v.at
	case half:
		return p.begin(ctx, key, v.at)
	default:
		if serial := p.complete(key); serial >= v.oldest && serial != 0 {
			return serial
		}
		return v.at
	}
}

func (p *pairs) begin(ctx context.Context, key pairKey, serial int64) int64 {
	for ctx.Err() == nil {
		p.mu.Lock()
		o, ok := p.open.Get(key)
		if !ok || o.serial < serial && time.Since(o.latest) >= pairGrace {
			o = &openPairs{serial: serial, closed: make(chan struct{})}
			p.open.Add(key, o)
		}
		if o.serial >= serial {
			o.count, o.latest = o.count+1, time.Now()
			p.mu.Unlock()
			return o.serial
		}
		left := pairGrace - time.Since(o.latest)
		p.mu.Unlock()
		select {
		case <-o.closed:
		case <-time.After(left):
		case <-ctx.Done():
		}
	}
	return serial
}

// complete returns 0 if no pair is open.
func (p *pairs) complete(key pairKey) int64 {
	p.mu.Lock()
	defer p.mu.Unlock()
	o, ok := p.open.Get(key)
	if !ok || time.Since(o.latest) > pairLife {
		return 0
	}
	if o.count--; o.count == 0 {
		p.open.Remove(key)
		close(o.closed)
	}
	return o.serial
}
