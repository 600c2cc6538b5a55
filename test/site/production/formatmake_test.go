package production_test

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"html"
	"io/fs"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fixture/showcase"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/format/rpm/rpmtest"
	"github.com/packhouse-build/packhouse/internal/instance"
	"github.com/packhouse-build/packhouse/internal/notify"
	"github.com/packhouse-build/packhouse/internal/seal"
	"github.com/packhouse-build/packhouse/internal/server"
	"github.com/packhouse-build/packhouse/internal/upkeep"
)

var formatUpdate = flag.Bool("update", false, "store an instance of the present format")

// formatTransient are the tables that have rows only for a moment, during an outage, or in a cluster.
var formatTransient = []string{"mirror_wants", "publish_pairs", "delivery_problems", "delivery_refusals"}

// formatMake stores the showcase, with more for the tables that it leaves empty.
func formatMake(t *testing.T) {
	ctx, dir, storage := t.Context(), t.TempDir(), server.Storage{Data: t.TempDir()}
	var r formatRecord
	t.Run("showcase", func(t *testing.T) {
		data := showcase.Open(t, "").Data()
		upkeepCopy(t, upkeepOpen(t, server.Storage{Data: data}), filepath.Join(t.TempDir(), "backup"), storage)
		for _, to := range []string{dir, storage.Data} {
			upkeepMust(0, os.Link(filepath.Join(data, seal.MasterKeyFile), filepath.Join(to, seal.MasterKeyFile)))
		}
	})
	t.Run("more", func(t *testing.T) {
		// The mirror has an address of its own, so that the showcase's webhook stays forbidden.
		s := site.Reopen(t, server.Options{Storage: storage, LeaseTime: time.Hour, Outbound: []netip.Prefix{netip.MustParsePrefix("127.0.0.2/32")}})
		formatAddPeople(t, s)
		formatAddPackages(s)
		formatAddMirror(t, s)
		r.Answers = formatCrawl(s)
	})
	in := upkeepOpen(t, storage)
	upkeepMust(in.Collect(ctx, upkeep.CollectOptions{Retention: upkeep.DefaultRetention}))
	upkeepMust(0, in.DB.Update(ctx, func(tx *db.Tx) error { return tx.Enqueue(ctx, "publish_expire", "") }))
	r.Columns = formatColumns(t, in.DB)
	for _, table := range upkeepMust(in.DB.Tables(ctx, in.DB)) {
		if strings.HasPrefix(r.Columns[table.Name+"."+table.Fields[0].Name], "0 rows") && !slices.Contains(formatTransient, table.Name) {
			t.Errorf("the table %s is empty: have the product put something there", table.Name)
		}
	}
	r.Blobs = upkeepMust(in.BackUp(ctx, upkeepMust(storage.OpenArchive(ctx, filepath.Join(dir, "export"), true)), upkeep.BackUpOptions{})).Blobs
	upkeepMust(0, os.WriteFile(filepath.Join(dir, "record.json"), upkeepMust(json.MarshalIndent(r, "", "\t")), 0o600))

	var packed bytes.Buffer
	w := zip.NewWriter(&packed)
	upkeepMust(0, fs.WalkDir(os.DirFS(dir), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			_, err = upkeepMust(w.Create(path)).Write(upkeepMust(os.ReadFile(filepath.Join(dir, path))))
		}
		return err
	}))
	if upkeepMust(0, w.Close()); packed.Len() > 800<<10 {
		t.Errorf("it has %d bytes, and is kept for good", packed.Len())
	}
	if t.Failed() {
		t.FailNow()
	}
	upkeepMust(0, os.MkdirAll(formatsDir, 0o755))
	upkeepMust(0, os.WriteFile(fmt.Sprintf("%s/%03d.zip", formatsDir, in.DB.Format()), packed.Bytes(), 0o644))
}

