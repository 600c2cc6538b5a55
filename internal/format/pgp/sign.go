package pgp

import (
	"bytes"
	"crypto"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"io"
	"math/big"
	"time"

	"github.com/ProtonMail/go-crypto/openpgp"
	"github.com/ProtonMail/go-crypto/openpgp/packet"
)

// Numbers of RFC 4880.
const (
	tagSignature = 2
	tagUserID    = 13

	subpacketCreated         = 2
	subpacketKeyLifetime     = 9
	subpacketIssuer          = 16
	subpacketPreferredHashes = 21
	subpacketKeyFlags        = 27
	subpacketFingerprint     = 33

	hashSHA256 = 8
	hashSHA512 = 10
)

var be = binary.BigEndian

// Sign returns a detached, binary signature of what r yields, as RPM headers hold them.
func (k *Key) Sign(r io.Reader, now time.Time) ([]byte, error) {
	return k.sign(packet.SigTypeBinary, r, now, nil)
}

// SignArmored returns a detached, armored signature, as in Release.gpg and repomd.xml.asc.
func (k *Key) SignArmored(data []byte, now time.Time) ([]byte, error) {
	signature, err := k.Sign(bytes.NewReader(data), now)
	if err != nil {
		return nil, err
	}
	return armored(openpgp.SignatureType, signature), nil
}

// ClearSign returns text with its signature around it, as in InRelease. Blanks at the ends of
// lines are dropped, as the signature would not cover them.
func (k *Key) ClearSign(text []byte, now time.Time) ([]byte, error) {
	out := []byte(clearSignedStart + "\nHash: SHA256\n\n")
	var signed []byte
	for line := range bytes.SplitSeq(bytes.TrimSuffix(text, []byte("\n")), []byte("\n")) {
		line = bytes.TrimRight(line, " \t\r")
		signed = append(append(signed, line...), "\r\n"...)
		if bytes.HasPrefix(line, []byte("-")) {
			out = append(out, "- "...)
		}
		out = append(append(out, line...), '\n')
	}
	signature, err := k.sign(packet.SigTypeText, bytes.NewReader(signed[:len(signed)-2]), now, nil)
	if err != nil {
		return nil, err
	}
	return append(out, armored(openpgp.SignatureType, signature)...), nil
}

// sign returns a signature packet. The library's own marks subpackets as critical, the key's
// lifetime among them, and rpm refuses a critical subpacket that it does not act on.
func (k *Key) sign(kind packet.SignatureType, r io.Reader, now time.Time, subpackets []byte) ([]byte, error) {
	// A signature from before its key is invalid, and the clocks of a cluster differ.
	created := max(now.Unix(), k.public.CreationTime.Unix())
	hashed := be.AppendUint32([]byte{5, subpacketCreated}, uint32(created))
	hashed = append(append(hashed, 22, subpacketFingerprint, 4), k.public.Fingerprint...)
	hashed = append(hashed, subpackets...)
	body := []byte{4, byte(kind), byte(packet.PubKeyAlgoRSA), hashSHA256}
	body = append(be.AppendUint16(body, uint16(len(hashed))), hashed...)

	h := sha256.New()
	if _, err := io.Copy(h, r); err != nil {
		return nil, fmt.Errorf("read what to sign: %w", err)
	}
	h.Write(body)
	h.Write(be.AppendUint32([]byte{4, 0xff}, uint32(len(body))))
	digest := h.Sum(nil)
	raw, err := rsa.SignPKCS1v15(nil, k.secret, crypto.SHA256, digest)
	if err != nil {
		return nil, fmt.Errorf("sign: %w", err)
	}

	body = be.AppendUint64(append(body, 0, 10, 9, subpacketIssuer), k.public.KeyId)
	number := new(big.Int).SetBytes(raw)
	body = be.AppendUint16(append(body, digest[:2]...), uint16(number.BitLen()))
	return appendPacket(nil, tagSignature, append(body, number.Bytes()...)), nil
}

// appendPacket uses the old packet format, as GnuPG does.
func appendPacket(out []byte, tag byte, body []byte) []byte {
	return append(be.AppendUint16(append(out, 0x81|tag<<2), uint16(len(body))), body...)
}
