package production_test

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"encoding/xml"
	"fmt"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/fixture/bucket"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/seal"
	"github.com/packhouse-build/packhouse/internal/server"
	"github.com/packhouse-build/packhouse/internal/upkeep"
)

// formatsDir has one small instance of each released format: a zip of its export, its master key
// and its formatRecord. A released one is never changed. Before a release, make the present one with
//
//	go test ./test/site/production -run TestStoredFormats -update
const formatsDir = "testdata/formats"

// formatRewrites has, for each format, the columns whose values a later migration changes on purpose.
var formatRewrites = map[string][]string{}

// formatRecord is what must be read from a stored instance.
type formatRecord struct {
	// Columns has a hash of the values of each column, and the last id of each table.
	Columns map[string]string
	// Answers has what Admin gets for a path: XML, or else its hash.
	Answers map[string]string
	// Blobs counts those that it needs.
	Blobs int64
}

func formatColumns(t *testing.T, d *db.DB) map[string]string {
	sums := map[string]string{}
	for _, table := range upkeepMust(d.Tables(t.Context(), d)) {
		values := make([][]string, len(table.Fields))
		upkeepMust(0, table.Rows(t.Context(), d, func(row []any) error {
			var key []any
			for i, f := range table.Fields {
				if slices.Contains(table.Key, f.Name) {
					key = append(key, row[i])
				}
			}
			for i, value := range row {
				values[i] = append(values[i], fmt.Sprintf("%#v %#v", key, value))
			}
			return nil
		}))
		for i, f := range table.Fields {
			slices.Sort(values[i])
			sums[table.Name+"."+f.Name] = fmt.Sprintf("%d rows, %.16s", len(values[i]), blob.Sum([]byte(strings.Join(values[i], "\n"))))
		}
		sums[table.Name+" last id"] = fmt.Sprint(table.LastID)
	}
	delete(sums, "upkeep_instance.name") // Each copy has its own.
	return sums
}

func formatAnswer(a site.Answer) string {
	if a.Status != http.StatusOK || strings.Contains(a.Header.Get("Content-Type"), "xml") {
		return a.Body
	}
	return fmt.Sprintf("<content sha256=%q/>", blob.Sum([]byte(a.Body)))
}

// formatFacts returns the attributes and texts of a document, each with its path. A later release
// may add to them.
func formatFacts(document string) map[string]int {
	facts, path := map[string]int{}, []string{}
	for tokens := xml.NewDecoder(strings.NewReader(document)); ; {
		switch token, _ := tokens.Token(); token := token.(type) {
		case nil:
			return facts
		case xml.StartElement:
			path = append(path, token.Name.Local)
			facts[strings.Join(path, "/")]++
			for _, a := range token.Attr {
				facts[strings.Join(path, "/")+"/@"+a.Name.Local+"="+a.Value]++
			}
		case xml.CharData:
			if text := bytes.TrimSpace(token); len(text) > 0 {
				facts[strings.Join(path, "/")+"="+string(text)]++
			}
		case xml.EndElement:
			path = path[:len(path)-1]
		}
	}
}

func (r *formatRecord) wantAnswers(t *testing.T, s *site.Site) {
	t.Helper()
	for _, path := range slices.Sorted(maps.Keys(r.Answers)) {
		answer := formatAnswer(s.Try(account.AdminLogin, "GET "+path, ""))
		got := formatFacts(answer)
		for fact, n := range formatFacts(r.Answers[path]) {
			if got[fact] < n {
				t.Errorf("%s lacks %s:\n%s", path, fact, answer)
				break
			}
		}
	}
}

func formatWantColumns(t *testing.T, got, want map[string]string, but []string) {
	t.Helper()
	for column, sum := range want {
		if got[column] != sum && !slices.Contains(but, column) {
			t.Errorf("%s: got %q, want %q", column, got[column], sum)
		}
	}
}

