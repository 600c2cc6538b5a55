package oscrc_test

import (
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/oscrc"
)

const config = "\uFEFF[general]\r\napiurl = http://127.0.0.1:8080/\r\n" + `
# a comment
[http://127.0.0.1:8080]
User = plum
pass = a=b:c

[build.example]
aliases = work, w
user: fig
pass = QlpoOTFBWSZTWcD45EAAAAGBgAIgUAAgACGaaDNNMrxdyRThQkMD45EA
credentials_mgr_class = osc.credentials.ObfuscatedConfigFileCredentialsManager

[https://keyring.example]
user = pear
credentials_mgr_class = osc.credentials.KeyringCredentialsManager

[https://damaged.example]
passx = !!!
`

func TestFind(t *testing.T) {
	for server, want := range map[string]oscrc.Login{
		"":                        {URL: "http://127.0.0.1:8080", User: "plum", Password: "a=b:c"},
		"w":                       {URL: "https://build.example", User: "fig", Password: "ripe"},
		"https://keyring.example": {URL: "https://keyring.example", User: "pear"},
		"http://other.example/":   {URL: "http://other.example"},
	} {
		if got, err := oscrc.Find(config, server); got != want || err != nil {
			t.Errorf("Find(%q) = %+v, %v", server, got, err)
		}
	}
	if _, err := oscrc.Find(config, "damaged.example"); err == nil {
		t.Error("a damaged password was accepted")
	}
}

func FuzzFind(f *testing.F) {
	f.Add(config, "w")
	f.Fuzz(func(t *testing.T, text, server string) {
		if login, err := oscrc.Find(text, server); err == nil && len(login.Password) > oscrc.MaxSize {
			t.Errorf("a password of %d bytes", len(login.Password))
		}
	})
}
