package notify

import (
	"strings"

	"github.com/packhouse-build/packhouse/internal/maintenance"
	"github.com/packhouse-build/packhouse/internal/project"
)

// hearIncidents relays events that OBS does not have.
func (s *Service) hearIncidents() {
	about := func(c maintenance.Change) project.Change { return project.Change{Project: c.Project, User: c.User} }
	relay(s, func(e maintenance.IncidentOpened) notice { return changed(about(e.Change), "", "opened the incident") })
	relay(s, func(e maintenance.Released) notice {
		n := changed(about(e.Change), "", "released "+strings.Join(e.Updates, ", ")+" from")
		n.request, n.payload = e.Request, n.payload.with(fields{"requestid": decimal(e.Request), "updateinfo_ids": append([]string{}, e.Updates...)})
		return n
	})
	relay(s, func(e maintenance.Retracted) notice {
		c := about(e.Change)
		c.Comment = e.Comment
		return commented(c, "", "retracted", nil)
	})
}
