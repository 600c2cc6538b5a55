package rpm_test

import (
	"bytes"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"testing"
	"time"

	"github.com/ProtonMail/go-crypto/openpgp"
	"github.com/ProtonMail/go-crypto/openpgp/packet"

	"github.com/packhouse-build/packhouse/internal/format/pgp"
	"github.com/packhouse-build/packhouse/internal/format/rpm"
	"github.com/packhouse-build/packhouse/internal/format/rpm/rpmtest"
)

// signer returns a new key's signing function, and has rpm in dir trust the key.
func signer(t *testing.T, dir string, algorithm packet.PublicKeyAlgorithm) (rpm.SignFunc, *pgp.Ring) {
	config := &packet.Config{Algorithm: algorithm, RSABits: 2048, NonDeterministicSignaturesViaNotation: new(false)}
	key := must(openpgp.NewEntity("plum", "", "", config))
	var public bytes.Buffer
	if err := key.Serialize(&public); err != nil {
		t.Fatal(err)
	}
	ring := must(pgp.ReadRing(public.Bytes()))
	writeFile(t, dir, "key.asc", must(ring.Armored()))
	run(t, dir, "rpmkeys", "--import", "key.asc")
	return func(r io.Reader) ([]byte, error) {
		var signature bytes.Buffer
		err := openpgp.DetachSign(&signature, key, r, config)
		return signature.Bytes(), err
	}, ring
}

func TestSign(t *testing.T) {
	dir := t.TempDir()
	signRSA, rsaRing := signer(t, dir, packet.PubKeyAlgoRSA)
	signEd, edRing := signer(t, dir, packet.PubKeyAlgoEdDSA)
	old := []rpm.Entry{texts(rpm.TagPayloadDigest), texts(rpm.TagPayloadDigestAlt), numbers(rpm.TagPayloadDigestAlgo)}
	for name, c := range map[string]struct {
		data  []byte
		spans string
	}{
		"by rpmbuild": {rpmbuild(t, dir, plumSpec)["plum"], "header;"},
		"format 6":    {rpmtest.Package{Name: "plum", Format: 6, Files: plumFiles}.Bytes(t), "header;"},
		"format 3":    {rpmtest.Package{Name: "plum", Format: 3, Files: plumFiles}.Bytes(t), "header and payload;"},
		"before 4.14": {rpmtest.Package{Name: "plum", Files: plumFiles, Tags: old}.Bytes(t), "header;header and payload;"},
	} {
		before := must(rpm.Scan(bytes.NewReader(c.data)))
		for _, key := range []struct {
			sign rpm.SignFunc
			ring *pgp.Ring
		}{{signRSA, rsaRing}, {signEd, edRing}, {signRSA, rsaRing}} {
			var signed bytes.Buffer
			told := must(rpm.Sign(&signed, bytes.NewReader(c.data), key.sign))
			c.data = signed.Bytes()
			p := must(rpm.Scan(bytes.NewReader(c.data)))
			if told.HeaderEnd != p.HeaderEnd || p.Binary.Content != before.Binary.Content || p.Binary.HeaderMD5 != before.Binary.HeaderMD5 {
				t.Errorf("%s: %+v became %+v", name, before.Binary, p.Binary)
			}
			spans := ""
			for _, s := range must(p.Signatures()) {
				spans += fmt.Sprint(s.Span, ";")
				if _, err := key.ring.Verify(p.Signed(s, bytes.NewReader(c.data[p.HeaderEnd:])), s.Data, time.Time{}); err != nil {
					t.Errorf("%s: %v", name, err)
				}
			}
			writeFile(t, dir, "signed.rpm", c.data)
			if out := run(t, dir, "rpmkeys", "--define", "_pkgverify_level all", "-K", "signed.rpm"); spans != c.spans || !strings.Contains(out, "signatures OK") {
				t.Errorf("%s: signed are %s and rpm says %s", name, spans, out)
			}
		}
	}
}

func TestSignRefuses(t *testing.T) {
	sign, _ := signer(t, t.TempDir(), packet.PubKeyAlgoEdDSA)
	good := rpmtest.Package{Name: "plum", Files: plumFiles}.Bytes(t)
	for want, c := range map[string]struct {
		data []byte
		sign rpm.SignFunc
	}{
		"digest of the header is":          {bytes.Replace(good, []byte("for tests"), []byte("for pests"), 1), sign},
		"digest of the header and payload": {good[:len(good)-1], sign},
		"cannot be read twice":             {rpmtest.Package{Name: "plum", Format: 3}.Bytes(t), sign},
		"not a binary OpenPGP packet":      {good, func(io.Reader) ([]byte, error) { return []byte("-----BEGIN"), nil }},
		fs.ErrPermission.Error():           {good, func(io.Reader) ([]byte, error) { return nil, fs.ErrPermission }},
	} {
		_, err := rpm.Sign(io.Discard, bytes.NewBuffer(c.data), c.sign)
		wantError(t, "Sign", err, want)
	}
}