func TestStoredFormats(t *testing.T) {
	if *formatUpdate {
		formatMake(t)
	}
	t.Parallel()
	files := upkeepMust(filepath.Glob(formatsDir + "/*.zip"))
	if len(files) == 0 {
		t.Fatal("there is no stored instance")
	}
	for _, file := range files {
		format, dir := strings.TrimSuffix(filepath.Base(file), ".zip"), t.TempDir()
		packed := upkeepMust(zip.OpenReader(file))
		upkeepMust(0, os.CopyFS(dir, packed))
		upkeepMust(0, packed.Close())
		var r formatRecord
		upkeepMust(0, json.Unmarshal(upkeepMust(os.ReadFile(filepath.Join(dir, "record.json"))), &r))
		// open returns the instance before any server has changed it.
		open := func(t *testing.T, to server.Storage) *upkeep.Instance {
			defer func() {
				if failure := recover(); failure != nil {
					t.Fatalf("%v\nIf a migration of this format has been changed before its release, make the instance anew with -update.", failure)
				}
			}()
			upkeepRestore(t, filepath.Join(dir, "export"), to)
			upkeepMust(0, os.Link(filepath.Join(dir, seal.MasterKeyFile), filepath.Join(to.Data, seal.MasterKeyFile)))
			in := upkeepOpen(t, to)
			formatWantColumns(t, formatColumns(t, in.DB), r.Columns, formatRewrites[format])
			upkeepWantSound(t, in)
			return in
		}

		t.Run(format+"/sqlite", func(t *testing.T) {
			storage := server.Storage{Data: t.TempDir()}
			in := open(t, storage)
			// Nothing that is read may hang on what the harshest collection takes.
			keep := upkeep.Retention{History: upkeep.Forever, Deleted: upkeep.Forever, Uploads: upkeep.Forever}
			if done := upkeepMust(in.Collect(t.Context(), upkeep.CollectOptions{Retention: keep, Ahead: upkeepDay})); done.Builds == 0 || done.Blobs == 0 {
				t.Errorf("got %+v", done)
			}
			upkeepWantSound(t, in)
			r.wantAnswers(t, site.Reopen(t, server.Options{Storage: storage}))
		})
		t.Run(format+"/postgres", func(t *testing.T) {
			b := bucket.Start(t)
			storage := server.Storage{Data: t.TempDir(), Database: dbtest.Postgres(t), Blobs: strings.Replace(b.URL, "?", "/live?", 1)}
			in := open(t, storage)
			formatGoesBack(t, in, strings.Replace(b.URL, "?", "/export?", 1), r.Blobs)
			s := site.Reopen(t, server.Options{Storage: storage})
			r.wantAnswers(t, s)
			formatGoesOn(t, s, r)
		})
	}
}

// formatGoesBack moves an instance to one machine. There it loses every blob, and so shows that
// a check knows each place that names one.
func formatGoesBack(t *testing.T, from *upkeep.Instance, place string, blobs int64) {
	back := server.Storage{Data: t.TempDir()}
	upkeepCopy(t, from, place, back)
	in := upkeepOpen(t, back)
	formatWantColumns(t, formatColumns(t, in.DB), formatColumns(t, from.DB), nil)
	in.Blobs, in.Data = upkeepMust(blob.OpenDir(t.TempDir())), from.Data
	missed := map[blob.ID]bool{}
	for _, damage := range upkeepMust(in.Check(t.Context(), upkeep.CheckOptions{})).Damage {
		if missed[damage.Blob] = true; damage.Project == "" && !strings.Contains(damage.What, "mirrored") {
			t.Errorf("it is not said whose this is: %s", damage)
		}
	}
	if int64(len(missed)) != blobs {
		t.Errorf("a check misses %d blobs, and a backup has %d", len(missed), blobs)
	}
}

// formatGoesOn makes a request, and has a package built, signed and published.
func formatGoesOn(t *testing.T, s *site.Site, r formatRecord) {
	var last int
	upkeepMust(fmt.Sscan(r.Columns["requests last id"], &last))
	site.WantAll(t, s.Must("bob", "POST /request?cmd=create", `<request><action type="delete"><target project="market" package="cider"/></action></request>`),
		fmt.Sprintf(`<request id="%d"`, last+1))
	s.Must("alice", "POST /build/market?cmd=rebuild&package=cider", "")
	j := s.Take("press:9")
	for ; j.Project != "market"; j = s.Take("press:9") {
		j.Fail("not now")
	}
	j.Succeed("after the upgrade")
	s.Await("market", "published", "cider=succeeded")
	s.Get("", "/repositories/market/standard/noarch/cider-1.0-1.2.noarch.rpm")
}
