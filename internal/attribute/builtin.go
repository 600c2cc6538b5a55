package attribute

import (
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// BuiltIn is the namespace that every server has, with the definitions that OBS has in it.
const BuiltIn = "OBS"

// EmbargoDate is the one attribute that can be changed in a locked project, as an embargo may
// move while an incident is frozen.
const EmbargoDate = "OBS:EmbargoDate"

var (
	admins      = []Rule{{User: account.AdminLogin}}
	maintainers = []Rule{{Role: obsxml.Maintainer}}
	none, one   = new(0), new(1)
)

// builtIn is sorted by name.
var builtIn = []Definition{
	{Name: "AllowSubmitToMaintenanceRelease", Rules: maintainers, Description: "A maintenance release project takes submit requests."},
	{Name: "ApprovedRequestSource", Count: none, Rules: admins, Description: "Requests from here need no review by the source's maintainers."},
	{Name: "AutoCleanup", Count: one, Rules: maintainers, Description: "The time after which the project is cleaned up."},
	{Name: "BranchRepositoriesFromProject", Count: one, Rules: maintainers, Description: "The project whose repositories a branch gets."},
	{Name: "BranchSkipRepositories", Rules: maintainers, Description: "The repositories that a branch does not get."},
	{Name: "BranchTarget", Count: none, Rules: maintainers, Description: "Branches start from this project, even for packages that it has through a link."},
	{Name: "CreatorCannotAcceptOwnRequests", Count: none, Rules: admins, Description: "A request to here must be accepted by another than its creator."},
	{Name: "DelegateRequestTarget", Rules: maintainers, Description: "Requests to here go to the project that has the package."},
	{Name: "EmbargoDate", Count: one, Rules: maintainers, Description: "The time before which nothing is released."},
	{Name: "EnforceRevisionsInRequests", Count: none, Rules: maintainers, Description: "Requests to here must name the revision of their source."},
	{Name: "GitDevelProjectMap", Count: one, Rules: maintainers, Description: "The URL of a list of packages and their devel projects, which osc reads."},
	{Name: "ImageTemplates", Rules: admins, Description: "The project's packages are templates for images."},
	{Name: "IncidentPriority", Count: one, Rules: admins, Description: "A number by which incidents are ordered."},
	{Name: "InitializeDevelPackage", Count: none, Rules: maintainers, Description: "The source of a new package becomes its devel package."},
	{Name: "Maintained", Count: none, Rules: admins, Description: "The project or package gets maintenance updates."},
	{Name: "MaintenanceIdTemplate", Count: one, Rules: admins, Description: "The form of the identifiers of updates.",
		Default: &ValueList{[]string{"%Y-%C"}}},
	{Name: "MaintenanceProject", Count: none, Rules: admins, Description: "The project that takes maintenance requests by default."},
	{Name: "MakeOriginOlder", Count: none, Rules: maintainers, Description: "A copy counts as newer than its origin."},
	{Name: "OwnerRootProject", Rules: admins, Description: "Owner search starts at this project.",
		Allowed: &ValueList{[]string{"DisableDevel", "BugownerOnly"}}},
	{Name: "PlannedReleaseDate", Count: one, Rules: maintainers, Description: "When a release is planned."},
	{Name: "ProjectStatusPackageFailComment", Count: one, Rules: maintainers, Description: "Why the package fails."},
	{Name: "QualityCategory", Count: one, Rules: maintainers, Description: "How fit for use the project is.",
		Default: &ValueList{[]string{"Development"}}, Allowed: &ValueList{[]string{"Stable", "Testing", "Development", "Private"}}},
	{Name: "RejectBranch", Count: one, Rules: maintainers, Description: "Why branching from here is refused."},
	{Name: "RejectRequests", Rules: admins, Description: "Why requests to here are refused, and then the types of action, if not all."},
	{Name: "RequestCloned", Count: one, Rules: maintainers, Description: "The request of which the project is a clone."},
	{Name: "ScreenShots", Rules: admins, Description: "The URLs of pictures of the software."},
	{Name: "UpdateProject", Count: one, Rules: admins, Description: "The project that has this one's updates."},
	{Name: "VeryImportantProject", Count: none, Rules: admins, Description: "The project is one of the server's main ones."},
}

func builtInDefinition(namespace, name string) (Definition, bool) {
	for _, d := range builtIn {
		if namespace == BuiltIn && d.Name == name {
			d.Namespace = BuiltIn
			return d, true
		}
	}
	return Definition{}, false
}

// valueChecks refuse a value when it is set, since nobody is there to be told when it is used.
var valueChecks = map[string]func(string) error{
	"OBS:AutoCleanup":                   checkDate,
	EmbargoDate:                         checkDate,
	"OBS:MaintenanceIdTemplate":         obsxml.CheckIDTemplate,
	"OBS:UpdateProject":                 obsxml.CheckProject,
	"OBS:BranchRepositoriesFromProject": obsxml.CheckProject,
}

var dateLayouts = []string{
	time.RFC3339, time.DateOnly, time.DateTime, time.DateTime + " UTC", time.DateTime + " Z0700", time.DateTime + " Z07:00",
	time.DateTime + "Z07:00", "2006-01-02T15:04:05", "2006-01-02 15:04",
}

// ParseDate reads the value of an attribute such as OBS:AutoCleanup. Without a zone it is UTC.
func ParseDate(value string) (time.Time, error) {
	for _, layout := range dateLayouts {
		if t, err := time.Parse(layout, strings.TrimSpace(value)); err == nil {
			return t, nil
		}
	}
	return time.Time{}, fault.Invalid("invalid_date", "%.100q is not a date such as 2030-12-31 or 2030-12-31 23:59:59 +0100", value)
}

func checkDate(value string) error {
	_, err := ParseDate(value)
	return err
}
