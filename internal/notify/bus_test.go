package notify_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/packhouse-build/packhouse/internal/fixture/rabbit"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/notify"
	"github.com/packhouse-build/packhouse/internal/server"
	"github.com/packhouse-build/packhouse/internal/web/webtest"
)

// listener has a durable queue for all that is on the bus.
type listener struct {
	scene
	messages <-chan amqp.Delivery
	// heard has the last body for each key, and all has every body.
	heard map[string]string
	all   string
}

func (l *listener) listen(channel *amqp.Channel) {
	l.Check(channel.ExchangeDeclare("pubsub", "topic", true, false, false, false, nil))
	_, err := channel.QueueDeclare("bot", true, false, false, false, nil)
	l.Check(err)
	l.Check(channel.QueueBind("bot", "opensuse.obs.#", "pubsub", false, nil))
	l.messages, err = channel.Consume("bot", "", true, false, false, false, nil)
	l.Check(err)
}

// await returns the body of the next message with a key, and with each of parts.
func (l *listener) await(key string, parts ...string) string {
	l.t.Helper()
	for {
		m := receive(l.t, l.messages)
		heard, body := strings.TrimPrefix(m.RoutingKey, "opensuse.obs."), string(m.Body)
		l.heard[heard], l.all = body, l.all+body+"\n"
		if heard == key && !slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(body, part) }) {
			return body
		}
	}
}

func TestBus(t *testing.T) {
	t.Parallel()
	broker := rabbit.New(t)
	bus, err := notify.NewBroker(broker.URL, notify.DefaultExchange, notify.DefaultPrefix, "")
	if err != nil {
		t.Fatal(err)
	}
	channel := broker.Start()
	l := &listener{scene: scene{Site: site.Open(t, server.Options{Outlets: notify.Outlets{Bus: bus}}), t: t}, heard: map[string]string{}}
	l.listen(channel)
	l.AddUsers("bot")
	l.Distro()
	l.reviewAsBot()
	l.makeAllOthers()
	l.checkPayloads()
	l.checkSecrets()

	// The broker dies with messages that it has confirmed and nobody has read, and more are made while it is down.
	l.Check(channel.Close())
	comment := func(from, to int) {
		for i := from; i < to; i++ {
			l.comment("bob", "project/orchard", fmt.Sprint("number ", i))
		}
		l.Check(l.Notifications.Dispatch(t.Context()))
	}
	comment(0, 5)
	l.until("the broker has them", func() bool { return l.status().Bus.Waiting == 0 })
	comment(5, 10)
	broker.Kill()
	l.comment("bob", "project/home:bob", "hidden while it waited")
	comment(10, 20)
	l.Project("bob", "home:bob", hidden+person("bob", "maintainer"))
	l.until("the problem is known", func() bool { return strings.Contains(l.status().Bus.Problem, "connection refused") })
	operator := webtest.Visit(t, l.Site, admin)
	status := operator.Open("/").Click("See why.").Want("connect to the broker", "messages wait").WantNone("guest")
	channel = broker.Start()
	l.listen(channel)
	status.Form("Try again now").Send()
	for next := 0; next < 20; {
		var number int
		body := l.await("project.comment", "number ")
		if _, err := fmt.Sscanf(body[strings.Index(body, "number "):], "number %d", &number); err != nil || number > next {
			t.Fatalf("want number %d, or one again, and got %s", next, body)
		}
		next = max(next, number+1)
	}
	site.WantNone(t, l.all, "while it waited")
	l.until("the problem is over", func() bool { st := l.status().Bus; return st.Problem == "" && st.Waiting == 0 })

	l.checkFullQueue(channel)
	checkReader(t, broker.SecureURL, channel)
	checkStranger(t, broker.SecureURL)

	// This site has no --allow-outbound.
	r := l.receiver("alice", "")
	r.ping()
	site.WantAll(t, r.await("waiting 1")[0].Outcome, "not a public address")
	if len(r.calls) > 0 {
		t.Error("a webhook has reached loopback")
	}
}

