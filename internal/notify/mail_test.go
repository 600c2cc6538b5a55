package notify_test

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io"
	"log/slog"
	"maps"
	"mime"
	"mime/quotedprintable"
	"net"
	"net/http/httptest"
	"net/mail"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/fixture/keys"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/notify"
	"github.com/packhouse-build/packhouse/internal/seal"
	"github.com/packhouse-build/packhouse/internal/server"
	"github.com/packhouse-build/packhouse/internal/web/webtest"
)

// postOffice is an SMTP server that takes mail only over TLS, and after a login.
type postOffice struct {
	t       *testing.T
	address string
	roots   *x509.CertPool

	mu   sync.Mutex
	down bool
	// refusals are the codes with which some recipients are answered.
	refusals map[string]int
	mails    []letter
}

type letter struct {
	to, raw, body string
	mail.Header
}

// openPostOffice takes the scheme smtp, for STARTTLS, or smtps.
func openPostOffice(t *testing.T, scheme string) *postOffice {
	// It is here for its certificate.
	certified := httptest.NewTLSServer(nil)
	certified.Close()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	p := &postOffice{t: t, address: scheme + "://packhouse:s%40lt@" + listener.Addr().String(), roots: x509.NewCertPool(), refusals: map[string]int{}}
	p.roots.AddCert(certified.Certificate())
	office := smtp.NewServer(smtp.BackendFunc(func(*smtp.Conn) (smtp.Session, error) { return &visit{postOffice: p}, nil }))
	office.TLSConfig, office.MaxLineLength = certified.TLS, 1000
	if listener = (door{listener, p}); scheme == "smtps" {
		listener = tls.NewListener(listener, certified.TLS)
	} else {
		p.address += "?starttls=yes"
	}
	go func() { _ = office.Serve(listener) }()
	t.Cleanup(func() { _ = office.Close() })
	return p
}

// door hangs up on every caller while the office is down. Closing the port could lose it to another test.
type door struct {
	net.Listener
	office *postOffice
}

func (d door) Accept() (net.Conn, error) {
	for {
		conn, err := d.Listener.Accept()
		var down bool
		if d.office.with(func() { down = d.office.down }); err != nil || !down {
			return conn, err
		}
		conn.Close()
	}
}

func (p *postOffice) with(fn func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	fn()
}

func (p *postOffice) server() *notify.MailServer {
	m, err := notify.NewMailServer(p.address, "Builds <builds@example.org>")
	if err != nil {
		p.t.Fatal(err)
	}
	m.RootCAs = p.roots
	return m
}

type visit struct {
	*postOffice
	known bool
	to    []string
}

func (*visit) AuthMechanisms() []string { return []string{sasl.Plain} }
func (v *visit) Reset()                 { v.to = nil }
func (*visit) Logout() error            { return nil }

func (v *visit) Auth(string) (sasl.Server, error) {
	return sasl.NewPlainServer(func(_, user, password string) error {
		if v.known = user == "packhouse" && password == "s@lt"; !v.known {
			return smtp.ErrAuthFailed
		}
		return nil
	}), nil
}

func (v *visit) Mail(from string, _ *smtp.MailOptions) error {
	if !v.known || from != "builds@example.org" {
		return smtp.ErrAuthRequired
	}
	return nil
}

func (v *visit) Rcpt(to string, _ *smtp.RcptOptions) (err error) {
	v.with(func() {
		if code := v.refusals[to]; code != 0 {
			err = &smtp.SMTPError{Code: code, Message: "not for " + to}
		}
	})
	v.to = append(v.to, to)
	return err
}

func (v *visit) Data(r io.Reader) error {
	raw, readErr := io.ReadAll(r)
	m, err := mail.ReadMessage(strings.NewReader(string(raw)))
	if err = errors.Join(readErr, err); err != nil {
		return err
	}
	body, err := io.ReadAll(quotedprintable.NewReader(m.Body))
	v.with(func() {
		v.mails = append(v.mails, letter{strings.Join(v.to, ","), string(raw), strings.ReplaceAll(string(body), "\r\n", "\n"), m.Header})
	})
	return err
}

// mails returns those that have come, once that many are left waiting. They have to be for those recipients.
func (s scene) mails(waiting int64, recipients ...string) (all []letter) {
	s.t.Helper()
	s.Check(s.Notifications.Dispatch(s.t.Context()))
	s.until("the mail is out", func() bool { return s.status().Mail.Waiting == waiting })
	s.post.with(func() { all, s.post.mails = s.post.mails, nil })
	var got []string
	for _, m := range all {
		got = append(got, strings.TrimSuffix(m.to, "@example.org"))
	}
	if !slices.Equal(got, recipients) {
		s.t.Fatalf("mail has gone to %q, want %q: %v", got, recipients, all)
	}
	return all
}

