package notify_test

import (
	"encoding/xml"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/comment"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/moderation"
	"github.com/packhouse-build/packhouse/internal/notify"
	"github.com/packhouse-build/packhouse/internal/web/webtest"
)

func testRoles(s scene) {
	s.group("tasters", "", admin, "carol")
	s.project("roles", person("alice", "maintainer")+person("alice", "bugowner"))
	s.wantNews("carol", "added_user_to_group, as you are the member")
	s.wantNews("alice", "relationship_create, as you are the holder", "relationship_create, as you are the holder")

	id := s.submit("bob", "plum", "roles", `<review by_group="tasters" state="new"/>`)
	s.wantNews("alice", "request_create, as you are a maintainer of the target")
	s.wantNews("carol", "review_wanted, as the group tasters is a reviewer")
	s.Must("carol", "POST /request/"+id+"?cmd=changereviewstate&by_group=tasters&newstate=accepted", "")
	s.Must("alice", "POST /request/"+id+"?cmd=changestate&newstate=accepted", "")
	s.wantNews("bob", "request_statechange, as you are the creator", "request_statechange, as you are the creator")
	s.wantNews("alice", "request_statechange, as you are a maintainer of the target")
	s.wantNews("carol", "request_statechange, as the group tasters is a reviewer")

	// Two roles make one notification, and a package's own maintainer takes the place of the project's.
	s.comment("bob", "package/roles/plum", "Ripe?")
	s.wantNews("alice", "comment_for_package, as you are a maintainer")
	s.Package(admin, "roles/plum", person("carol", "maintainer"))
	s.Check(s.Accounts.SetWatch(s.t.Context(), s.User("bob"), account.Watch{Project: "roles"}, true))
	s.comment(admin, "package/roles/plum", "Yes.")
	s.comment(admin, "project/roles", "All of them.")
	s.wantNews("carol", "relationship_create, as you are the holder", "comment_for_package, as you are a maintainer")
	s.wantNews("alice", "comment_for_package, as you are a bugowner", "comment_for_project, as you are a maintainer")
	s.wantNews("bob", "comment_for_package, as you are a commenter, or mentioned", "comment_for_project, as you are watching the project")

	s.project("roles", person("alice", "maintainer"))
	s.group("tasters", "", admin)
	s.wantNews("alice", "relationship_delete, as you are the holder")
	s.wantNews("carol", "removed_user_from_group, as you are the member")
}

func testSubscriptions(s scene) {
	s.group("pickers", "", "alice", "carol")
	s.project("choices", `<group groupid="pickers" role="maintainer"/>`)
	s.news("carol")
	const address, told = "/packhouse/v1/subscriptions", "comment_for_project, as the group pickers is a maintainer"
	choose := func(login, whose string, on bool) {
		s.Must(login, "POST "+address+whose, fmt.Sprintf(`[{"event": "comment_for_project", "role": "maintainer", "channel": "web", "enabled": %t}]`, on))
	}
	expect := func(lines ...string) {
		s.t.Helper()
		s.comment("bob", "project/choices", "Hello")
		s.wantNews("carol", lines...)
	}
	expect(told)
	choose(admin, "?defaults=1", false)
	expect()
	choose("alice", "?group=pickers", true)
	expect(told)
	// carol's page has the default, which her group has overruled. Saving it makes that her own choice.
	carol := webtest.Visit(s.t, s.Site, "carol")
	carol.Open("/my/subscriptions").Want("has chosen the opposite").Form("Save subscriptions").Send().WantNone("has chosen the opposite")
	expect()
	s.Must(admin, "DELETE "+address+"?defaults=1", "")
	expect()
	site.WantNone(s.t, s.Must("carol", "DELETE "+address, ""), `"own"`)
	expect(told)

	carol.Open("/my/subscriptions").Form("Save groups").Set("on", "pickers email").Send()
	expect()
	carol.Open("/my/subscriptions").Form("Save groups").Set("on", "pickers web").Send()
	expect(told)

	s.Refused("carol", "GET "+address+"?group=pickers", "", http.StatusForbidden, "not a maintainer")
	s.Refused("carol", "POST "+address, `[{"event": "build_fail", "role": "creator", "channel": "web", "enabled": true}]`, http.StatusBadRequest, "no subscription", "creator")
	s.Refused("carol", "POST "+address, `[{"event": "build_fail", "role": "maintainer", "channel": "web", "enable": true}]`, http.StatusBadRequest, "enable")

	s.Refused("carol", "POST "+address, `[{"event": "build_fail", "role": "maintainer", "channel": "web"}]`, http.StatusBadRequest, "needs enabled")

	// A new group of the name starts afresh.
	s.Must(admin, "DELETE /group/pickers", "")
	s.group("pickers", "", "alice")
	site.WantNone(s.t, s.Get("alice", address+"?group=pickers"), `"own"`)
}

