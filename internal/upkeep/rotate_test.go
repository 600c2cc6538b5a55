package upkeep

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/seal"
)

func (w *world) signingKey(m *seal.Master) string {
	return string(must(m.Open(must(db.Column[[]byte](w.t.Context(), w.DB, `SELECT secret FROM sign_keys`))[0], "signing key of project 1")))
}

func TestALoneServerFollowsARotationThatDiesMidway(t *testing.T) {
	w, ctx := plain(t), t.Context()
	w.addKey("secret")
	file := filepath.Join(w.Data, seal.MasterKeyFile)
	old, session := must(os.ReadFile(file)), w.master.Derive("session")

	cut, cancel := context.WithCancel(ctx)
	defer cancel()
	w.Progress = func(string, int64, int64) { cancel() }
	_, err := w.Rotate(cut, RotateOptions{})
	wantError(t, err, "canceled")
	w.wantDamage(CheckOptions{})
	if w.signingKey(must(seal.Start(ctx, w.DB, w.Data))) != "secret" {
		t.Error("a server that starts midway has lost the secret")
	}
	stale := t.TempDir()
	must(0, os.WriteFile(filepath.Join(stale, seal.MasterKeyFile), old, 0o600))
	_, err = seal.Start(ctx, w.DB, stale)
	wantError(t, err, "until 'packhouse admin rotate-key' has finished")

	done := must(w.Rotate(ctx, RotateOptions{}))
	if done.Resealed != 1 || len(done.Earlier) != 1 || !bytes.Equal(must(os.ReadFile(done.Earlier[0])), old) {
		t.Errorf("got %+v", done)
	}
	restarted := must(seal.Start(ctx, w.DB, w.Data))
	if len(restarted.Fingerprints()) != 1 || w.signingKey(restarted) != "secret" || w.signingKey(w.master) != "secret" {
		t.Error("the secret has not come through")
	}
	if _, err := restarted.Open(w.master.Seal(nil, "new"), "new"); err != nil || !bytes.Equal(restarted.Derive("session"), session) {
		t.Errorf("the running server seals with the old key (%v), or the sessions have ended", err)
	}
	_, err = seal.Start(ctx, w.DB, stale)
	wantError(t, err, "the database needs "+done.Key)
	_, err = seal.Start(ctx, w.DB, t.TempDir())
	wantError(t, err, "there is no master key")

	must(w.Rotate(ctx, RotateOptions{EndSessions: true}))
	if bytes.Equal(must(seal.Start(ctx, w.DB, w.Data)).Derive("session"), session) {
		t.Error("the sessions have not ended")
	}
}

func TestAClusterRotatesToTheKeyThatItIsGiven(t *testing.T) {
	old, fresh, ctx := strings.Repeat("1a", 32), strings.Repeat("2B", 32), t.Context()
	t.Setenv(seal.MasterKeyVariable, old)
	w := newWorld(t, dbtest.Open(t, dbtest.Postgres(t)))
	_, err := w.Rotate(ctx, RotateOptions{})
	wantError(t, err, "add a new one after it")

	t.Setenv(seal.MasterKeyVariable, old+","+fresh)
	told := must(seal.Start(ctx, w.DB, w.Data))
	if _, err := w.master.Open(told.Seal(nil, ""), ""); err != nil {
		t.Error("a server seals with the new key before the others have it")
	}
	done := must(w.Rotate(ctx, RotateOptions{}))
	if _, under, _ := told.Examine(told.Seal(nil, ""), ""); under != done.Key {
		t.Error("a server goes on sealing with the old key")
	}
	// One server has been forgotten.
	w.addKey("secret")
	w.wantDamage(CheckOptions{}, "orchard, signing key CAFE: it is under the earlier master key")
	must(w.Rotate(ctx, RotateOptions{}))
	t.Setenv(seal.MasterKeyVariable, fresh)
	if w.wantDamage(CheckOptions{}); w.signingKey(must(seal.Start(ctx, w.DB, w.Data))) != "secret" {
		t.Error("the secret has not come through")
	}
}

func TestALostKeyCostsOnlyTheSecrets(t *testing.T) {
	w := plain(t)
	w.addKey("secret")
	must(0, os.Remove(filepath.Join(w.Data, seal.MasterKeyFile)))
	_, err := w.Rotate(t.Context(), RotateOptions{})
	wantError(t, err, "there is no master key")
	if done := must(w.Rotate(t.Context(), RotateOptions{DiscardLost: true})); len(done.Discarded) != 1 || done.Discarded[0].String() != "orchard, signing key CAFE" {
		t.Errorf("got %+v", done)
	}
	w.wantDamage(CheckOptions{})
}
