package e2e

import (
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/fixture/authority"
	"github.com/packhouse-build/packhouse/internal/fixture/osc"
	"github.com/packhouse-build/packhouse/internal/fixture/slapd"
)

// testSecureServer runs a server of its own, with a private authority's certificate and a directory.
func testSecureServer(t *testing.T, binary string) {
	dir, ca, directory := t.TempDir(), authority.New(t), slapd.New(t)
	cert, key := ca.Issue(dir)
	data, secret, o := filepath.Join(dir, "data"), filepath.Join(dir, "secret"), directory.Options()
	write := func(file, text string, flag int) {
		f, err := os.OpenFile(file, os.O_CREATE|os.O_WRONLY|flag, 0o600)
		if err == nil {
			defer f.Close()
			_, err = f.WriteString(text)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	write(secret, "\uFEFF"+o.Password+"\r\n", 0)
	directory.AddPerson("carol", "Carol")
	directory.SetGroup("operators", "Carol")
	serve := []string{"serve", "--data", data, "--listen", "127.0.0.1:0", "--workers", "0", "--tls-cert", cert, "--tls-key", key}
	refused, _ := exec.Command(binary, append(serve, "--ldap-user-base", o.UserBase)...).CombinedOutput()
	wantAll(t, string(refused), "--ldap-user-base needs --ldap-url")
	server := start(t, exec.Command(binary, append(serve,
		"--ldap-url", directory.SecureURL, "--ldap-ca-file", o.CAFile, "--ldap-bind-dn", o.BindDN, "--ldap-password-file", secret, "--ldap-timeout", "1m",
		"--ldap-user-base", o.UserBase, "--ldap-group-base", o.GroupBase, "--ldap-admin-group", "operators")...))
	address := server.await(t, `Packhouse is at (https://\S+) `)

	osc.Each(t, func(t *testing.T, v osc.Version) {
		// osc 1.x cannot check a certificate against an IP address.
		c := v.Login(t, strings.Replace(address, "127.0.0.1", "localhost", 1), "carol", slapd.Password("carol"))
		write(filepath.Join(c.Home, ".config/osc/oscrc"), "cafile = "+ca.File+"\n", os.O_APPEND)
		wantAll(t, c.Run("meta", "user", "carol"), "<globalrole>Admin</globalrole>")
	})

	// Each call has a new connection.
	get := func(trusted *authority.Authority, path string) string {
		t.Helper()
		transport := &http.Transport{TLSClientConfig: trusted.Trust(), ForceAttemptHTTP2: true}
		defer transport.CloseIdleConnections()
		r, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, address+path, nil)
		r.SetBasicAuth("carol", slapd.Password("carol"))
		response, err := transport.RoundTrip(r)
		if err != nil {
			return err.Error()
		}
		defer response.Body.Close()
		body, _ := io.ReadAll(response.Body)
		return strings.Join([]string{response.Proto, response.Status, response.Header.Get("Strict-Transport-Security"), response.Header.Get("Set-Cookie"), string(body)}, " ")
	}
	wantAll(t, get(ca, "/person/carol"), "HTTP/2.0 200 OK max-age=15552000 ", "; Secure")

	token := strings.TrimSpace(run(t, binary, "admin", "token", "--data", data))
	worker := func(name string, env ...string) *process {
		cmd := exec.Command(binary, "worker", "--server", address, "--name", name, "--slots", "1", "--data", filepath.Join(dir, name))
		cmd.Env = append(append(os.Environ(), "PACKHOUSE_TOKEN="+token), env...)
		return start(t, cmd)
	}
	worker("doubting").await(t, "unknown authority")
	worker("trusting", "SSL_CERT_FILE="+ca.File)
	for deadline := time.Now().Add(patience); !strings.Contains(get(ca, "/worker/_status"), "trusting"); time.Sleep(100 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the worker has not come")
		}
	}

	password := strings.TrimSpace(run(t, binary, "admin", "password", "--data", data))
	host, _ := os.Hostname()
	log := get(ca, "/packhouse/v1/audit?user=_system")
	wantAll(t, log, "@"+host+`","request_id":"","user":"_system","action":"password.change"`, `"action":"worker_token.add"`)
	if strings.Contains(log, password) || strings.Contains(log, token) {
		t.Errorf("the log has a secret: %s", log)
	}

	write(cert, "half written", os.O_TRUNC)
	wantAll(t, get(ca, "/about"), "200 OK")
	server.await(t, "the previous one stays")
	next := authority.New(t)
	next.Issue(dir)
	wantAll(t, get(next, "/about"), "200 OK")
	wantAll(t, get(ca, "/about"), "unknown authority")
}
