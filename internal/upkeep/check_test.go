package upkeep

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/seal"
)

func TestCheckNamesDamagedBlobsAndRepairsThem(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, d *db.DB) {
		w := newWorld(t, d)
		first, second, loose := w.commit("first"), w.commit("second"), w.put("loose")
		w.wantDamage(CheckOptions{})
		archive, _ := newArchive(t)
		must(w.BackUp(t.Context(), archive, BackUpOptions{}))

		must(0, os.Remove(pathIn(w.Data, first)))
		must(0, os.WriteFile(pathIn(w.Data, second), []byte("secund"), 0o600))
		must(0, os.WriteFile(pathIn(w.Data, loose), []byte("lease"), 0o600))
		gone := []string{"orchard/plum, revision 1, file plum.spec: its content is missing", "orchard/plum, file plum.spec with the MD5 " + md5Of([]byte("first"))}
		w.wantDamage(CheckOptions{Quick: true}, gone...)
		w.wantDamage(CheckOptions{}, append(gone, "orchard/plum, revision 2, file plum.spec: its content has changed",
			"orchard/plum, file plum.spec with the MD5 "+md5Of([]byte("second")), "a blob that nothing names")...)
		w.wantDamage(CheckOptions{RepairFrom: archive}, "a blob that nothing names")
		w.wantDamage(CheckOptions{}, "a blob that nothing names")
	})
}

func TestCheckNamesDamagedRows(t *testing.T) {
	for statement, want := range map[string][]string{
		`DELETE FROM source_revisions WHERE rev = 1`: {"orchard/plum, revision 2: the revision before it is missing"},
		`UPDATE source_heads SET revision = 1`:       {"orchard/plum, revision 2: it is the highest"},
		`DELETE FROM source_trees`:                   {"orchard/plum, revision 1: its list of files is missing", "orchard/plum, revision 2: its list"},
		`UPDATE source_trees SET files = '[' WHERE files LIKE '%"size":5%'`: {
			"orchard/plum, revision 1: its list of files does not have its srcmd5", "orchard/plum, revision 1: its row cannot be read"},
		`UPDATE source_files SET size = 9 WHERE size = 5`:          {"orchard/plum, file plum.spec with the MD5 8b04d5e3775d298e78455efc5ca404d5: it is recorded with 9 bytes, and has 5"},
		`UPDATE source_files SET md5 = 'wrong' WHERE size = 5`:     {"orchard/plum, file plum.spec with the MD5 wrong: it is recorded with the MD5 wrong"},
		`INSERT INTO project_roles VALUES (1, 7, 'a', 'b', '')`:    {`orchard, the row of project_roles with project=1 package=7 role=a login=b group_name=: its "package" is missing`},
		`INSERT INTO instance_patterns VALUES (1, 'p', 0, '', '')`: {"orchard, pattern p: its text does not have its MD5"},
		`UPDATE sign_keys SET secret = 'plum'`:                     {"orchard, signing key CAFE: it does not open"},
	} {
		w := plain(t)
		w.commit("first")
		w.commit("second")
		w.addKey("secret")
		w.exec(statement)
		w.wantDamage(CheckOptions{}, want...)
	}
}

func TestCheckGoesOnWithoutTheMasterKey(t *testing.T) {
	w := plain(t)
	must(0, os.Remove(filepath.Join(w.Data, seal.MasterKeyFile)))
	w.wantDamage(CheckOptions{}, "all secrets: there is no master key")
}
