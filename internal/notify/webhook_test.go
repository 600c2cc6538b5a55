package notify_test

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/notify"
	"github.com/packhouse-build/packhouse/internal/web/webtest"
)

// receiver is a webhook with the server behind it.
type receiver struct {
	scene
	ID     int64
	Secret string

	login, path string
	status      atomic.Int64
	calls       chan call
}

type call struct {
	http.Header
	body string
}

// receiver gives a user a webhook. more are further fields of JSON.
func (s scene) receiver(login, more string) *receiver {
	s.t.Helper()
	r := &receiver{scene: s, login: login, calls: make(chan call, 100)}
	r.status.Store(http.StatusNoContent)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		body, _ := io.ReadAll(req.Body)
		w.Header().Set("Location", "/elsewhere")
		w.WriteHeader(int(r.status.Load()))
		r.calls <- call{req.Header, string(body)}
	}))
	s.t.Cleanup(server.Close)
	s.decode(login, "POST /packhouse/v1/webhooks", fmt.Sprintf(`{"url": "%s/sesame"%s}`, server.URL, more), r)
	r.path = fmt.Sprint("/packhouse/v1/webhooks/", r.ID)
	return r
}

// want checks the next call's signature, and that its body has each of parts.
func (r *receiver) want(parts ...string) call {
	r.t.Helper()
	c := receive(r.t, r.calls)
	key, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(r.Secret, "whsec_"))
	r.Check(err)
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(c.Get("webhook-id") + "." + c.Get("webhook-timestamp") + "." + c.body))
	site.WantExactly(r.t, c.Get("webhook-signature"), "v1,"+base64.StdEncoding.EncodeToString(mac.Sum(nil)))
	site.WantAll(r.t, c.body, parts...)
	return c
}

func (r *receiver) ping() { r.Must(r.login, "POST "+r.path+"/deliveries", "") }

// await returns the calls once they are, from the latest, in those states after that many attempts.
func (r *receiver) await(states ...string) []notify.Call {
	r.t.Helper()
	var history notify.History
	r.until(fmt.Sprint("the calls are ", states), func() bool {
		history = notify.History{}
		r.decode(r.login, "GET "+r.path, "", &history)
		for i, want := range states {
			if i == len(history.Calls) || fmt.Sprint(history.Calls[i].State, " ", history.Calls[i].Attempts) != want {
				return false
			}
		}
		return true
	})
	return history.Calls
}

func testWebhooks(s scene) {
	s.project("hooks", person("alice", "maintainer"))
	s.Commit("alice", "hooks/early", "notes", "")
	r := s.receiver("alice", `, "project": "hooks", "events": ["package.commit", "*.comment"]`)
	s.Commit("alice", "home:alice/other", "notes", "")
	s.Project("alice", "hooks:below", "")
	s.Commit("alice", "hooks:below/plum", "notes", "")
	r.want(`"type":"package.commit"`, `"url":"`+base+`/package/show/hooks:below/plum"`, `"files":"Added:\n  notes\n\n"`, `"rev":"1"`)

	// A receiver that is down gets all later, in order and under the same id.
	r.status.Store(http.StatusServiceUnavailable)
	s.comment("bob", "project/hooks", "one")
	s.comment("bob", "project/hooks", "two")
	first := r.want(`"comment_body":"one"`)
	if c := r.await("waiting 0", "waiting 1", "delivered 1")[1]; c.Outcome != "HTTP 503 Service Unavailable" || c.Next == 0 {
		s.t.Errorf("the call is %+v", c)
	}
	alice := webtest.Visit(s.t, s.Site, "alice")
	page := alice.Open("/my/webhooks").WantNone("sesame").Want("hooks and the projects below it")
	r.status.Store(http.StatusOK)
	alice.Open(fmt.Sprint("/my/webhooks/", r.ID)).Want("HTTP 503", "again after").WantNone("sesame", r.Secret).Form("Send a ping").Send()
	site.WantExactly(s.t, r.want(`"one"`).Get("webhook-id"), first.Get("webhook-id"))
	r.want(`"two"`)
	r.want(`"type":"ping"`)
	r.await("delivered 1") // A ping that still waits stands for the next.

	// A redirect is not followed, and holds up nothing.
	r.status.Store(http.StatusTemporaryRedirect)
	r.ping()
	r.want("ping")
	failed := r.await("failed 1")[0]
	r.status.Store(http.StatusOK)
	s.Must("alice", fmt.Sprint("POST ", r.path, "/deliveries?again=", failed.ID), "")
	r.want("ping")
	r.await("delivered 2")

	s.project("hooks", "")
	r.ping()
	r.await("withheld 1")
	s.project("hooks", person("alice", "maintainer"))

	stored, err := db.Column[[]byte](s.t.Context(), s.DB, `SELECT address FROM webhooks`)
	s.Check(err)
	site.WantNone(s.t, string(stored[0]), "sesame")
	s.Refused("bob", "GET "+r.path, "", http.StatusNotFound)
	for body, want := range map[string]string{
		`"url": "http://example.org", "events": ["repo.*"]`:     "that can be subscribed to",
		`"url": "ftp://example.org"`:                            "begins with http",
		`"url": "http://example.org", "project": "hooks"`:       "not a maintainer",
		`"url": "http://example.org", "project": "*"`:           "only an administrator",
		`"url": "http://example.org", "events": ["request.[*"]`: "no event matches",
	} {
		site.WantAll(s.t, s.Try("bob", "POST /packhouse/v1/webhooks", "{"+body+"}").Body, want)
	}
	page.Form("Create webhook").Set("address", "http://example.org").Set("events", "harvest").Refused("No event matches", "harvest")
	alice.Open(fmt.Sprint("/my/webhooks/", r.ID)).Form("Delete webhook").Send().Want("You have none yet")
}

func testWebhookAccess(s scene) {
	s.group("sorters", "", "carol", "bob")
	const roles = `<group groupid="sorters" role="maintainer"/>`
	s.project("guarded", hidden+roles+person("carol", "bugowner"))
	own, group := s.receiver("carol", ""), s.receiver("carol", `, "group": "sorters"`)
	s.comment(admin, "project/guarded", "for both")
	own.want("for both")
	group.want("for both")

	own.status.Store(http.StatusBadGateway)
	s.comment(admin, "project/guarded", "stuck")
	own.want("stuck")
	group.want("stuck")
	own.await("waiting 1")
	s.project("guarded", hidden+roles)
	s.comment(admin, "project/guarded", "not for carol")
	s.Check(s.Notifications.Dispatch(s.t.Context()))
	own.status.Store(http.StatusOK)
	for _, r := range []*receiver{own, group} {
		r.ping()
		r.want(`"type":"ping"`)
		site.WantNone(s.t, s.Get("carol", r.path), "guarded", "stuck", "for both")
	}
	own.await("delivered 1", "withheld 2")
	s.Must("carol", "DELETE "+own.path, "")
	s.Must(admin, "DELETE /group/sorters", "")
	site.WantExactly(s.t, s.Get("carol", "/packhouse/v1/webhooks"), "[]\n")
}
