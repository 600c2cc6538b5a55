package project

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

type world struct {
	*Service
	t          *testing.T
	alice, bob account.User
}

func each(t *testing.T, test func(t *testing.T, w *world)) {
	dbtest.Each(t, func(t *testing.T, d *db.DB) {
		events := new(event.Bus)
		accounts := account.New(account.Options{DB: d, Events: events})
		w := &world{Service: New(Options{DB: d, Events: events, Accounts: accounts}), t: t}
		var errs [2]error
		w.alice, errs[0] = accounts.Put(t.Context(), account.System, "alice", account.Change{})
		w.bob, errs[1] = accounts.Put(t.Context(), account.System, "bob", account.Change{})
		w.want("", errors.Join(errs[:]...))
		test(t, w)
	})
}

// want checks that err is a refusal with that code, or nil for no code.
func (w *world) want(code string, err error) {
	w.t.Helper()
	refusal, ok := errors.AsType[*fault.Error](err)
	if code == "" && err != nil || code != "" && (!ok || refusal.Code != code) {
		w.t.Fatalf("got %v, want code %q", err, code)
	}
}

// shows checks how a call's result prints.
func (w *world) shows(want string) func(any, error) {
	return func(got any, err error) {
		w.t.Helper()
		if err != nil || fmt.Sprint(got) != want {
			w.t.Fatalf("got %v, %v; want %s", got, err, want)
		}
	}
}

func (w *world) put(actor account.User, name, inner string) error {
	meta, err := obsxml.ParseProject([]byte(`<project name="` + name + `">` + inner + `</project>`))
	if err == nil {
		_, err = w.PutMeta(w.t.Context(), actor, meta, Edit{})
	}
	return err
}

func (w *world) putPackage(actor account.User, project, name, inner string) error {
	meta, err := obsxml.ParsePackage([]byte(`<package project="` + project + `" name="` + name + `">` + inner + `</package>`))
	if err == nil {
		_, err = w.PutPackage(w.t.Context(), actor, meta, "")
	}
	return err
}

func (w *world) get(name string) *Project {
	w.t.Helper()
	p, err := w.ByName(w.t.Context(), w.db, name)
	w.want("", err)
	return p
}

func maintainer(login string) string { return `<person userid="` + login + `" role="maintainer"/>` }

func repository(name string, paths ...string) string {
	text := `<repository name="` + name + `">`
	for _, path := range paths {
		project, repository, _ := strings.Cut(path, "/")
		text += `<path project="` + project + `" repository="` + repository + `"/>`
	}
	return text + `</repository>`
}

func TestWhoMayWrite(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		w.want("authentication_required", w.put(account.User{}, "plum", ""))
		for _, name := range []string{"plum", "home", "home:alice2", "home:bob:sub"} {
			w.want("create_project_no_permission", w.put(w.alice, name, maintainer("alice")))
		}
		w.want("unknown_user", w.put(w.alice, "home:alice:x", maintainer("carol")))

		w.want("", w.put(account.System, "top", maintainer("alice")+`<person userid="bob" role="bugowner"/>`))
		w.want("", w.put(w.alice, "top:a:b", maintainer("bob")))
		w.want("", w.putPackage(w.alice, "top:a:b", "plum", ""))
		w.want("", w.put(w.bob, "top:a:b:c", ""))
		w.want("modify_project_no_permission", w.put(w.bob, "top", maintainer("bob")))
		w.want("create_project_no_permission", w.put(w.bob, "top:a", ""))

		// A package's maintainer has that package and no more.
		w.want("", w.putPackage(w.alice, "top", "plum", maintainer("bob")))
		w.want("", w.putPackage(w.bob, "top", "plum", maintainer("bob")+"<title>Plum</title>"))
		w.want("modify_project_no_permission", w.putPackage(w.bob, "top", "fig", maintainer("bob")))

		// Nobody is shut out of the home that they create.
		w.want("", w.Delete(t.Context(), w.alice, "home:alice", Edit{}))
		w.want("", w.put(w.alice, "home:alice", ""))
		w.shows("[{alice maintainer}]")(w.get("home:alice").Meta.Persons, nil)

		parents, err := w.Parents(t.Context(), w.db, "top:a:b:c")
		if err != nil || len(parents) != 2 || parents[0].Name != "top:a:b" || parents[1].Name != "top" {
			t.Errorf("parents: got %v, %v", parents, err)
		}
		below, err := w.Subprojects(t.Context(), w.db, "top")
		w.shows("2")(len(below), err)
	})
}

