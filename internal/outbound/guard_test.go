package outbound

import (
	"errors"
	"net/netip"
	"testing"
)

func TestCheck(t *testing.T) {
	allowed, err := ParseAllowed([]string{"10.1.2.3/16", "192.168.7.7", "fd00:1::/32", "::ffff:10.9.0.0/112"})
	if err != nil {
		t.Fatal(err)
	}
	for addr, want := range map[string]string{
		"1.2.3.4": "", "172.15.255.255": "", "172.32.0.0": "", "100.128.0.0": "", "2a00::1": "",
		"::ffff:1.2.3.4": "", "64:ff9b::1.2.3.4": "",
		"10.1.255.1": "", "::ffff:10.1.0.1": "", "192.168.7.7": "", "fd00:1::5": "", "10.9.1.1": "",

		"0.0.0.0": "unspecified", "0.1.2.3": "unspecified", "::": "unspecified",
		"127.0.0.1": "loopback", "127.255.0.1": "loopback", "::1": "loopback",
		"::ffff:127.0.0.1": "loopback", "64:ff9b::127.0.0.1": "loopback",
		"10.2.0.1": "private", "172.16.0.0": "private", "172.31.255.255": "private",
		"192.168.7.8": "private", "fd00:2::1": "private",
		"169.254.1.1": "link-local", "fe80::1": "link-local", "fe80::1%eth0": "link-local",
		"100.64.0.1": "shared", "198.19.0.1": "benchmarking", "192.0.2.1": "documentation",
		"224.0.0.1": "multicast", "ff02::1": "multicast", "255.255.255.255": "reserved",
		"2002:7f00:1::": "6to4", "2001::1": "reserved", "::127.0.0.1": "reserved",
		"fec0::1": "reserved", "64:ff9b:1::1": "reserved", "::ffff:0:127.0.0.1": "reserved", "168.63.129.16": "cloud platform",
	} {
		got := ""
		if refused, ok := errors.AsType[*RefusedError](check(netip.MustParseAddr(addr), allowed)); ok {
			got = refused.Range
		}
		if got != want {
			t.Errorf("%s is refused as %q, want %q", addr, got, want)
		}
	}
}

func TestCheckName(t *testing.T) {
	for host, ok := range map[string]bool{
		"example.org": true, "1.example.org.": true, "mirror1": true, "0xford.example": true, "1.2.3.4": true, "2a00::1": true,
		"2130706433": false, "0x7f.1": false, "0177.0.0.1": false, "127.1": false, "127.0.0.1.": false, "0X7F000001": false,
	} {
		if err := checkName(host); (err == nil) != ok {
			t.Errorf("%s: %v", host, err)
		}
	}
}

func TestParseAllowedRefuses(t *testing.T) {
	for _, text := range []string{"", "localhost", "10.0.0.0/33", "10.0.0/8"} {
		if _, err := ParseAllowed([]string{text}); err == nil {
			t.Errorf("%q is accepted", text)
		}
	}
}
