package outbound

import (
	"crypto/sha256"
	"crypto/x509"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"strings"
	"testing"
	"time"
)

var loopback = []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}

// echo answers with the request's target and password, and redirects where "to" says.
func echo(w http.ResponseWriter, r *http.Request) {
	switch _, password, _ := r.BasicAuth(); {
	case r.URL.Query().Has("to"):
		http.Redirect(w, r, r.URL.Query().Get("to"), http.StatusFound)
	case r.URL.Path == "/loop":
		http.Redirect(w, r, "/loop", http.StatusFound)
	case r.URL.Path == "/missing":
		http.NotFound(w, r)
	case r.URL.Path == "/half":
		fmt.Fprint(w, "half")
		w.(http.Flusher).Flush()
		fallthrough
	case r.URL.Path == "/silent":
		<-r.Context().Done()
	default:
		fmt.Fprintf(w, "got %s [%s]", r.RequestURI, password)
	}
}

func serve(t *testing.T) string {
	server := httptest.NewServer(http.HandlerFunc(echo))
	t.Cleanup(server.Close)
	return server.URL
}

func parse(t *testing.T, address string) *url.URL {
	u, err := url.Parse(address)
	if err != nil {
		t.Fatal(err)
	}
	return u
}

// expect checks that the body, or else the error, contains want.
func expect(t *testing.T, c *Client, address string, pin Pin, want string) {
	t.Helper()
	var data []byte
	body, err := c.Get(t.Context(), address, pin)
	if err == nil {
		defer body.Close()
		data, err = io.ReadAll(body)
	}
	if err != nil {
		data = []byte(err.Error())
	}
	if !strings.Contains(string(data), want) {
		t.Errorf("%s: %q lacks %q", address, data, want)
	}
}

const refused = "not a public address (loopback)"

func TestGet(t *testing.T) {
	server := serve(t)
	expect(t, New(Options{}), server, Pin{}, refused)

	c := New(Options{Allowed: loopback})
	for path, want := range map[string]string{
		"/plum":      "got /plum []",
		"/?to=/fig":  "got /fig []",
		"/loop":      "more than 10 redirects",
		"/missing":   "HTTP 404",
		"/?to=fig:x": "unsupported protocol",
	} {
		expect(t, c, server+path, Pin{}, want)
	}
}

func TestRedirectToAnotherAddress(t *testing.T) {
	other := httptest.NewUnstartedServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("it was reached") }))
	other.Listener.Close()
	var err error
	if other.Listener, err = net.Listen("tcp", "127.0.0.2:0"); err != nil {
		t.Fatal(err)
	}
	other.Start()
	defer other.Close()
	server, c := serve(t), New(Options{Allowed: []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}})
	expect(t, c, server+"/?to=/fig", Pin{}, "got /fig")
	for _, host := range []string{"127.0.0.2", "[::ffff:127.0.0.2]"} {
		expect(t, c, server+"/?to="+strings.Replace(other.URL, "127.0.0.2", host, 1), Pin{}, refused)
	}
	// A name is judged by the address that it leads to.
	expect(t, New(Options{}), strings.Replace(server, "127.0.0.1", "localhost", 1), Pin{}, refused)
}

func TestSilence(t *testing.T) {
	server, c := serve(t), New(Options{Allowed: loopback, Silence: 200 * time.Millisecond})
	expect(t, c, server+"/silent", Pin{}, "silent for 200ms")
	expect(t, c, server+"/half", Pin{}, "silent for 200ms")
}

func TestTrust(t *testing.T) {
	server, other := serve(t), serve(t)
	c := New(Options{})
	mirror := parse(t, server+"/debian")
	mirror.User = url.UserPassword("operator", "secret")
	c.Trust(Trusted{URL: mirror})
	c.Trust(Trusted{URL: parse(t, other+"/open/")})

	// The first leaves an idle connection, which the others must not get.
	expect(t, c, server+"/debian/plum", Pin{}, "got /debian/plum [secret]")
	for _, path := range []string{
		"/plum", "/debian-private/plum", "/debian/../plum", "/debian/%2e%2e/plum", "/debian/..;/plum",
		"/debian/?to=/plum", "/debian/?to=" + other + "/plum",
	} {
		expect(t, c, server+path, Pin{}, refused)
	}
	expect(t, c, server+"/debian/?to="+other+"/open/plum", Pin{}, "got /open/plum []")
}

func TestProxy(t *testing.T) {
	server, proxy := serve(t), parse(t, serve(t))
	through := func(*url.URL) (*url.URL, error) { return proxy, nil }
	proxied := "got " + server + "/plum"
	expect(t, New(Options{Proxy: through}), server+"/plum", Pin{}, refused)
	expect(t, New(Options{Proxy: through, Allowed: loopback}), server+"/plum", Pin{}, proxied)

	c := New(Options{Proxy: through})
	c.Trust(Trusted{URL: parse(t, server)})
	expect(t, c, server+"/plum", Pin{}, proxied)
	c.Trust(Trusted{URL: parse(t, server), Direct: true})
	expect(t, c, server+"/plum", Pin{}, "got /plum")

	c = New(Options{})
	c.Trust(Trusted{URL: parse(t, server), Proxy: proxy})
	expect(t, c, server+"/plum", Pin{}, proxied)
}

func TestProxyVariables(t *testing.T) {
	t.Setenv("HTTP_PROXY", serve(t))
	t.Setenv("NO_PROXY", "direct.invalid")
	c := New(Options{})
	c.Trust(Trusted{URL: parse(t, "http://mirror.invalid")})
	expect(t, c, "http://mirror.invalid/plum", Pin{}, "got http://mirror.invalid/plum")
}

func TestTLS(t *testing.T) {
	server := httptest.NewUnstartedServer(http.HandlerFunc(echo))
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	defer server.Close()
	roots := x509.NewCertPool()
	roots.AddCert(server.Certificate())
	right, err := ParsePin(fmt.Sprintf("SHA256:%X", sha256.Sum256(server.Certificate().Raw)))
	if err != nil {
		t.Fatal(err)
	}
	wrong, err := ParsePin("sha256:" + strings.Repeat("0a:", 31) + "0a")
	if err != nil {
		t.Fatal(err)
	}

	expect(t, New(Options{Allowed: loopback}), server.URL, right, "unknown authority")
	c, plain := New(Options{Allowed: loopback, RootCAs: roots}), serve(t)
	expect(t, c, server.URL, Pin{}, "got /")
	expect(t, c, server.URL, right, "got /")
	expect(t, c, server.URL, wrong, "has the fingerprint")
	expect(t, c, plain, right, "needs an https address")
	expect(t, c, server.URL+"/?to="+plain, Pin{}, "without TLS")
}
