package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/seal"
	"github.com/packhouse-build/packhouse/internal/server"
	"github.com/packhouse-build/packhouse/internal/upkeep"
)

func TestUpkeepCommands(t *testing.T) {
	keep := upkeep.DefaultRetention
	keep.Uploads = 0
	s := site.Open(t, server.Options{UpkeepOptions: server.UpkeepOptions{Retention: keep}})
	s.Commit("alice", "home:alice/plum", "README", "Plums.")
	s.Must("alice", "PUT /source/home:alice/plum/draft?rev=upload", "Not yet.")
	dir := t.TempDir()
	admin := func(line, failure string, parts ...string) string {
		t.Helper()
		var out strings.Builder
		cmd := rootCommand()
		cmd.SetArgs(append([]string{"admin", "--data", s.Data()}, strings.Fields(strings.ReplaceAll(line, "DIR", dir))...))
		cmd.SetOut(&out)
		cmd.SetErr(&out)
		if err := cmd.ExecuteContext(t.Context()); (err == nil) != (failure == "") || err != nil && !strings.Contains(err.Error(), failure) {
			t.Errorf("%s: got %v, want %q", line, err, failure)
		}
		site.WantAll(t, out.String(), parts...)
		return out.String()
	}
	admin("check --data DIR", "holds no Packhouse")
	admin("gc --dry-run", "", "Would remove 1 abandoned upload.")
	site.WantNone(t, admin("gc --dry-run --keep-uploads forever", ""), "upload")
	admin("gc --gc-grace 0s", "a server is running")

	var made upkeep.BackedUp
	s.Check(json.Unmarshal([]byte(admin("backup DIR/backups --json", "")), &made))
	admin("export DIR/backups", "is not empty", "a server is running")
	admin("rotate-key", "", seal.MasterKeyFile+"."+made.Keys[0])
	s.Get("alice", "/source/home:alice/_pubkey")
	admin("backup DIR/backups --keep 2", "", "2 blobs")
	admin("backups DIR/backups", "", made.Name)
	admin("restore DIR/backups", "another Packhouse is using")
	admin("restore DIR/backups "+made.Name+" --data DIR/restored", "", "put the master key "+made.Keys[0]+" into")
	admin("import DIR/backups --data DIR/restored", "the database is not empty")

	id := blob.Sum([]byte("Plums."))
	s.Check(os.Remove(filepath.Join(s.Data(), "blobs", string(id[:2]), string(id))))
	admin("check --json", "found damage in 3 places", `{"project":"home:alice","package":"plum","what":"revision 1, file README"`, `"damaged":3}`)
	admin("export DIR/export", "it lacks 1 damaged blob")
	admin("check --repair-from DIR/backups", "", "Repaired 1 blob.", "all is sound")
}

func TestSpanFlag(t *testing.T) {
	for text, want := range map[string]string{
		"30d": "30d", "48h": "2d", "90m": "1h30m0s", "0": "0s", "forever": "forever", "65535d": "forever",
		"": "", "d": "", "-1h": "", "-1d": "", "1.5d": "", "30": "", "never": "", "99999999999d": "",
	} {
		f := spanFlag{value: new(time.Duration), endless: "forever"}
		if err := f.Set(text); (err != nil) != (want == "") || err == nil && f.String() != want {
			t.Errorf("%q: got %s, %v", text, f, err)
		}
	}
}
