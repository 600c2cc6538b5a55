// Package sshsig reads the HTTP authorization in which osc signs the time with an SSH key, and
// the public keys that such a signature is checked against.
package sshsig

import (
	"bytes"
	"crypto/rsa"
	"encoding/base64"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/hiddeco/sshsig"
	"golang.org/x/crypto/ssh"
)

// Limits on keys and signatures.
const (
	// MaxSize bounds a key's line and an authorization, in bytes.
	MaxSize    = 8 << 10
	MinRSABits = 2048
)

// Scheme is the first word of the challenge and of its answer.
const Scheme = "Signature"

const signedHeaders = "(created)"

// Challenge returns the WWW-Authenticate header that asks for a signature. realm holds no quote.
func Challenge(realm string) string {
	return Scheme + ` realm="` + realm + `",headers="` + signedHeaders + `"`
}

// Claim is an authorization that has been read, but not verified.
type Claim struct {
	Login string
	// Created is the time that is signed, in Unix seconds.
	Created   int64
	signature *sshsig.Signature
}

// Parse reads what follows Scheme in an Authorization header.
func Parse(text string) (*Claim, error) {
	if len(text) > MaxSize {
		return nil, fmt.Errorf("it is longer than %d bytes", MaxSize)
	}
	// No value can hold a comma or a quote.
	params := map[string]string{}
	for param := range strings.SplitSeq(text, ",") {
		name, value, _ := strings.Cut(strings.TrimSpace(param), "=")
		if _, seen := params[name]; seen {
			return nil, fmt.Errorf("%.20q is given twice", name)
		}
		params[name] = strings.Trim(value, `"`)
	}
	if params["algorithm"] != "ssh" || params["headers"] != signedHeaders {
		return nil, fmt.Errorf("algorithm must be ssh, and headers %s", signedHeaders)
	}
	created, err := strconv.ParseInt(params["created"], 10, 64)
	if err != nil {
		return nil, errors.New("created is not a number")
	}
	blob, err := base64.StdEncoding.DecodeString(params["signature"])
	if err != nil {
		return nil, errors.New("signature is not base64")
	}
	signature, err := sshsig.ParseSignature(blob)
	if err != nil {
		return nil, errors.New("signature is not what ssh-keygen -Y sign makes")
	}
	return &Claim{params["keyId"], created, signature}, nil
}

// Fingerprint is that of the key which the claim says it is signed with.
func (c *Claim) Fingerprint() string { return ssh.FingerprintSHA256(c.signature.PublicKey) }

// Verify reports whether that key has signed Created for realm. Whose key it is, is for the
// caller to know.
func (c *Claim) Verify(realm string) bool {
	message := strings.NewReader(signedHeaders + ": " + strconv.FormatInt(c.Created, 10))
	return sshsig.Verify(message, c.signature, c.signature.PublicKey, c.signature.HashAlgorithm, realm) == nil
}

// Key is a public key.
type Key struct {
	// Text is its type and its base64, as in a .pub file.
	Text                 string
	Comment, Fingerprint string
}

// ParseKey reads a .pub file. Its errors do not quote it, as it may be a private key.
func ParseKey(line []byte) (Key, error) {
	line = bytes.TrimSpace(bytes.TrimPrefix(line, []byte("\uFEFF")))
	if len(line) > MaxSize || bytes.ContainsAny(line, "\r\n") {
		return Key{}, fmt.Errorf("a public key is one line of at most %d bytes", MaxSize)
	}
	key, comment, options, _, err := ssh.ParseAuthorizedKey(line)
	if err != nil {
		return Key{}, errors.New("it is not a public key in OpenSSH's format")
	}
	if len(options) > 0 {
		return Key{}, errors.New("the options of authorized_keys would have no effect")
	}
	if err := checkStrength(key); err != nil {
		return Key{}, err
	}
	return Key{string(bytes.TrimSpace(ssh.MarshalAuthorizedKey(key))), comment, ssh.FingerprintSHA256(key)}, nil
}

func checkStrength(key ssh.PublicKey) error {
	switch key.Type() {
	case ssh.KeyAlgoED25519, ssh.KeyAlgoSKED25519, ssh.KeyAlgoECDSA256, ssh.KeyAlgoECDSA384, ssh.KeyAlgoECDSA521, ssh.KeyAlgoSKECDSA256:
		return nil
	case ssh.KeyAlgoRSA:
		if key.(ssh.CryptoPublicKey).CryptoPublicKey().(*rsa.PublicKey).N.BitLen() < MinRSABits {
			return fmt.Errorf("an RSA key needs %d bits or more", MinRSABits)
		}
		return nil
	}
	return fmt.Errorf("the type must be Ed25519, ECDSA or RSA, not %s", key.Type())
}
