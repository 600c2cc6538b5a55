package sign_test

import (
	"bytes"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	pt "github.com/packhouse-build/packhouse/internal/publish/publishtest"
	"github.com/packhouse-build/packhouse/internal/sign"
)

func TestKeys(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, d *db.DB) {
		w := pt.New(t, d)
		for _, name := range []string{"home", "home:alice", "home:alice:sub:deep"} {
			w.Project(t, name)
		}
		// The cases share the keys, which are slow to make, and run in this order.
		for _, test := range []func(*testing.T, *pt.World){testInheritance, testRefusals, testRenewal, testSignRPM, testMirrorKeys, testRecreation} {
			test(t, w)
		}
	})
}

func keysOf(t *testing.T, w *pt.World, name string) sign.Keys {
	return pt.Must(w.Signer.Keys(t.Context(), account.User{}, name))
}

func idOf(t *testing.T, w *pt.World, name string) int64 {
	return pt.Must(w.Projects.ByName(t.Context(), w.DB, name)).ID
}

func testInheritance(t *testing.T, w *pt.World) {
	var all [4]sign.Keys
	var wg sync.WaitGroup
	for i := range all {
		wg.Go(func() { all[i] = keysOf(t, w, "home:alice:sub:deep") })
	}
	wg.Wait()
	alice, home := keysOf(t, w, "home:alice").List[0], keysOf(t, w, "home").List[0]
	for _, k := range all {
		if k.Owner != "home:alice" || k.List[0].KeyID != alice.KeyID || alice.KeyID == home.KeyID {
			t.Errorf("the subproject has key %s of %s", k.List[0].KeyID, k.Owner)
		}
	}
	ids := []string{alice.KeyID, home.KeyID}
	if got := pt.Must(w.Signer.EarlierKeys(t.Context(), idOf(t, w, "home:alice:sub:deep"), ids)); !bytes.Equal(got, alice.Armored) {
		t.Errorf("the subproject vouches for %s", got)
	}
	secret := pt.Must(w.Signer.Key(t.Context(), idOf(t, w, "home:alice"))).Secret()
	for _, stored := range pt.Must(db.Column[[]byte](t.Context(), w.DB, `SELECT secret FROM sign_keys`)) {
		if bytes.Contains(stored, secret[len(secret)-32:]) {
			t.Error("a private key is stored in the clear")
		}
	}
}

func testRefusals(t *testing.T, w *pt.World) {
	ctx, stranger := t.Context(), account.User{ID: 99, Login: "stranger"}
	for name, c := range map[string]struct {
		err  error
		want fault.Kind
	}{
		"anonymous creates": {w.Signer.Create(ctx, account.User{}, "home:alice", ""), fault.KindUnauthenticated},
		"stranger creates":  {w.Signer.Create(ctx, stranger, "home:alice", ""), fault.KindForbidden},
		"stranger extends":  {w.Signer.Extend(ctx, stranger, "home:alice", ""), fault.KindForbidden},
		"stranger deletes":  {w.Signer.Delete(ctx, stranger, "home:alice", ""), fault.KindForbidden},
		"extend inherited":  {w.Signer.Extend(ctx, account.System, "home:alice:sub:deep", ""), fault.KindNotFound},
		"delete inherited":  {w.Signer.Delete(ctx, account.System, "home:alice:sub:deep", ""), fault.KindNotFound},
		"no project":        {w.Signer.Create(ctx, account.System, "ghost", ""), fault.KindNotFound},
	} {
		if fault.KindOf(c.err) != c.want {
			t.Errorf("%s: got %v", name, c.err)
		}
	}
}