func (s scene) address(login, name, email string) {
	s.Check(s.Accounts.Update(s.t.Context(), account.System, login, account.Change{RealName: &name, Email: &email}))
}

func testMail(s scene) {
	const sneaky = "\r\nBcc: eve@example.org\r\n\r\n"
	s.address("alice", "Ålice \"A\""+sneaky+strings.Repeat("é", 90), "alice@example.org")
	s.address("carol", "", "carol@example.org"+sneaky)
	s.project("mail", person("alice", "maintainer")+person("carol", "maintainer"))
	id := s.submit("bob", "quince", "mail", "<description>Süß\n.\nBcc: eve@example.org\n"+strings.Repeat("long ", 400)+"</description>")
	s.comment("bob", "request/"+id, "Subject: other"+sneaky+"MAIL FROM:<eve@example.org>")
	got := s.mails(0, "alice", "alice")
	site.WantExactly(s.t, strings.Join(slices.Sorted(maps.Keys(got[0].Header)), " "), "Auto-Submitted Content-Transfer-Encoding Content-Type Date From In-Reply-To "+
		"Message-Id Mime-Version Precedence References Subject To X-Obs-Event-Type X-Obs-Request-Action-Source X-Obs-Request-Action-Target "+
		"X-Obs-Request-Action-Type X-Obs-Request-Creator X-Obs-Request-Id X-Obs-Request-State X-Obs-Url")
	subject, err := new(mime.WordDecoder).DecodeHeader(got[0].Get("Subject"))
	s.Check(err)
	site.WantExactly(s.t, subject, "Request "+id+" created by bob (submit mail/quince)")
	site.WantAll(s.t, got[0].body, base+"/request/show/"+id, "Süß\n.\nBcc: eve", "submit: home:bob/quince -> mail/quince", "because you are a maintainer of the target")
	site.WantAll(s.t, got[1].body, "Subject: other\nBcc: eve")
	to, err := got[1].AddressList("To")
	if s.Check(err); len(to) != 1 || !strings.HasPrefix(to[0].Name, `Ålice "A" Bcc: eve`) || got[1].Get("Bcc") != "" || got[1].Get("References") != got[0].Get("References") {
		s.t.Errorf("the second mail is:\n%s", got[1].raw)
	}
	webtest.Visit(s.t, s.Site, "carol").Open("/my/subscriptions").Want("no valid address")

	// A group's address takes the place of its members', but only for what anybody may read.
	s.address("carol", "", "carol@example.org")
	s.group("packers", "packers@example.org", admin, "carol")
	s.project("list", `<group groupid="packers" role="maintainer"/>`)
	s.comment(admin, "project/list", "For all")
	site.WantAll(s.t, s.mails(0, "packers")[0].body, "the group packers is a maintainer", "/groups/packers/subscriptions")
	s.project("list", hidden+`<group groupid="packers" role="maintainer"/>`)
	s.comment(admin, "project/list", "For us")
	s.mails(0, "carol")
}

func testMailOutage(s scene) {
	s.project("outage", hidden+person("alice", "maintainer")+person("carol", "maintainer"))
	s.post.with(func() { s.post.down = true })
	for _, text := range []string{"one", "two", "three"} {
		s.comment(admin, "project/outage", "Number "+text)
	}
	s.mails(6)
	s.until("the problem is known", func() bool { return s.status().Mail.Problem != "" })
	operator := webtest.Visit(s.t, s.Site, admin)
	status := operator.Open("/").Want("cannot send mails").Click("See why.").Want("connect to the mail server", "6 messages wait").WantNone("s%40lt", "s@lt")
	webtest.Visit(s.t, s.Site, "bob").Open("/").WantNone("cannot send")

	// carol loses her role while her mail waits.
	s.project("outage", hidden+person("alice", "maintainer"))
	s.post.with(func() { s.post.down = false })
	status.Form("Try again now").Send()
	for i, m := range s.mails(0, "alice", "alice", "alice") {
		site.WantAll(s.t, m.body, "Number "+[]string{"one", "two", "three"}[i])
	}
	s.until("the problem is over", func() bool { return s.status().Mail.Problem == "" })

	// A mail that is refused or put off holds up no other.
	s.address("bob", "", "bob@example.org")
	s.post.with(func() { s.post.refusals["alice@example.org"], s.post.refusals["bob@example.org"] = 550, 451 })
	s.project("refusals", person("alice", "maintainer")+person("bob", "bugowner")+person("carol", "bugowner"))
	s.comment(admin, "project/refusals", "Hello")
	s.mails(1, "carol")
	operator.Open("/admin/notifications").Want("failed To alice", "550", "waiting To bob", "451")
	s.post.with(func() { clear(s.post.refusals) })
	s.Must(admin, "POST /packhouse/v1/outlets/retry", "")
	s.mails(0, "alice", "bob")

	// A server that refuses all is a problem, and nothing is thrown away while it lasts.
	s.post.with(func() {
		s.post.refusals = map[string]int{"alice@example.org": 554, "bob@example.org": 554, "carol@example.org": 554}
	})
	s.comment(admin, "project/refusals", "Relayed")
	s.mails(0)
	s.until("the problem is known", func() bool { return strings.Contains(s.status().Mail.Problem, "were all refused") })
	s.Check(s.Notifications.Prune(s.t.Context(), time.Now().Add(2*notify.DeliveryTime)))
	s.post.with(func() { clear(s.post.refusals) })
	s.Must(admin, "POST /packhouse/v1/outlets/retry", "")
	s.mails(0, "alice", "bob", "carol")
}

