package outbound

import (
	"crypto/sha256"
	"crypto/tls"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
)

// Pin names the one certificate that a server must show, besides its being valid for the
// server's name. The zero value accepts any valid certificate.
type Pin struct {
	sha256 string
}

// ParsePin reads "sha256:HEX", with or without colons between the bytes. The empty text is
// the zero Pin.
func ParsePin(text string) (Pin, error) {
	if text == "" {
		return Pin{}, nil
	}
	digits, ok := strings.CutPrefix(strings.ToLower(text), "sha256:")
	digits = strings.ReplaceAll(digits, ":", "")
	if sum, err := hex.DecodeString(digits); !ok || err != nil || len(sum) != sha256.Size {
		return Pin{}, fmt.Errorf("the certificate fingerprint %.100q is not \"sha256:\" and 64 hex digits", text)
	}
	return Pin{digits}, nil
}

func (p Pin) check(state *tls.ConnectionState) error {
	if p == (Pin{}) {
		return nil
	}
	if state == nil || len(state.PeerCertificates) == 0 {
		return errors.New("a certificate fingerprint needs an https address")
	}
	if sum := sha256.Sum256(state.PeerCertificates[0].Raw); hex.EncodeToString(sum[:]) != p.sha256 {
		return fmt.Errorf("the server's certificate has the fingerprint sha256:%x, not sha256:%s", sum, p.sha256)
	}
	return nil
}
