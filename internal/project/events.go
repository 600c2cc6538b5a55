package project

// Change is what every event of a project carries.
type Change struct {
	ProjectID int64  `json:"project_id"`
	Project   string `json:"project"`
	User      string `json:"user"`
	Comment   string `json:"comment,omitempty"`
}

// PackageChange is what every event of a package carries.
type PackageChange struct {
	Change
	PackageID int64  `json:"package_id"`
	Package   string `json:"package"`
}

// The events. Each is emitted after its change, so that subscribers read the new state. The
// packages of a project that is deleted or undeleted get no events of their own.
type (
	// Created is a new project, which may have the id of a deleted one.
	Created struct{ Change }
	// Updated is a change to a project's meta.
	Updated struct{ Change }
	// Configured is a change to a project's configuration.
	Configured struct{ Change }
	// Deleted is the deletion of a project.
	Deleted struct{ Change }
	// Undeleted is the return of a project with its packages.
	Undeleted struct{ Change }
	// PackageCreated is a new package, which may have the id of a deleted one.
	PackageCreated struct {
		PackageChange
		// Reused says that it has, so that rows of the deleted one may be left.
		Reused bool `json:"-"`
		// AfterProtected says that the deleted one had a protection of its own.
		AfterProtected bool `json:"after_protected,omitempty"`
	}
	// PackageUpdated is a change to a package's meta.
	PackageUpdated struct{ PackageChange }
	// PackageDeleted is the deletion of a package.
	PackageDeleted struct{ PackageChange }
	// PackageUndeleted is the return of a package with its sources.
	PackageUndeleted struct{ PackageChange }
)

// Kind implements event.Event.
func (Created) Kind() string { return "project.create" }

// Kind implements event.Event.
func (Updated) Kind() string { return "project.update" }

// Kind implements event.Event.
func (Configured) Kind() string { return "project.update_project_conf" }

// Kind implements event.Event.
func (Deleted) Kind() string { return "project.delete" }

// Kind implements event.Event.
func (Undeleted) Kind() string { return "project.undelete" }

// Kind implements event.Event.
func (PackageCreated) Kind() string { return "package.create" }

// Kind implements event.Event.
func (PackageUpdated) Kind() string { return "package.update" }

// Kind implements event.Event.
func (PackageDeleted) Kind() string { return "package.delete" }

// Kind implements event.Event.
func (PackageUndeleted) Kind() string { return "package.undelete" }

func (p *Project) change(login, comment string) Change { return Change{p.ID, p.Name, login, comment} }

// Change describes what a user does to p, for an event.
func (p *Package) Change(login, comment string) PackageChange {
	return PackageChange{p.Project.change(login, comment), p.ID, p.Name}
}