func formatAddPeople(t *testing.T, s *site.Site) {
	ctx, admin, alice := t.Context(), s.User(account.AdminLogin), s.User("alice")
	s.Must(admin.Login, "PUT /configuration?title=Orchard&registration=confirmation", "")
	upkeepMust(s.Instance.PutMessage(ctx, admin, instance.Message{Severity: "announcement", Text: "Harvest is on Sunday."}))
	s.Check(s.Accounts.Logout(ctx, upkeepMust(s.Accounts.Authenticate(ctx, netip.IPv6Loopback(), "bob", site.Password("bob"))).Session))
	s.Check(s.Moderation.SetModerator(ctx, admin, "alice", true))
	s.Check(s.Moderation.Block(ctx, alice, "bob", true))
	first := upkeepMust(s.Notifications.Subscriptions(ctx, alice, notify.Subscriber{}))[0]
	s.Check(s.Notifications.Subscribe(ctx, alice, notify.Subscriber{}, map[notify.Choice]bool{first.Choice: !first.Enabled}))
	s.Check(s.Notifications.SetMemberships(ctx, alice, []notify.Membership{{Group: "growers"}}))
	upkeepMust(s.Notifications.NewFeed(ctx, alice))
	fleet := build.NewFleet(s.DB)
	upkeepMust(fleet.CreateWorkerToken(ctx, admin, "barn"))
	s.Check(fleet.Drain(ctx, admin, "press:2"))
	s.Check(s.Builds.SetPriorities(ctx, admin, []build.Priority{{Project: "market", Adjust: 10}}))
}

func formatAddPackages(s *site.Site) {
	const admin = account.AdminLogin
	s.Must(admin, "PUT /attribute/Farm/_meta", `<namespace name="Farm"/>`)
	s.Must(admin, "PUT /attribute/Farm/Ripe/_meta", `<definition namespace="Farm" name="Ripe"/>`)
	s.Project(admin, "pantry", site.Repository)
	s.Must(admin, "PUT /source/pantry/_config", "Patterntype: comps\n")
	s.Must(admin, "PUT /source/pantry/_pattern/fruit", `<pattern><name>fruit</name><summary>Fruit</summary></pattern>`)
	// The two have files of the same name, so that one is left out.
	for i, resign := range []string{"true", "false"} {
		s.Commit(admin, fmt.Sprint("pantry/cider", i), "_aggregate", `<aggregatelist resign="`+resign+`"><aggregate project="market"><package>cider</package></aggregate></aggregatelist>`)
	}
	s.Project(admin, "shed", `<build><disable/></build>`)
	s.Commit(admin, "shed/gone", "README", "Gone.")
	s.Must(admin, "DELETE /source/shed/gone", "")
	s.Commit(admin, "shed/pip", "bytes", "\x00\xff", "empty", "", "Zoë's notes", "Soon.")
	s.Must(admin, "PUT /source/shed/pip/unfinished?rev=upload", "Not yet.")
	s.Must("bob", "POST /source?cmd=branch&force=1&noaccess=1&package=date&target_project=home:bob:embargoed", "")
	s.Must("bob", "PUT /source/home:bob:embargoed/date.grove_1_update/date.changes?keeplink=1", site.Changes("Fix CVE-2026-3333"))
	s.Must("bob", "POST /request?cmd=create&addrevision=1", `<request><action type="maintenance_incident"><source project="home:bob:embargoed"/></action></request>`)
	s.Await("pantry", "published", "cider0=succeeded", "cider1=succeeded")
}

