package maintenance

// Change is what every event of an incident carries.
type Change struct {
	ProjectID int64  `json:"project_id"`
	Project   string `json:"project"`
	User      string `json:"user"`
}

// The events. OBS has none of its own for incidents.
type (
	// IncidentOpened is a new incident.
	IncidentOpened struct{ Change }
	// Released is the release of an incident.
	Released struct {
		Change
		Request int64    `json:"requestid"`
		Updates []string `json:"updateinfo_ids"`
	}
	// Retracted is the removal of all that an incident has released.
	Retracted struct {
		Change
		Comment string `json:"comment,omitempty"`
	}
)

// Kind implements event.Event.
func (IncidentOpened) Kind() string { return "maintenance.incident_create" }

// Kind implements event.Event.
func (Released) Kind() string { return "maintenance.release" }

// Kind implements event.Event.
func (Retracted) Kind() string { return "maintenance.retract" }

func (in *incident) change(login string) Change { return Change{in.ID, in.Name, login} }
