package sshsig

import (
	"encoding/base64"
	"encoding/pem"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func keygen(t testing.TB, stdin string, args ...string) []byte {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "ssh-keygen", args...)
	cmd.Stdin, cmd.Env = strings.NewReader(stdin), []string{}
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("ssh-keygen %q: %v", args, err)
	}
	return out
}

// newKey returns the file of a private key, and the public key's line.
func newKey(t testing.TB, args ...string) (path, public string) {
	path = filepath.Join(t.TempDir(), "key")
	keygen(t, "", append(args, "-q", "-N", "", "-C", "a laptop", "-f", path)...)
	line, err := os.ReadFile(path + ".pub")
	if err != nil {
		t.Fatal(err)
	}
	return path, string(line)
}

func authorization(t testing.TB, path string) string {
	block, _ := pem.Decode(keygen(t, "(created): 1700000000", "-Y", "sign", "-f", path, "-n", "orchard", "-q"))
	return `keyId="alice",algorithm="ssh",headers="(created)",created=1700000000,signature="` + base64.StdEncoding.EncodeToString(block.Bytes) + `"`
}

func TestSignaturesOfSSHKeygen(t *testing.T) {
	for _, args := range []string{"-t ed25519", "-t ecdsa", "-t rsa -b 2048"} {
		path, public := newKey(t, strings.Fields(args)...)
		key, err := ParseKey([]byte(public))
		if err != nil || key.Text+" "+key.Comment+"\n" != public || !strings.Contains(string(keygen(t, "", "-lf", path)), " "+key.Fingerprint+" ") {
			t.Fatalf("%s: got %+v, %v", args, key, err)
		}
		claim, err := Parse(authorization(t, path))
		if err != nil || claim.Login != "alice" || claim.Fingerprint() != key.Fingerprint || !claim.Verify("orchard") || claim.Verify("other") {
			t.Fatalf("%s: got %+v, %v", args, claim, err)
		}
		if claim.Created++; claim.Verify("orchard") {
			t.Errorf("%s: the signature holds for another time", args)
		}
	}
}

func TestParseRefuses(t *testing.T) {
	path, _ := newKey(t, "-t", "ed25519")
	good := authorization(t, path)
	for text, want := range map[string]string{
		"":                                  "algorithm must be ssh",
		good + `,keyId="bob"`:               "given twice",
		good + strings.Repeat(" ", MaxSize): "longer than",
		strings.Replace(good, "(created)", "date", 1):           "headers (created)",
		strings.Replace(good, "1700000000", "noon", 1):          "not a number",
		strings.Replace(good, `signature="`, `signature="!`, 1): "not base64",
		strings.Replace(good, "U1NIU0lH", "AAAAAAAA", 1):        "not what ssh-keygen",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestParseKey(t *testing.T) {
	path, public := newKey(t, "-t", "ed25519")
	private, _ := os.ReadFile(path)
	_, weak := newKey(t, "-t", "rsa", "-b", "1024")
	keygen(t, "", "-s", path, "-I", "alice", path+".pub")
	certificate, _ := os.ReadFile(path + "-cert.pub")
	for line, want := range map[string]string{
		"":                           "not a public key",
		string(private):              "one line",
		public + public:              "one line",
		`from="192.0.2.1" ` + public: "options",
		weak:                         "2048 bits",
		string(certificate):          "the type must be",
	} {
		if _, err := ParseKey([]byte(line)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if key, err := ParseKey([]byte("\uFEFF" + strings.ReplaceAll(public, "\n", "\r\n\r\n"))); err != nil || key.Comment != "a laptop" {
		t.Errorf("a file from Windows: got %+v, %v", key, err)
	}
}

func FuzzParse(f *testing.F) {
	path, public := newKey(f, "-t", "ed25519")
	f.Add(authorization(f, path))
	f.Add(public)
	f.Fuzz(func(t *testing.T, text string) {
		if claim, err := Parse(text); err == nil && claim.Verify("a realm that nothing was signed for") {
			t.Errorf("%s holds for any realm", claim.Fingerprint())
		}
		if key, err := ParseKey([]byte(text)); err == nil {
			if again, err := ParseKey([]byte(key.Text)); err != nil || again.Fingerprint != key.Fingerprint {
				t.Errorf("%+v is read back as %+v, %v", key, again, err)
			}
		}
	})
}