func testAPI(s scene) {
	s.project("api", person("alice", "maintainer"))
	s.news("alice")
	id := s.submit("bob", "fig", "api", `<description>Figs &amp; more</description>`)
	s.comment("bob", "project/api", "First")
	s.comment("bob", "project/home:alice", "Second")
	first := s.unread("alice")[0]
	site.WantAll(s.t, s.Get("alice", "/my/notifications"), `<notifications count="3">`, "<total_pages>1</total_pages>", fmt.Sprintf(`<notification id="%d">`, first.ID),
		"<title>Request "+id+" created by bob (submit api/fig)</title>", "<who>bob</who>", "<state>new</state>", "<event_type>request_create</event_type>",
		"<request_number>"+id+"</request_number>", "Figs &amp; more")
	for query, count := range map[string]int{
		"kind=comments": 2, "kind=incoming_requests": 1, "kind=outgoing_requests": 0, "project=api": 2, "project=api&kind=comments": 1, "group=none": 0, "notifications_type=requests": 1,
	} {
		site.WantAll(s.t, s.Get("alice", "/my/notifications?"+query), fmt.Sprintf(`count="%d"`, count))
	}
	last := s.Get("alice", "/my/notifications?show_maximum=2&page=2")
	site.WantAll(s.t, last, "<total_pages>2</total_pages>", "<current_page>2</current_page>", "request_create")
	site.WantNone(s.t, last, "comment_for_project")
	s.Refused("alice", "GET /my/notifications?kind=gossip", "", http.StatusBadRequest, "filter_not_supported", "build_failures")

	toggle := fmt.Sprint("PUT /my/notifications/", first.ID)
	s.Refused("bob", toggle, "", http.StatusNotFound)
	s.Must("alice", toggle, "")
	site.WantAll(s.t, s.Get("alice", "/my/notifications"), `count="2"`)
	site.WantAll(s.t, s.Get("alice", "/my/notifications?state=read&project=api"), "request_create")
	s.Must("alice", toggle, "")
	site.WantAll(s.t, s.Get("alice", "/my/notifications"), `count="3"`)
}

func testAccess(s scene) {
	ctx := s.t.Context()
	for _, w := range []account.Watch{{Project: "secret"}, {Project: "open"}} {
		s.Check(s.Accounts.SetWatch(ctx, s.User("carol"), w, true))
	}
	var feed struct{ URL string }
	s.decode("carol", "POST /packhouse/v1/feed", "", &feed)
	carol := webtest.Visit(s.t, s.Site, "carol")
	shown := func() string {
		s.unread("carol")
		return s.Get("carol", "/my/notifications") + s.Get("", strings.TrimPrefix(feed.URL, s.URL)) + carol.Open("/my/notifications").HTML
	}
	s.project("secret", hidden)
	s.project("open", "")
	s.Commit(admin, "secret/nut", "notes", "")
	s.Commit(admin, "open/nut", "notes", "")
	tell := func(word string) {
		s.comment(admin, "project/secret", word+"-project, @carol")
		s.comment(admin, "package/open/nut", word+"-package")
		s.Must(admin, "POST /request?cmd=create", `<request><action type="submit"><source project="secret" package="nut"/><target project="open" package="`+word+`"/></action>`+
			`<description>`+word+`-request</description></request>`)
	}
	s.Package(admin, "open/nut", closed)
	tell("early")
	site.WantNone(s.t, shown(), "early", "secret")

	// What was kept back does not come to light later.
	s.project("secret", hidden+person("carol", "reader"))
	s.Package(admin, "open/nut", closed+person("carol", "reader"))
	tell("later")
	site.WantAll(s.t, shown(), "later-project", "later-package", "later-request")
	site.WantNone(s.t, shown(), "early")

	s.project("secret", hidden)
	s.Package(admin, "open/nut", closed)
	site.WantNone(s.t, shown(), "later", "secret")
	s.Package(admin, "open/nut", "")
	site.WantAll(s.t, shown(), "later-package")
	s.project("open", closed)
	site.WantNone(s.t, shown(), "later")
	site.WantAll(s.t, s.Get("carol", "/my/notifications?project=secret"), `count="0"`)
	// All that is left is that she was a reader of the package, and is one no longer.
	site.WantAll(s.t, carol.Open("/").HTML, `<span class="inbox-count">2<`)
	s.Must(admin, "DELETE /source/secret", "")
	site.WantNone(s.t, shown(), "later", "secret")
}