func TestPaths(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		ctx := t.Context()
		w.want("", w.put(account.System, "base", repository("r")+repository("hidden")))
		w.want("", w.put(account.System, "first", repository("r", "base/hidden")))
		w.want("", w.put(account.System, "last", repository("r", "base/r")))
		w.want("unknown_repository", w.put(w.alice, "home:alice:x", repository("r", "base/ghost")))
		w.want("", w.put(w.alice, "home:alice:x", repository("r", "first/r", "last/r")))
		w.shows("[home:alice:x/r first/r last/r base/r]")(w.Path(ctx, w.db, w.get("home:alice:x"), "r"))
		w.shows(fmt.Sprintf("[{%d last r}]", w.get("last").ID))(w.Dependents(ctx, w.db, w.get("base").ID, "r"))
		all, err := w.Dependents(ctx, w.db, w.get("base").ID, "")
		w.shows("2")(len(all), err)

		w.want("", w.put(account.System, "loop", repository("a", "loop/b")+repository("b", "base/r", "loop/a")))
		w.shows("[loop/a loop/b base/r]")(w.Path(ctx, w.db, w.get("loop"), "a"))

		w.want("repo_dependency", w.put(account.System, "last", ""))
		w.want("repo_dependency", w.Delete(ctx, account.System, "last", Edit{}))
		w.want("", w.Delete(ctx, account.System, "last", Edit{Force: true}))
		_, err = w.Path(ctx, w.db, w.get("home:alice:x"), "r")
		w.shows("the path of home:alice:x/r names last/r, which does not exist or is hidden")(err, nil)
		w.want("", w.SetFlag(ctx, w.alice, "home:alice:x", "", FlagChange{Flag: obsxml.Build, Status: "disable"}))
		w.want("", w.Undelete(ctx, account.System, "last", ""))
		w.shows("[home:alice:x/r first/r last/r base/r]")(w.Path(ctx, w.db, w.get("home:alice:x"), "r"))
	})
}

func TestDeletionAndEvents(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		const name = "home:alice:x"
		ctx := t.Context()
		for range 2 {
			w.want("", w.put(w.alice, name, ""))
			w.want("", w.PutConfig(ctx, w.alice, name, "# caf\xe9\n", ""))
			w.want("", w.putPackage(w.alice, name, "plum", ""))
		}
		id := w.get(name).ID
		w.want("", w.putPackage(w.alice, name, "fig", ""))
		w.want("", w.DeletePackage(ctx, w.alice, name, "fig", Edit{}))
		w.want("", w.Delete(ctx, w.alice, name, Edit{}))
		_, err := w.ByID(ctx, w.db, id)
		w.want("unknown_project", err)
		w.shows("[" + name + "]")(w.List(ctx, w.bob, true))
		w.shows("[plum]")(w.ListPackages(ctx, w.bob, name, true))
		w.want("create_project_no_permission", w.Undelete(ctx, w.bob, name, ""))
		w.want("", w.Undelete(ctx, w.alice, name, ""))
		w.want("project_exists", w.Undelete(ctx, w.alice, name, ""))
		w.shows("[plum]")(w.ListPackages(ctx, w.bob, name, false))
		w.shows("# caf\xe9\n")(w.get(name).Config, nil)

		// Created anew, it has its id and nothing else.
		w.want("", w.Delete(ctx, w.alice, name, Edit{}))
		w.want("", w.put(w.alice, name, ""))
		if p := w.get(name); p.ID != id || p.Config != "" {
			t.Errorf("got %+v", p)
		}
		w.shows("[]")(w.ListPackages(ctx, w.bob, name, false))
		w.want("", w.UndeletePackage(ctx, w.alice, name, "plum", ""))
		_, old, err := w.Read(ctx, w.bob, Document{Project: name, Name: ConfigFile}, "1")
		w.shows("# caf\xe9\n")(string(old), err)

		w.shows("[project.create project.update_project_conf package.create package.create package.delete " +
			"project.delete project.undelete project.delete project.create package.undelete]")(
			db.Column[string](ctx, w.db, `SELECT kind FROM events WHERE payload LIKE '%home:alice:x%' ORDER BY id`))
	})
}

func TestLocks(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		const home = "home:alice"
		ctx, lock := t.Context(), FlagChange{Flag: obsxml.Lock, Status: "enable"}
		w.want("", w.putPackage(w.alice, home, "plum", ""))
		w.want("not_locked", w.Unlock(ctx, w.alice, home, "plum", ""))
		w.want("", w.SetFlag(ctx, w.alice, home, "plum", lock))
		w.want("package_locked", w.putPackage(account.System, home, "plum", ""))
		w.want("package_locked", w.Delete(ctx, w.alice, home, Edit{Force: true}))
		w.want("modify_package_no_permission", w.Unlock(ctx, w.bob, home, "plum", ""))
		w.want("", w.Unlock(ctx, w.alice, home, "plum", ""))

		w.want("", w.putPackage(w.alice, home, "plum", "<lock><disable/></lock>"))
		w.want("", w.SetFlag(ctx, w.alice, home, "", lock))
		w.want("project_locked", w.putPackage(w.alice, home, "plum", ""))
		w.want("project_locked", w.putPackage(w.alice, home, "fig", ""))
		w.want("project_locked", w.PutConfig(ctx, w.alice, home, "Type: spec\n", ""))
		w.want("project_locked", w.Unlock(ctx, w.alice, home, "plum", ""))
		w.want("", w.Unlock(ctx, w.alice, home, "", ""))

		lock.Scope.Repository = "r"
		w.want("", w.SetFlag(ctx, w.alice, home, "", lock))
		w.want("", w.putPackage(w.alice, home, "fig", ""))
		w.want("", w.SetFlag(ctx, w.alice, home, "", FlagChange{Flag: obsxml.Lock, Status: "enable"}))
		w.want("", w.Unlock(ctx, w.alice, home, "", ""))
		if p, err := w.Get(ctx, w.alice, home, false); err != nil || !p.Meta.Enabled(obsxml.Lock, "r", "") {
			t.Errorf("unlocking the project took the lock of a repository too: %v", err)
		}
	})
}