// checkFullQueue has another bot's queue refuse messages, which the broker then refuses too.
func (l *listener) checkFullQueue(channel *amqp.Channel) {
	full, err := channel.QueueDeclare("", false, true, true, false, amqp.Table{"x-max-length": 0, "x-overflow": "reject-publish"})
	l.Check(err)
	l.Check(channel.QueueBind(full.Name, "#.package.comment", "pubsub", false, nil))
	l.comment("bob", "package/orchard/plum", "Too much")
	l.comment("bob", "package/orchard/plum", "Far too much")
	l.comment("bob", "project/orchard", "After it")
	l.await("project.comment", "After it")
	tried := func(times int) {
		l.until("the refusal is known", func() bool {
			var attempts int
			l.Check(l.DB.Row(l.t.Context(), `SELECT COALESCE(SUM(attempts), 0) FROM deliveries WHERE outlet = 'bus'`).Scan(&attempts))
			return attempts == times
		})
	}
	tried(2)
	webtest.Visit(l.t, l.Site, admin).Open("/admin/notifications").Want("To the bus", "may be full")
	// However often it is refused, it waits. The other bot gets only the first again.
	for i := range 3 {
		l.Must(admin, "POST /packhouse/v1/outlets/retry", "")
		l.await("package.comment", "Too much")
		tried(3 + i)
	}
	l.until("the problem is known", func() bool { return strings.Contains(l.status().Bus.Problem, "were all refused") })
	if n, st := strings.Count(l.all, "Far too much"), l.status().Bus; n != 1 || st.Waiting != 2 {
		l.t.Errorf("the other bot has the second %d times, and the bus is %+v", n, st)
	}
	l.Check(channel.QueueUnbind(full.Name, "#.package.comment", "pubsub", nil))
	l.Must(admin, "POST /packhouse/v1/outlets/retry", "")
	l.await("package.comment", "Far too much")
	l.until("they are out", func() bool { st := l.status().Bus; return st.Waiting == 0 && st.Problem == "" })
}

// checkStranger has a site refuse a broker whose certificate it does not know.
func checkStranger(t *testing.T, address string) {
	address, _, _ = strings.Cut(address, "?")
	bus, err := notify.NewBroker(address, "private", "plum.obs", "")
	if err != nil {
		t.Fatal(err)
	}
	s := scene{Site: site.Open(t, server.Options{Outlets: notify.Outlets{Bus: bus}}), t: t}
	s.until("the certificate is refused", func() bool { return strings.Contains(s.status().Bus.Problem, "unknown authority") })
}

// checkReader has a second site, with an exchange of its own, tell its bus over TLS what one account may read.
func checkReader(t *testing.T, address string, channel *amqp.Channel) {
	bus, err := notify.NewBroker(address, "private", "plum.obs", "carol")
	if err != nil {
		t.Fatal(err)
	}
	s := scene{Site: site.Open(t, server.Options{Outlets: notify.Outlets{Bus: bus}}), t: t}
	s.until("the account is missed", func() bool { return strings.Contains(s.status().Bus.Problem, `"carol" does not exist`) })
	queue, err := channel.QueueDeclare("", false, true, true, false, nil)
	s.Check(err)
	s.Check(channel.QueueBind(queue.Name, "plum.obs.project.create", "private", false, nil))
	messages, err := channel.Consume(queue.Name, "", true, false, false, false, nil)
	s.Check(err)
	s.AddUsers("carol")
	s.project("vault", hidden)
	s.project("safe", hidden+person("carol", "reader"))
	for _, want := range []string{"home:alice", "home:bob", "home:carol", "safe"} {
		site.WantAll(t, string(receive(t, messages).Body), `"project":"`+want+`"`)
	}
}