func testComments(s scene) {
	ctx := s.t.Context()
	texts := func() (all string) {
		for _, n := range s.unread("carol") {
			all += n.Text + ";"
		}
		return all
	}
	id := s.comment("bob", "project/home:bob", "Ask @carol. Not a@alice or @nobody")
	site.WantExactly(s.t, texts(), "Ask @carol. Not a@alice or @nobody;")
	s.wantNews("alice")
	s.Must("bob", "PUT /comment/"+id, "Never mind")
	site.WantExactly(s.t, texts(), "Never mind;")
	s.Must("bob", "DELETE /comment/"+id, "")
	site.WantExactly(s.t, texts(), "")
	if left, err := db.Column[string](ctx, s.DB, `SELECT payload FROM notices WHERE payload LIKE '%Ask @carol%'`); len(left) > 0 || err != nil {
		s.t.Errorf("the text of a deleted comment is left: %q, %v", left, err)
	}

	s.Check(s.Moderation.Block(ctx, s.User("carol"), "bob", true))
	s.comment("bob", "project/home:carol", "Let me in")
	site.WantExactly(s.t, texts(), "")
	s.Check(s.Moderation.Block(ctx, s.User("carol"), "bob", false))
}

func testModeration(s scene) {
	ctx := s.t.Context()
	s.Check(s.Moderation.SetModerator(ctx, s.User(admin), "carol", true))
	id, err := s.Moderation.Report(ctx, s.User("alice"), moderation.Report{On: moderation.Subject{Subject: comment.Subject{Project: "home:bob"}}, Category: "spam", Reason: "Pills"})
	s.Check(err)
	s.wantNews("bob")
	site.WantExactly(s.t, s.unread("carol")[0].Title, fmt.Sprintf("Case %d has a new report", id))
	s.Check(s.Moderation.SetModerator(ctx, s.User(admin), "carol", false))
	s.wantNews("carol")
	s.Check(s.Moderation.Decide(ctx, s.User(admin), id, moderation.Upheld, "So it is"))
	s.wantNews("bob", "decision, as you are the reporter, or reported")
	s.Check(s.Moderation.Appeal(ctx, s.User("bob"), id, "No"))
	s.wantNews(admin, "report, as you are a moderator", "appeal_created, as you are a moderator")
}

func testFeed(s scene) {
	open := func() string {
		var feed struct{ URL string }
		s.decode("alice", "POST /packhouse/v1/feed", "", &feed)
		return strings.TrimPrefix(feed.URL, s.URL)
	}
	old, address := open(), open()
	s.Refused("", "GET "+old, "", http.StatusNotFound)
	s.Must("alice", "POST /packhouse/v1/subscriptions", `[{"event": "comment_for_project", "role": "maintainer", "channel": "web", "enabled": false}]`)
	defer s.Must("alice", "DELETE /packhouse/v1/subscriptions", "")
	s.project("feed", person("alice", "maintainer"))
	s.news("alice")
	id := s.comment("bob", "project/feed", "<script>]]>&")
	s.wantNews("alice")

	var feed struct {
		Items []struct {
			Title string `xml:"title"`
			Link  string `xml:"link"`
			HTML  string `xml:"description"`
			Date  string `xml:"pubDate"`
		} `xml:"channel>item"`
	}
	s.Check(xml.Unmarshal([]byte(s.Get("", address)), &feed))
	item := feed.Items[0]
	site.WantExactly(s.t, item.Title+" "+item.Link+" "+item.HTML, "New comment in project feed by bob "+s.URL+"/project/show/feed#comment-"+id+" &lt;script&gt;]]&gt;&amp;")
	_, err := time.Parse(time.RFC1123Z, item.Date)
	s.Check(err)

	token, err := s.Accounts.CreateToken(s.t.Context(), s.User("alice"), "alice", account.Token{})
	s.Check(err)
	s.Refused("", "GET /user/rss_notifications/"+token.Secret, "", http.StatusNotFound)
	r := s.Request("", "POST /packhouse/v1/feed", "")
	r.Header.Set("Authorization", "Bearer "+token.Secret)
	site.WantAll(s.t, s.Send(r).Body, "token_scope")
	s.Must("alice", "DELETE /packhouse/v1/feed", "")
	s.Refused("", "GET "+address, "", http.StatusNotFound)
}

