package obsxml

import (
	"cmp"
	"slices"
)

// The kinds of project besides the standard one.
const (
	// KindMaintenance has incidents below it.
	KindMaintenance = "maintenance"
	// KindIncident is where one update is built and tested.
	KindIncident = "maintenance_incident"
	// KindRelease takes the updates of a distribution.
	KindRelease = "maintenance_release"
)

// The triggers of a release target. One that has none is not released into.
const (
	TriggerManual      = "manual"
	TriggerMaintenance = "maintenance"
)

// MaxMaintained bounds the projects that one maintains.
const MaxMaintained = 1000

// Maintenance lists the projects whose updates a maintenance project makes.
type Maintenance struct {
	Maintains []Link `xml:"maintains"`
}

// Maintained names the projects that p maintains.
func (p *Project) Maintained() (names []string) {
	for _, m := range cmp.Or(p.Maintenance, &Maintenance{}).Maintains {
		names = append(names, m.Project)
	}
	return names
}

// AwaitsRelease reports whether a release target still has the trigger of maintenance.
func (p *Project) AwaitsRelease() bool {
	return slices.ContainsFunc(p.Repositories, func(r Repository) bool {
		return slices.ContainsFunc(r.ReleaseTargets, func(t ReleaseTarget) bool { return t.Trigger == TriggerMaintenance })
	})
}

func (p *Project) checkMaintenance() error {
	names := p.Maintained()
	switch {
	case len(names) == 0:
		p.Maintenance = nil
	case p.Kind != KindMaintenance:
		return invalid(`only a project of kind="%s" maintains others`, KindMaintenance)
	case len(names) > MaxMaintained:
		return invalid("a project maintains at most %d others", MaxMaintained)
	}
	err := oneOf("the kind of a project", p.Kind, "", "standard", KindMaintenance, KindIncident, KindRelease)
	for i, name := range names {
		err = cmp.Or(err, CheckProject(name), once("maintained project", names, i))
	}
	return err
}