func testBuilds(s scene) {
	s.project("builds", closed+person("alice", "maintainer")+person("bob", "bugowner")+site.Repository)
	s.news("alice")
	s.Commit(admin, "builds/plum", "plum.spec", site.Spec("plum"))
	s.Take("w:1").Log(strings.Repeat("early\n", 40) + "plum.c:3: \x1b[31merror\x1b[0m: no stone\xff\n").Fail("exit 1")
	s.wantNews("alice", "build_fail, as you are a maintainer")
	got := s.mails(0, "alice", "bob")
	site.WantExactly(s.t, got[0].Get("Subject")+" "+got[0].Get("X-OBS-Package"), "Build failure of builds/plum in standard/x86_64 builds/plum")
	site.WantAll(s.t, got[0].body, "plum.c:3: error: no stone", base+"/package/live_build_log/builds/plum/standard/x86_64")
	// A bugowner may not read closed sources, which a log quotes.
	site.WantNone(s.t, got[1].body, "stone")

	s.Must(admin, "POST /build/builds?cmd=rebuild", "")
	s.Take("w:1").Fail("exit 1")
	s.wantNews("alice")
	s.Commit(admin, "builds/plum", "plum.spec", site.Spec("plum", "# mended"))
	s.Take("w:1").Fail("exit 1")
	s.wantNews("alice", "build_fail, as you are a maintainer")
	s.mails(0, "alice", "bob")
	s.Await("builds", "plum=failed")
}

func TestMailOutlastsARestart(t *testing.T) {
	t.Setenv(seal.MasterKeyVariable, strings.Repeat("5a", 32))
	post := openPostOffice(t, "smtps")
	post.with(func() { post.down = true })
	o := server.Options{Storage: server.Storage{Database: dbtest.Postgres(t)}, Outlets: notify.Outlets{Mail: post.server()}}
	t.Run("before", func(t *testing.T) {
		s := scene{site.Open(t, o), t, post}
		s.address("alice", "", "alice@example.org")
		s.comment("bob", "project/home:alice", "Queued")
		s.mails(1)
		// The server stops before it has looked at this one.
		s.Notifications.Close()
		s.comment("bob", "project/home:alice", "Only stored")
	})
	post.with(func() { post.down = false })
	o.Data, o.Log, o.NewSecret = t.TempDir(), slog.New(slog.DiscardHandler), keys.Source()
	again, err := server.Open(t.Context(), o)
	if err != nil {
		t.Fatal(err)
	}
	defer again.Close()
	var got []letter
	scene{t: t}.until("both have come", func() bool {
		post.with(func() { got = post.mails })
		return len(got) >= 2
	})
	site.WantAll(t, got[0].body, "Queued")
	site.WantAll(t, got[1].body, "Only stored")
}

func TestWhatAnOperatorGivesIsChecked(t *testing.T) {
	mailError := func(address, from string) error {
		_, err := notify.NewMailServer(address, from)
		return err
	}
	busError := func(address, prefix string) error {
		_, err := notify.NewBroker(address, "pubsub", prefix, "")
		return err
	}
	for want, err := range map[string]error{
		"must be smtp://":  mailError("http://me:sesame@example.org", "a@example.org"),
		"starttls=yes":     mailError("smtps://me:sesame@example.org?starttls=no", "a@example.org"),
		"one mail address": mailError("smtp://me:sesame@example.org", "a@example.org, b@example.org"),
		"must be amqp://":  busError("amqp://me:sesame@example.org:port", "obs"),
		`not "obs.#"`:      busError("amqp://me:sesame@example.org", "obs.#"),
	} {
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "sesame") {
			t.Errorf("got %v, want %q and no password", err, want)
		}
	}
}