func testPages(s scene) {
	s.project("pages", person("alice", "maintainer"))
	s.news("alice")
	alice := webtest.Visit(s.t, s.Site, "alice")
	alice.Open("/my/notifications").Want("You have read everything")
	id := s.submit("bob", "pear", "pages", "")
	s.comment("bob", "request/"+id, "<b>Please</b>")
	s.comment("bob", "project/pages", "Hello")
	s.unread("alice")

	inbox := alice.Open("/my/notifications").Want("<b>Please</b>", "because you are a maintainer of the target", "Comments 2", "pages 3")
	site.WantAll(s.t, inbox.HTML, `<span class="inbox-count">3<`)
	inbox.Form("Mark chosen as read").Refused("Choose some")
	inbox.Click("Comments 2").Want("Hello").WantNone("created by bob")
	alice.Open("/request/show/" + id).Form("Mark 2 notifications read").Send().Want("2 notifications are marked as read")

	// What arrives after a page was made is not among its "all".
	stale := alice.Open("/my/notifications")
	s.comment("bob", "project/pages", "Late")
	s.unread("alice")
	stale.Form("Mark all 1 as read").Send().Want("Late").WantNone("Hello").
		Click("Read").Form("Mark as unread: New comment in project pages by bob").Send().Click("Unread").Want("Hello", "Late")

	alice.Open("/my/subscriptions").Form("Save subscriptions").Set("on", "review_wanted.reviewer.web").Send().Want("Underlined boxes")
	s.news("alice")
	s.comment("bob", "project/pages", "Unheard")
	s.wantNews("alice")
	alice.Open("/my/subscriptions").Form("Go back to the defaults").Send().WantNone("Underlined boxes").
		Form("Open a feed").Send().Want("/user/rss_notifications/").Click("Go on").Form("Close the feed").Send().Want("Open a feed")
	for _, address := range []string{"/admin/subscriptions", "/admin/notifications", "/groups/tasters/subscriptions"} {
		alice.Try(address).WantStatus(http.StatusForbidden)
	}
	site.WantExactly(s.t, webtest.Visit(s.t, s.Site, "").Open("/my/notifications").URL.Path, "/session/new")
}

func testRetention(s scene) {
	ctx := s.t.Context()
	count := func(table string) (n int) {
		s.Check(s.DB.Row(ctx, `SELECT COUNT(*) FROM `+table).Scan(&n))
		return n
	}
	s.comment("bob", "project/home:alice", "Old")
	s.unread("alice")
	s.Check(s.DB.Update(ctx, func(tx *db.Tx) error {
		return tx.Exec(ctx, fmt.Sprintf(`WITH RECURSIVE copies (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM copies WHERE n < %d)
			INSERT INTO notifications (user_id, notice, role, group_name, web, rss, unread, sources)
			SELECT user_id, notice, role, group_name, web, rss, unread, sources FROM notifications, copies
			WHERE id = (SELECT MAX(id) FROM notifications)`, notify.MaxNotifications))
	}))
	site.WantAll(s.t, webtest.Visit(s.t, s.Site, "alice").Open("/").HTML, `<span class="inbox-count">99&#43;<`)
	events := count("events")
	s.Check(s.Notifications.Prune(ctx, time.Now()))
	if kept := count(fmt.Sprint("notifications WHERE user_id = ", s.User("alice").ID)); kept != notify.MaxNotifications || count("events") < events {
		s.t.Errorf("alice keeps %d notifications, and %d of %d events are left", kept, count("events"), events)
	}
	s.Check(s.Notifications.Prune(ctx, time.Now().Add(notify.EventTime+time.Hour)))
	if count("events WHERE told") != 0 || count("deliveries WHERE state <> 'waiting'") != 0 || count("notifications") == 0 {
		s.t.Error("after a month, events and outcomes are to be gone, and notifications not")
	}
	s.Check(s.Notifications.Prune(ctx, time.Now().Add(notify.NotificationTime+time.Hour)))
	if left := count("notifications") + count("notices WHERE id NOT IN (SELECT notice FROM deliveries)"); left != 0 {
		s.t.Errorf("%d rows are left", left)
	}
}