func testRenewal(t *testing.T, w *pt.World) {
	ctx, id := t.Context(), idOf(t, w, "home:alice")
	ending := pt.Must(pt.Must(w.Signer.Key(ctx, id)).Extend(time.Now(), time.Now().Add(time.Hour)))
	renewed := w.DB.Watch(db.TaskTopic("sign_renew", ""))
	pt.Must(0, w.DB.Update(ctx, func(tx *db.Tx) error {
		if err := tx.Enqueue(ctx, "sign_renew", ""); err != nil {
			return err
		}
		return tx.Exec(ctx, `UPDATE sign_keys SET public = $1, expires = $2 WHERE project = $3`, string(ending.Public()), ending.Info().Expires.Unix(), id)
	}))
	<-renewed
	if k := keysOf(t, w, "home:alice").List[0]; k.KeyID != ending.Info().KeyID || time.Until(k.Expires) < sign.Margin {
		t.Errorf("key %s ends on %v", k.KeyID, k.Expires)
	}
}

func testSignRPM(t *testing.T, w *pt.World) {
	ctx, dir, id := t.Context(), t.TempDir(), idOf(t, w, "home:alice:sub:deep")
	unsigned := pt.RPMs(t, pt.Spec("plum", "1", "1"))["plum-1-1.noarch.rpm"]
	signed, size, err := w.Signer.SignRPM(ctx, id, pt.Must(blob.PutBytes(ctx, w.Blobs, unsigned)))
	data := pt.Must(blob.ReadAll(ctx, w.Blobs, pt.Must(signed, err)))
	pt.Write(dir, pt.Files{"plum.rpm": data, "key": pt.Must(w.Signer.PublicKey(ctx, id))})
	pt.Run(t, dir, "rpmkeys", "--dbpath", dir+"/db", "--import", "key")
	if out := pt.Run(t, dir, "rpmkeys", "--dbpath", dir+"/db", "-K", "plum.rpm"); !strings.Contains(out, "signatures OK") || size != int64(len(data)) {
		t.Errorf("size %d of %d; rpm says %s", size, len(data), out)
	}
	if _, _, err := w.Signer.SignRPM(ctx, id, pt.Must(blob.PutBytes(ctx, w.Blobs, unsigned[:len(unsigned)-1]))); fault.KindOf(err) != fault.KindInvalid {
		t.Errorf("signing a cut package gave %v", err)
	}
}

func testMirrorKeys(t *testing.T, w *pt.World) {
	a, b := keysOf(t, w, "home").List[0], keysOf(t, w, "home:alice").List[0]
	download := func(arch string, keys ...[]byte) obsxml.Download {
		return obsxml.Download{Arch: arch, URL: "http://127.0.0.1:1/", RepoType: "rpmmd", PubKey: string(bytes.Join(keys, nil))}
	}
	pt.Must(w.Projects.PutMeta(t.Context(), account.System, &obsxml.Project{Name: "Base", Repositories: []obsxml.Repository{{
		Name: "standard", Archs: []string{"x86_64", "i586"}, Downloads: []obsxml.Download{download("x86_64", a.Armored, b.Armored), download("i586", a.Armored)},
	}}}, project.Edit{}))
	if k := keysOf(t, w, "Base"); k.Owner != "Base" || len(k.List) != 2 || k.List[0].KeyID != a.KeyID || k.List[1].KeyID != b.KeyID {
		t.Errorf("the base project has %d keys of %s", len(k.List), k.Owner)
	}
}

func testRecreation(t *testing.T, w *pt.World) {
	before := keysOf(t, w, "home:alice").List[0].KeyID
	pt.Must(0, w.Projects.Delete(t.Context(), account.System, "home:alice:sub:deep", project.Edit{}))
	pt.Must(0, w.Projects.Delete(t.Context(), account.System, "home:alice", project.Edit{}))
	pt.Must(0, w.Projects.Undelete(t.Context(), account.System, "home:alice", ""))
	if keysOf(t, w, "home:alice").List[0].KeyID != before {
		t.Error("an undeleted project has another key")
	}
	pt.Must(0, w.Projects.Delete(t.Context(), account.System, "home:alice", project.Edit{}))
	if w.Project(t, "home:alice"); keysOf(t, w, "home:alice").List[0].KeyID == before {
		t.Error("a new project has the key of a deleted one")
	}
}
