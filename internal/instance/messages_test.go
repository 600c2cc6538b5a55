package instance_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/instance"
)

func message(text, more string) string {
	return "<status_message><message>" + text + "</message>" + more + "</status_message>"
}

func TestStatusMessages(t *testing.T) {
	site.Each(t, func(t *testing.T, s *site.Site) {
		site.WantAll(t, s.Must("Admin", "POST /status/messages", message("for all &lt;3", "<user>alice</user>")),
			`<status_message id="1">`, "for all &lt;3", "<user>Admin</user>", "<severity>information<", "<scope>all_users<", " UTC</created_at>")
		s.Must("Admin", "POST /status_message", message("for users", "<severity>yellow</severity><scope>logged_in_users</scope>"))
		s.Must("Admin", "POST /status/messages", message("for admins", "<scope>admin_users</scope>"))
		for login, count := range map[string]string{"": "1", "alice": "2", "Admin": "3"} {
			site.WantAll(t, s.Get(login, "/status_message"), `<status_messages count="`+count+`">`)
		}
		site.WantAll(t, s.Get("alice", "/status/messages?limit=1"), `count="1"`, "for users")
		s.Refused("", "GET /status/messages/2", "", http.StatusUnauthorized)
		s.Refused("alice", "GET /status/messages/3", "", http.StatusNotFound)

		s.Must("Admin", "PUT /status/messages/2", strings.Replace(s.Get("Admin", "/status/messages/2"), "yellow", "green", 1))
		site.WantAll(t, s.Get("alice", "/status/messages/2"), "<severity>green<", "<scope>logged_in_users<")

		s.Refused("alice", "POST /status/messages", message("mine", ""), http.StatusForbidden)
		s.Refused("alice", "PUT /status/messages/1", message("mine", ""), http.StatusForbidden)
		s.Refused("alice", "DELETE /status/messages/1", "", http.StatusForbidden)
		s.Refused("Admin", "GET /status/messages?limit=-1", "", http.StatusBadRequest, "limit")
		s.Refused("Admin", "PUT /status/messages/9", message("x", ""), http.StatusNotFound)
		for body, want := range map[string]string{
			message(" ", ""): "message is missing",
			message("x", "<severity>blue</severity>"):               "one of information",
			message("x", "<scope>in_beta_users</scope>"):            "one of all_users",
			message(strings.Repeat("x", instance.MaxMessage+1), ""): "longer than",
		} {
			s.Refused("Admin", "POST /status/messages", body, http.StatusBadRequest, want)
		}

		s.Must("Admin", "DELETE /status/messages/1", "")
		s.Refused("Admin", "DELETE /status/messages/1", "", http.StatusNotFound)
		site.WantExactly(t, s.Get("", "/status/messages"), `<status_messages count="0"/>`+"\n")
	})
}
