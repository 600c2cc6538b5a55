package pgp

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/ProtonMail/go-crypto/openpgp/armor"
)

const (
	armorStart       = "-----BEGIN PGP "
	clearSignedStart = armorStart + "SIGNED MESSAGE-----"
)

// armored includes the CRC-24 line, without which gpgv 2.2 and rpm fail.
func armored(kind string, data []byte) []byte {
	var out bytes.Buffer
	// Writing to a buffer cannot fail.
	w, _ := armor.EncodeWithChecksumOption(&out, kind, nil, true)
	_, _ = w.Write(data)
	_ = w.Close()
	return append(out.Bytes(), '\n')
}

// dearmor returns the packets of every armored block in data, or data itself if it is binary.
// It allows for the indentation that a key gets inside XML.
func dearmor(data []byte) ([]byte, error) {
	if len(data) > 0 && data[0]&0x80 != 0 && !bytes.HasPrefix(data, []byte("\ufeff")) {
		return data, nil
	}
	var packets []byte
	for _, part := range bytes.Split(data, []byte(armorStart))[1:] {
		text := []byte(armorStart)
		for line := range bytes.Lines(part) {
			text = append(append(text, bytes.TrimSpace(line)...), '\n')
		}
		block, err := armor.Decode(bytes.NewReader(text))
		if err != nil {
			return nil, fmt.Errorf("damaged OpenPGP armor: %w", err)
		}
		body, err := io.ReadAll(block.Body)
		if err != nil {
			return nil, fmt.Errorf("damaged OpenPGP armor: %w", err)
		}
		packets = append(packets, body...)
	}
	if len(packets) == 0 {
		return nil, errors.New("not OpenPGP data")
	}
	return packets, nil
}