// reviewAsBot does what openSUSE's bots do: it hears that its review is wanted, reports a check, and gives the review.
func (l *listener) reviewAsBot() {
	l.project("orchard", person("alice", "maintainer")+person("bot", "reviewer")+site.Repository)
	l.Must("alice", "POST /status_reports/projects/orchard/required_checks", `<required_checks><name>taste</name></required_checks>`)
	l.Commit("bob", "home:bob/plum", "plum.spec", site.Spec("plum"))
	l.Must("bob", "POST /request?cmd=create&addrevision=1", `<request><action type="submit"><source project="home:bob" package="plum"/><target project="orchard"/></action>
		<description>A plum</description></request>`)

	var wanted struct {
		Number  int
		ByUser  string `json:"by_user"`
		Actions []struct{ SourceProject, SourcePackage, SourceRevision string }
	}
	l.Check(json.Unmarshal([]byte(l.await("request.review_wanted")), &wanted))
	from, request := wanted.Actions[0], fmt.Sprint("POST /request/", wanted.Number)
	site.WantAll(l.t, l.Get("bot", "/source/"+from.SourceProject+"/"+from.SourcePackage+"/plum.spec?rev="+from.SourceRevision), "License: MIT")
	l.Must("bot", request+"?cmd=changereviewstate&newstate=accepted&by_user="+wanted.ByUser, "Fine")
	l.Refused("alice", request+"?cmd=changestate&newstate=accepted", "", http.StatusForbidden, "taste")
	l.Must("bot", fmt.Sprint("POST /status_reports/requests/", wanted.Number, "/reports"), taste)
	l.await("request.status_report", `"state":"success"`)
	l.Must("alice", request+"?cmd=changestate&newstate=accepted", "Thanks")

	// It tests what has been built and published too, by the ids that the bus gives it.
	l.Take("w:1").Succeed("1")
	l.await("package.build_success")
	var built, published struct{ BuildID string }
	l.Check(json.Unmarshal([]byte(l.await("repo.build_finished", "orchard")), &built))
	l.Check(json.Unmarshal([]byte(l.await("repo.published", "orchard")), &published))
	l.Must("bot", "POST /status_reports/built/orchard/standard/x86_64/reports/"+built.BuildID, taste)
	l.Must("bot", "POST /status_reports/published/orchard/standard/reports/"+published.BuildID, taste)
	l.await("published.status_report")
}

const taste = `<check name="taste"><state>success</state><url>https://example.org/1</url><short_description>Sweet</short_description></check>`

func (l *listener) makeAllOthers() {
	l.Must("alice", "POST /build/orchard?cmd=rebuild", "")
	l.Take("w:1").Fail("exit 1")
	l.Await("orchard", "plum=failed")
	l.Must("alice", "PUT /source/orchard/_config", "Optflags: x86_64 -O3\n")
	l.Take("w:1").Succeed("1")
	l.Await("orchard", "plum=succeeded")
	l.Must(admin, "PUT /source/updates/_meta", `<project name="updates" kind="maintenance"/>`)
	l.Must(admin, "POST /source/updates?cmd=createmaintenanceincident", "")
	l.Must("bob", "PUT /source/home:bob/plum/plum.spec?comment=Newer", strings.Replace(site.Spec("plum"), "1.0", "2.0", 1))
	id := l.submit("bob", "fig", "orchard", "<description>A fig</description>")
	l.Must("alice", "POST /request/"+id+"?cmd=setpriority&priority=critical", "Hurry")
	for _, on := range []string{"project/orchard", "package/orchard/plum", "request/" + id} {
		l.comment("bob", on, "Hello")
	}
	l.Must(admin, "POST /request/"+id+"?cmd=changestate&newstate=deleted", "Away")
	l.Must("bob", "POST /source/home:bob/fig?cmd=branch&target_project=home:bob&target_package=twig", "")
	l.Package("bob", "home:bob/fig", person("alice", "bugowner"))
	l.Package("bob", "home:bob/fig", "")
	l.Project("bob", "home:bob:x", "")
	l.Project("bob", "home:bob:x", "<title>X</title>")
	l.Must("bob", "PUT /source/home:bob:x/_config?comment=Why", "Prefer: gcc\n")
	for _, path := range []string{"/source/home:bob/twig", "/source/home:bob:x"} {
		l.Must("bob", "DELETE "+path+"?comment=Why", "")
		l.Must("bob", "POST "+path+"?cmd=undelete&comment=Why", "")
	}
	l.await("project.undelete")
}

