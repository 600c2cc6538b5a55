package pgp

import (
	"bytes"
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ProtonMail/go-crypto/openpgp"
	"github.com/ProtonMail/go-crypto/openpgp/packet"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var (
	born  = time.Now().Add(-time.Hour).Truncate(time.Second)
	ends  = born.AddDate(1, 0, 0)
	plum  = sync.OnceValue(func() *Key { return must(Generate("plum <plum@example.org>", born, ends)) })
	other = sync.OnceValue(func() *Key {
		return must(NewKey(must(rsa.GenerateKey(rand.Reader, 2048)), "fig", born, time.Time{}))
	})
)

const release = "Origin: plum\n- dashed\n-----BEGIN PGP SIGNATURE-----\n\nlast\n"

func TestRealToolsAccept(t *testing.T) {
	dir := t.TempDir()
	key := must(plum().Extend(born, ends.AddDate(1, 0, 0)))
	for name, data := range map[string][]byte{
		"key.gpg":     key.certificate,
		"key.asc":     key.Public(),
		"Release":     []byte(release),
		"Release.gpg": must(key.SignArmored([]byte(release), born)),
		"InRelease":   must(key.ClearSign([]byte(release), born)),
	} {
		must(0, os.WriteFile(filepath.Join(dir, name), data, 0o644))
	}
	for _, args := range [][]string{
		{"gpgv", "--homedir", dir, "--keyring", "./key.gpg", "Release.gpg", "Release"},
		{"gpgv", "--homedir", dir, "--keyring", "./key.gpg", "--output", "text", "InRelease"},
		{"cmp", "text", "Release"},
		{"rpmkeys", "--dbpath", filepath.Join(dir, "db"), "--import", "key.asc"},
	} {
		cmd := exec.CommandContext(t.Context(), args[0], args[1:]...)
		cmd.Dir = dir
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Errorf("%v: %v\n%s", args, err, out)
		}
	}
}

func TestExtendAndParse(t *testing.T) {
	later := ends.AddDate(2, 0, 0)
	extended := must(plum().Extend(born, later))
	got, was := must(ParseKey(extended.Secret(), extended.Public())).Info(), plum().Info()
	if got.Fingerprint != was.Fingerprint || !got.Expires.Equal(later) || !got.Certified.After(was.Certified) {
		t.Errorf("extended %+v to %+v", was, got)
	}
	if got.Bits != DefaultBits || got.Algorithm != "rsa" || got.UserID != "plum <plum@example.org>" {
		t.Errorf("info is %+v", got)
	}
	if _, err := ParseKey(other().Secret(), plum().Public()); err == nil {
		t.Error("halves of two keys made one")
	}
	if _, err := plum().Extend(born, born); err == nil {
		t.Error("a key ends as it is made")
	}
}

func TestReadRing(t *testing.T) {
	both := slices.Concat(plum().Public(), other().Public())
	for name, c := range map[string]struct {
		file []byte
		keys int
	}{
		"armored twice": {both, 2},
		"binary":        {slices.Concat(plum().certificate, other().certificate), 2},
		"indented":      {bytes.ReplaceAll(both, []byte("\n"), []byte("\r\n    ")), 2},
		"BOM and prose": {slices.Concat([]byte("\ufeffpub rsa\n"), both), 2},
		"written again": {must(must(ReadRing(both)).Armored()), 2},
		"empty":         {nil, 0},
		"a page":        {[]byte("<html>"), 0},
		"cut":           {both[:300], 0},
		"huge":          {make([]byte, MaxRingSize+1), 0},
	} {
		ring, err := ReadRing(c.file)
		if (err != nil) != (c.keys == 0) || err == nil && len(ring.Keys()) != c.keys {
			t.Errorf("%s: got %v, %v; want %d keys", name, ring, err, c.keys)
		}
	}
}

// signV3 follows RFC 4880, section 5.2.2.
func signV3(k *Key, data string, id byte) []byte {
	hashed := be.AppendUint32([]byte{0}, uint32(born.Unix()))
	h := v3Hashes[id].New()
	h.Write(append([]byte(data), hashed...))
	digest := h.Sum(nil)
	body := be.AppendUint64(append([]byte{3, 5}, hashed...), k.public.KeyId)
	body = be.AppendUint16(append(body, 1, id, digest[0], digest[1]), uint16(k.info.Bits))
	return appendPacket(nil, tagSignature, append(body, must(rsa.SignPKCS1v15(nil, k.secret, v3Hashes[id], digest))...))
}

