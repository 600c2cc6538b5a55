package outbound

import (
	"fmt"
	"net/netip"
	"regexp"
)

// RefusedError is the error for an internal address that has not been allowed.
type RefusedError struct {
	Addr netip.Addr
	// Range says what kind of address it is, such as "loopback".
	Range string
}

func (e *RefusedError) Error() string {
	return fmt.Sprintf("%s is not a public address (%s); the server's operator can open it with --allow-outbound", e.Addr, e.Range)
}

// internal lists the special-purpose ranges of IANA's registries, and the one public address at
// which a cloud, Azure, serves each machine its own host.
var internal = []struct {
	prefix netip.Prefix
	name   string
}{
	{netip.MustParsePrefix("0.0.0.0/8"), "unspecified"},
	{netip.MustParsePrefix("10.0.0.0/8"), "private"},
	{netip.MustParsePrefix("100.64.0.0/10"), "shared"},
	{netip.MustParsePrefix("127.0.0.0/8"), "loopback"},
	{netip.MustParsePrefix("168.63.129.16/32"), "cloud platform"},
	{netip.MustParsePrefix("169.254.0.0/16"), "link-local"},
	{netip.MustParsePrefix("172.16.0.0/12"), "private"},
	{netip.MustParsePrefix("192.0.0.0/24"), "reserved"},
	{netip.MustParsePrefix("192.0.2.0/24"), "documentation"},
	{netip.MustParsePrefix("192.88.99.0/24"), "reserved"},
	{netip.MustParsePrefix("192.168.0.0/16"), "private"},
	{netip.MustParsePrefix("198.18.0.0/15"), "benchmarking"},
	{netip.MustParsePrefix("198.51.100.0/24"), "documentation"},
	{netip.MustParsePrefix("203.0.113.0/24"), "documentation"},
	{netip.MustParsePrefix("224.0.0.0/4"), "multicast"},
	{netip.MustParsePrefix("240.0.0.0/4"), "reserved"},
	{netip.MustParsePrefix("::/128"), "unspecified"},
	{netip.MustParsePrefix("::1/128"), "loopback"},
	{netip.MustParsePrefix("2001::/23"), "reserved"},
	{netip.MustParsePrefix("2001:db8::/32"), "documentation"},
	{netip.MustParsePrefix("2002::/16"), "6to4"},
	{netip.MustParsePrefix("3fff::/20"), "documentation"},
	{netip.MustParsePrefix("fc00::/7"), "private"},
	{netip.MustParsePrefix("fe80::/10"), "link-local"},
	{netip.MustParsePrefix("ff00::/8"), "multicast"},
}

var (
	globalUnicast = netip.MustParsePrefix("2000::/3")
	nat64         = netip.MustParsePrefix("64:ff9b::/96")
)

// check refuses an address that is neither public nor in allowed.
func check(addr netip.Addr, allowed []netip.Prefix) error {
	// A prefix contains no address that has a zone, nor an IPv4 address in IPv6 form.
	addr = addr.WithZone("").Unmap()
	if nat64.Contains(addr) {
		addr = netip.AddrFrom4([4]byte(addr.AsSlice()[12:]))
	}
	for _, prefix := range allowed {
		if prefix.Contains(addr) {
			return nil
		}
	}
	for _, r := range internal {
		if r.prefix.Contains(addr) {
			return &RefusedError{addr, r.name}
		}
	}
	if !addr.Is4() && !globalUnicast.Contains(addr) {
		return &RefusedError{addr, "reserved"}
	}
	return nil
}

// endsInNumber fits the names that C's resolver takes for addresses, such as 0x7f.1 or 2130706433.
var endsInNumber = regexp.MustCompile(`(?i)(^|\.)([0-9]+|0x[0-9a-f]*)\.?$`)

// checkName refuses a host that a proxy could read as an address where Go looks it up as a name.
func checkName(host string) error {
	if _, err := netip.ParseAddr(host); err != nil && endsInNumber.MatchString(host) {
		return fmt.Errorf("%.100q is neither a name nor an address in its usual form", host)
	}
	return nil
}

// ParseAllowed reads the arguments of --allow-outbound: ranges, or single addresses.
func ParseAllowed(ranges []string) ([]netip.Prefix, error) {
	var allowed []netip.Prefix
	for _, text := range ranges {
		prefix, err := netip.ParsePrefix(text)
		if addr, addrErr := netip.ParseAddr(text); addrErr == nil {
			prefix, err = addr.Prefix(addr.BitLen())
		}
		if err != nil {
			return nil, fmt.Errorf("%q is not an address range such as 10.0.0.0/8", text)
		}
		if prefix.Addr().Is4In6() && prefix.Bits() >= 96 {
			prefix = netip.PrefixFrom(prefix.Addr().Unmap(), prefix.Bits()-96)
		}
		allowed = append(allowed, prefix.Masked())
	}
	return allowed, nil
}
