package notify

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/mail"
	"net/netip"
	"net/url"
	"time"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"
)

// mailTime bounds each step of an exchange with the mail server, and filterTime its verdict on a mail.
const mailTime, filterTime = time.Minute, 5 * time.Minute

// errBrokenOff marks an exchange that ended in the middle of a mail, which may be that mail's doing.
var errBrokenOff = errors.New("the exchange broke off")

// MailServer is an SMTP server that takes all mail.
type MailServer struct {
	// RootCAs defaults to the host's certificate authorities.
	RootCAs *x509.CertPool

	url      *url.URL
	startTLS bool
	from     *mail.Address
}

// NewMailServer checks what an operator has given. Errors do not repeat the address, which may hold a password.
func NewMailServer(address, from string) (*MailServer, error) {
	u, err := url.Parse(address)
	if err != nil || u.Hostname() == "" || u.Scheme != "smtp" && u.Scheme != "smtps" || len(u.Path) > 1 {
		return nil, errors.New("the mail server's address must be smtp://[USER:PASSWORD@]HOST[:PORT], or the same with smtps")
	}
	m := &MailServer{url: u}
	switch ip, _ := netip.ParseAddr(u.Hostname()); {
	case u.RawQuery == "":
		m.startTLS = u.Scheme == "smtp" && u.Hostname() != "localhost" && !ip.IsLoopback()
	case u.Scheme == "smtp" && (u.RawQuery == "starttls=yes" || u.RawQuery == "starttls=no"):
		m.startTLS = u.RawQuery == "starttls=yes"
	default:
		return nil, errors.New("the only parameter of a mail server's address is starttls=yes or starttls=no, with smtp")
	}
	if m.from = parseMailbox(from); m.from == nil {
		return nil, fmt.Errorf("the sender must be one mail address, such as \"Builds <builds@example.org>\", not %.100q", from)
	}
	return m, nil
}

func (m *MailServer) String() string {
	return m.url.Scheme + "://" + m.hostPort() + ", from " + m.from.Address
}

func (m *MailServer) hostPort() string {
	port := "25"
	if m.url.Scheme == "smtps" {
		port = "465"
	}
	return net.JoinHostPort(m.url.Hostname(), cmp.Or(m.url.Port(), port))
}

// connect returns a client that has said who it is, and lasts until ctx ends.
func (m *MailServer) connect(ctx context.Context, name string) (c *smtp.Client, err error) {
	ctx, cut := context.WithCancel(ctx)
	defer time.AfterFunc(mailTime, cut).Stop()
	conn, err := dial(ctx, m.hostPort())
	if err != nil {
		return nil, err
	}
	secure := &tls.Config{ServerName: m.url.Hostname(), RootCAs: m.RootCAs, MinVersion: tls.VersionTLS12}
	switch {
	case m.url.Scheme == "smtps":
		c = smtp.NewClient(tls.Client(conn, secure))
	case m.startTLS:
		if c, err = smtp.NewClientStartTLS(conn, secure); err != nil {
			return nil, err
		}
	default:
		c = smtp.NewClient(conn)
	}
	c.CommandTimeout, c.SubmissionTimeout = mailTime, filterTime
	if err := c.Hello(name); err != nil || m.url.User == nil {
		return c, err
	}
	password, _ := m.url.User.Password()
	if c.SupportsAuth(sasl.Login) && !c.SupportsAuth(sasl.Plain) {
		return c, c.Auth(sasl.NewLoginClient(m.url.User.Username(), password))
	}
	return c, c.Auth(sasl.NewPlainClient("", m.url.User.Username(), password))
}

// hand gives the server one mail. A refusal is of that mail alone, while after an error no other would fare better.
func (m *MailServer) hand(c *smtp.Client, to string, text []byte) (refusal *smtp.SMTPError, err error) {
	if err := c.Mail(m.from.Address, nil); err != nil {
		return nil, fmt.Errorf("the sender %s: %w", m.from.Address, err)
	}
	var data *smtp.DataCommand
	if err = c.Rcpt(to, nil); err == nil {
		data, err = c.Data()
	}
	if err == nil {
		_, err = data.Write(text)
	}
	if err == nil {
		err = data.Close()
	}
	// These two speak of the session: the server is closing it, or wants a login.
	const closing, loginNeeded = 421, 530
	switch refusal, answered := errors.AsType[*smtp.SMTPError](err); {
	case answered && refusal.Code != closing && refusal.Code != loginNeeded:
		return refusal, c.Reset()
	case err != nil && !answered:
		return nil, fmt.Errorf("%w: %w", errBrokenOff, err)
	}
	return nil, err
}