func TestVerify(t *testing.T) {
	ring := must(ReadRing(plum().Public()))
	good := must(plum().Sign(strings.NewReader(release), born))
	foreign := must(other().Sign(strings.NewReader(release), born))
	wrong := must(plum().Sign(strings.NewReader("else"), born))
	for name, c := range map[string]struct {
		signature []byte
		now       time.Time
		want      error
	}{
		"binary":             {good, born, nil},
		"armored":            {armored(openpgp.SignatureType, good), born, nil},
		"one good of three":  {slices.Concat(foreign, wrong, good), born, nil},
		"after a future one": {append(appendPacket(nil, tagSignature, []byte{9, 9}), good...), born, nil},
		"version 3":          {signV3(plum(), release, hashSHA256), born, nil},
		"version 3, wrong":   {signV3(plum(), "else", hashSHA256), born, ErrBadSignature},
		"SHA-1":              {signV3(plum(), release, 2), born, ErrWeak},
		"unknown key":        {foreign, born, ErrUnknownKey},
		"other data":         {wrong, born, ErrBadSignature},
		"expired":            {good, ends.Add(time.Second), ErrExpired},
		"timeless":           {good, time.Time{}, nil},
	} {
		signer, err := ring.Verify(strings.NewReader(release), c.signature, c.now)
		if !errors.Is(err, c.want) || err == nil && signer.KeyID != plum().info.KeyID {
			t.Errorf("%s: got %q, %v; want %v", name, signer.KeyID, err, c.want)
		}
	}
	if _, err := ring.Verify(strings.NewReader(release), bytes.Repeat(good, MaxSignatures+1), born); err == nil {
		t.Error("too many signatures were accepted")
	}
	if s := must(ReadSignature(good)); s.Hash != crypto.SHA256 || s.KeyID != plum().info.KeyID || !s.Created.Equal(born) {
		t.Errorf("signature is %+v", s)
	}
}

func TestSubkeyAndRevocation(t *testing.T) {
	config := &packet.Config{Algorithm: packet.PubKeyAlgoEdDSA}
	entity := must(openpgp.NewEntity("pear", "", "", config))
	must(0, entity.AddSigningSubkey(config))
	var signature bytes.Buffer
	must(0, openpgp.DetachSign(&signature, entity, strings.NewReader(release), config))
	verify := func() (Info, error) {
		var public bytes.Buffer
		must(0, entity.Serialize(&public))
		return must(ReadRing(public.Bytes())).Verify(strings.NewReader(release), signature.Bytes(), time.Now())
	}
	if signer, err := verify(); err != nil || signer.KeyID != keyID(entity.PrimaryKey.KeyId) {
		t.Errorf("got %+v, %v", signer, err)
	}
	must(0, entity.RevokeSubkey(&entity.Subkeys[1], packet.KeyCompromised, "", config))
	if _, err := verify(); !errors.Is(err, ErrRevoked) {
		t.Errorf("with a revoked subkey, got %v", err)
	}
}

func TestVerifyClearSigned(t *testing.T) {
	ring := must(ReadRing(plum().Public()))
	message := string(must(plum().ClearSign([]byte(release), born)))
	if text, _, err := ring.VerifyClearSigned([]byte(message), born); err != nil || string(text) != release {
		t.Errorf("got %q, %v", text, err)
	}
	for name, bad := range map[string]string{
		"text before": "Origin: fig\n\n" + message,
		"text after":  message + "Origin: fig\n",
		"changed":     strings.Replace(message, "plum", "pear", 1),
		"cut":         message[:len(message)-100],
		"unsigned":    release,
	} {
		if text, _, err := ring.VerifyClearSigned([]byte(bad), born); err == nil || text != nil {
			t.Errorf("%s: got %q, %v", name, text, err)
		}
	}
}

func TestDebianArchiveKeys(t *testing.T) {
	ring := must(ReadRing(must(os.ReadFile("/usr/share/keyrings/debian-archive-keyring.gpg"))))
	if !slices.ContainsFunc(ring.Keys(), func(k Info) bool { return strings.Contains(k.UserID, "bookworm") }) {
		t.Errorf("no key for bookworm among %+v", ring.Keys())
	}
}

// FuzzVerify takes the key as an input too, as each process of a run makes its own.
func FuzzVerify(f *testing.F) {
	f.Add(other().certificate, signV3(other(), release, hashSHA256))
	f.Add(other().Public(), must(other().SignArmored([]byte(release), born)))
	f.Add(other().certificate, must(other().ClearSign([]byte(release), born)))
	f.Fuzz(func(t *testing.T, keys, data []byte) {
		ring, err := ReadRing(keys)
		if err != nil {
			ring = &Ring{}
		} else if len(ring.Keys()) == 0 {
			t.Error("an empty ring was read")
		}
		if _, err := ring.Verify(strings.NewReader("never signed"), data, born); err == nil {
			t.Error("a signature was forged")
		}
		if text, _, err := ring.VerifyClearSigned(data, born); err == nil && string(text) != release {
			t.Errorf("%q was never signed", text)
		}
	})
}
