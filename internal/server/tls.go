package server

import (
	"bytes"
	"crypto/tls"
	"errors"
	"log/slog"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"sync"
	"time"
)

// TLSConfig serves HTTP/2 and HTTP/1.1 with the certificate that the files hold at each handshake.
func TLSConfig(certFile, keyFile string, log *slog.Logger) (*tls.Config, error) {
	c := &certificate{certFile: certFile, keyFile: keyFile, log: log}
	if err := c.read(); err != nil {
		return nil, err
	}
	return &tls.Config{GetCertificate: c.get, MinVersion: tls.VersionTLS12, NextProtos: []string{"h2", "http/1.1"}}, nil
}

// certificate compares the content of its files, which costs far less than a handshake, and holds
// however they are replaced.
type certificate struct {
	certFile, keyFile string
	log               *slog.Logger

	mu        sync.Mutex
	cert, key []byte
	current   *tls.Certificate
}

// read returns an error only once for the same content.
func (c *certificate) read() error {
	cert, certErr := os.ReadFile(c.certFile)
	key, keyErr := os.ReadFile(c.keyFile)
	if c.current != nil && bytes.Equal(cert, c.cert) && bytes.Equal(key, c.key) {
		return nil
	}
	c.cert, c.key = cert, key
	if err := errors.Join(certErr, keyErr); err != nil {
		return err
	}
	pair, err := tls.X509KeyPair(cert, key)
	if err != nil {
		return err
	}
	if c.current != nil {
		c.log.Info("a new TLS certificate is in use", "expires", pair.Leaf.NotAfter)
	}
	c.current = &pair
	return nil
}

func (c *certificate) get(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if err := c.read(); err != nil {
		// This is also how it looks between the writing of one file and of the other.
		c.log.Warn("the TLS certificate's files cannot be used, so the previous one stays", "cause", err)
	}
	return c.current, nil
}

// insistOnTLS sends HSTS wherever the server's address is an https:// one. On localhost that would
// bind all other programs too.
func (s *Server) insistOnTLS(age time.Duration, next http.Handler) http.Handler {
	if age <= 0 {
		return next
	}
	policy := "max-age=" + strconv.FormatInt(int64(age/time.Second), 10)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if u, err := url.Parse(s.Base(r)); err == nil && u.Scheme == "https" && u.Hostname() != "localhost" {
			w.Header().Set("Strict-Transport-Security", policy)
		}
		next.ServeHTTP(w, r)
	})
}
