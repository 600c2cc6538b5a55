// Package identity asks those who vouch for users: an LDAP directory, an OpenID Connect provider,
// or a proxy in front of the server. What follows from their word is for package account.
package identity

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"
	"time"
)

// How long a source's word holds unless the operator says otherwise.
const (
	// DefaultDirectoryLease only matters while the directory cannot be asked.
	DefaultDirectoryLease = 24 * time.Hour
	// DefaultLease is for the sources that speak only when the user comes through them.
	DefaultLease = 30 * 24 * time.Hour
)

// trusting returns a configuration that trusts the authorities in a file, or else the system's.
func trusting(file string) (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if file == "" {
		return config, nil
	}
	text, err := os.ReadFile(file)
	if err != nil {
		return nil, err
	}
	// A byte-order mark would silently hide the certificate after it.
	if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(bytes.ReplaceAll(text, []byte("\uFEFF"), nil)) {
		return nil, fmt.Errorf("%s holds no certificate in PEM form", file)
	}
	return config, nil
}
