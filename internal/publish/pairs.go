package publish

import (
	"context"
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/rpm"
	"github.com/packhouse-build/packhouse/internal/index/rpmmd"
)

const (
	rpmSignaturePath = rpmmd.RepomdPath + ".asc"
	// pairLife is how long a client may take between repomd.xml and its signature.
	pairLife = time.Minute
	// pairGrace is how long it may keep others at its address from a newer publication.
	pairGrace = 3 * time.Second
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
type pairs struct{ ledger }

// openPairs are those of one address, repository and kind of client.
type openPairs struct {
	serial, count int64
	// latest is when the last was begun, in Unix milliseconds.
	latest int64
}

func (o *openPairs) age() time.Duration { return time.Since(time.UnixMilli(o.latest)) }

func newPairs(d *db.DB) pairs {
	if d.Shared() {
		return pairs{sharedLedger{d}}
	}
	return pairs{newLocalLedger()}
}

// choose returns the serial of the publication from which a client is to get v's path. If the
// ledger fails, that is the current one, which is right but for a race.
func (p pairs) choose(ctx context.Context, c Client, v *view) int64 {
	half, debug := strings.CutPrefix(v.path, string(debugSide))
	first := c.firstHalf()
	if v.past || first == "" || half != rpmmd.RepomdPath && half != rpmSignaturePath {
		return v.at
	}
	key := fmt.Sprint(c.Address, " ", v.id, " ", debug, " ", first)
	if half == first {
		return p.begin(ctx, key, v.at)
	}
	if serial := p.complete(ctx, key); serial >= v.oldest && serial != 0 {
		return serial
	}
	return v.at
}

func (p pairs) begin(ctx context.Context, key string, current int64) int64 {
	for {
		var seen openPairs
		closed, err := p.change(ctx, key, func(o *openPairs) {
			if o.count == 0 || o.serial < current && o.age() >= pairGrace {
				*o = openPairs{serial: current}
			}
			if o.serial >= current {
				o.count, o.latest = o.count+1, time.Now().UnixMilli()
			}
			seen = *o
		})
		if err != nil || seen.serial >= current {
			return max(seen.serial, current)
		}
		select {
		case <-closed:
		case <-time.After(min(pairGrace-seen.age(), pairGrace)):
		case <-ctx.Done():
			return current
		}
	}
}

// complete returns 0 if no pair is open.
func (p pairs) complete(ctx context.Context, key string) (serial int64) {
	// What has been read is right even if it cannot be written back.
	_, _ = p.change(ctx, key, func(o *openPairs) {
		if serial = 0; o.count > 0 && o.age() <= pairLife {
			serial, o.count = o.serial, o.count-1
		}
	})
	return serial
}