func formatAddMirror(t *testing.T, s *site.Site) {
	rpm := rpmtest.Package{Name: "twine"}.Bytes(t)
	primary := fmt.Appendf(nil, `<metadata xmlns="http://linux.duke.edu/metadata/common" packages="1"><package type="rpm"><name>twine</name><arch>noarch</arch>
		<version epoch="0" ver="1" rel="1"/><checksum type="sha256" pkgid="YES">%s</checksum><size package="%d"/><location href="twine.rpm"/></package></metadata>`, blob.Sum(rpm), len(rpm))
	repomd := fmt.Appendf(nil, `<repomd xmlns="http://linux.duke.edu/metadata/repo"><data type="primary"><checksum type="sha256">%s</checksum>
		<location href="repodata/primary.xml"/><size>%d</size></data></repomd>`, blob.Sum(primary), len(primary))
	mirror := &httptest.Server{Listener: upkeepMust(net.Listen("tcp", "127.0.0.2:0")), Config: &http.Server{Handler: http.FileServerFS(fstest.MapFS{
		"twine.rpm": {Data: rpm}, "repodata/primary.xml": {Data: primary}, "repodata/repomd.xml": {Data: repomd},
	})}}
	mirror.Start()
	defer mirror.Close()
	s.Project(account.AdminLogin, "Upstream", `<repository name="standard"><download arch="x86_64" repotype="rpmmd" url="`+mirror.URL+`"/><arch>x86_64</arch></repository>`)
	s.Must(account.AdminLogin, "PUT /source/Upstream/_config", "Type: spec\nBinaryType: rpm\n")
	for range 600 {
		if len(upkeepMust(db.Column[int](t.Context(), s.DB, `SELECT id FROM mirrors WHERE index_blob <> ''`))) > 0 {
			break
		}
		time.Sleep(100 * time.Millisecond)
	}
	site.WantExactly(t, s.Get(account.AdminLogin, "/build/Upstream/standard/x86_64/_repository/twine"), string(rpm))
}

// formatCrawl records the answers that do not change with time.
func formatCrawl(s *site.Site) map[string]string {
	answers := map[string]string{}
	// get returns, escaped, what the answer has for an attribute of some element.
	get := func(path, attribute string) (values []string) {
		a := s.Try(account.AdminLogin, "GET "+path, "")
		if a.Status != http.StatusOK {
			return nil
		}
		answers[path] = formatAnswer(a)
		for _, match := range regexp.MustCompile(`<`+attribute+`="([^"]*)"`).FindAllStringSubmatch(a.Body, -1) {
			values = append(values, url.PathEscape(html.UnescapeString(match[1])))
		}
		return values
	}
	const entry, none = "entry name", "none"
	for _, path := range []string{"/distributions", "/status/messages", "/attribute/Farm/Ripe/_meta", "/group/growers", "/person/alice/token", "/build/_dispatchprios",
		"/source/shed?deleted=1", "/source/shed/gone/README?deleted=1", "/source/shed/pip/unfinished?rev=upload", "/source/pantry/_pattern/fruit",
		"/build/Upstream/standard/x86_64/_repository/twine", "/staging/market/excluded_requests", "/staging/market/backlog", "/comments/project/orchard", "/comments/package/orchard/plum"} {
		s.Get(account.AdminLogin, path)
		get(path, none)
	}
	for _, login := range get("/person", entry) {
		get("/person/"+login, none)
	}
	for id := 1; get(fmt.Sprint("/request/", id, "?withfullhistory=1"), "request id") != nil; id++ {
		get(fmt.Sprint("/comments/request/", id), none)
	}
	for _, project := range get("/source", entry) {
		at := "/source/" + project
		get(at+"/_config", none)
		get(at+"/_attribute", none)
		get(at+"/_project/_history?meta=1", none)
		packages := get(at, entry)
		for _, pkg := range packages {
			get(at+"/"+pkg+"/_meta", none)
			for _, rev := range get(at+"/"+pkg+"/_history", "revision rev") {
				for _, file := range get(at+"/"+pkg+"?rev="+rev, entry) {
					get(at+"/"+pkg+"/"+file+"?rev="+rev, none)
				}
			}
		}
		for _, repository := range get(at+"/_meta", "repository name") {
			for _, pkg := range packages {
				unit := "/build/" + project + "/" + repository + "/x86_64/" + pkg
				get(unit+"/_history", none)
				for i, file := range get(unit, "binary filename") {
					if get(unit+"/"+file, none); i == 0 {
						get(unit+"/_log?last=1", none)
					}
				}
			}
			for _, file := range get("/published/"+project+"/"+repository+"/noarch", entry) {
				get("/published/"+project+"/"+repository+"/noarch/"+file, none)
			}
		}
	}
	return answers
}