// checkPayloads compares the fields with those that OBS's models and its guide to the bus give.
func (l *listener) checkPayloads() {
	const (
		build   = "project package repository arch release versrel bcnt rev srcmd5 verifymd5 reason readytime starttime endtime workerid hostarch buildtype "
		pkg     = "project package sender "
		request = "id number author description state when who namespace actions "
		comment = "id commenter commenters comment_body when "
		check   = "who name state url short_description "
	)
	for key, want := range map[string]string{
		"package.build_success": build, "package.build_fail": build + "successive_failcount", "package.build_unchanged": build + "previouslyfailed",
		"package.create": pkg, "package.update": pkg, "package.delete": pkg + "comment", "package.undelete": pkg + "comment",
		"package.branch": pkg + "targetproject targetpackage user", "package.commit": pkg + "user rev files",
		"package.version_change": pkg + "user rev files comment oldversion newversion", "package.comment": comment + "project package",
		"project.create": "project sender", "project.update": "project sender", "project.update_project_conf": "project sender files comment",
		"project.delete": "project sender comment", "project.undelete": "project sender comment", "project.comment": comment + "project",
		"repo.build_started": "project repo arch buildid", "repo.build_finished": "project repo arch buildid", "repo.publish_state": "project repo state",
		"repo.published": "project repo buildid", "repo.packtrack": "project repo payload",
		"request.create": request, "request.change": request + "comment", "request.delete": request + "comment", "request.state_change": request + "comment oldstate",
		"request.comment": request + comment + "request_number", "request.review_wanted": request + "reviewers by_user", "request.review_changed": request + "comment reviewers by_user",
		"request.reviews_done": request + "comment", "request.status_report": check + "number",
		"repo.status_report": check + "project repo arch buildid", "published.status_report": check + "project repo buildid",
		"maintenance.incident_create": "project sender",
		"relationship.create":         "who user project role notifiable_id", "relationship.delete": "who user project package role notifiable_id",
	} {
		var got map[string]any
		_ = json.Unmarshal([]byte(l.heard[key]), &got)
		if missing := slices.DeleteFunc(strings.Fields(want), func(field string) bool { return got[field] != nil }); len(missing) > 0 {
			l.t.Errorf("%s lacks %s: it has %s", key, missing, slices.Sorted(maps.Keys(got)))
		}
	}
	// What comes from OBS's backend has only texts, and the rest has numbers.
	site.WantAll(l.t, l.heard["package.build_fail"], `"rev":"1"`, `"successive_failcount":"1"`, `"buildtype":"spec"`, `"reason":"rebuild triggered"`, `"versrel":"1.0-1"`)
	site.WantAll(l.t, l.heard["package.version_change"], `"oldversion":"1.0"`, `"newversion":"2.0"`, `"files":"Modified:\n  plum.spec\n\n"`)
	site.WantAll(l.t, l.heard["request.review_changed"], `"number":1,`, `"namespace":"orchard"`, fmt.Sprintf(`"reviewers":[{"user_id":%d}]`, l.User("bot").ID),
		`"type":"submit","sourceproject":"home:bob","sourcepackage":"plum","sourcerevision":"`, `"targetproject":"orchard","targetpackage":"plum"`, `"action_id":`)
	site.WantAll(l.t, l.all, `"requestid":"1"`, `-inprogress"`, `"duration":`)
	site.WantNone(l.t, l.all, `"oldstate":"review","state":"new"`)
}

func (l *listener) checkSecrets() {
	l.project("vault", hidden)
	l.Commit(admin, "vault/nut", "notes", "")
	l.Must(admin, "POST /source/home:bob/fig?cmd=branch&target_project=vault", "")
	l.Must(admin, "POST /request?cmd=create", `<request><action type="submit"><source project="vault" package="nut"/><target project="orchard"/></action></request>`)
	l.Package("bob", "home:bob/shut", closed)
	l.Must("bob", "PUT /source/home:bob/shut/recipe?comment=precious", "")
	l.comment("bob", "package/home:bob/shut", "precious")
	l.Must(admin, "PUT /group/unheard", `<group><title>unheard</title><person><person userid="bob"/></person></group>`)
	l.comment("bob", "project/orchard", "The end")
	l.await("project.comment", "The end")
	site.WantNone(l.t, l.all, "vault", "precious", "recipe", "unheard")
}
