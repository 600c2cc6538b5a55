package notify

import "slices"

// Channel is a way in which a subscriber is told.
type Channel string

// The channels.
const (
	Web     Channel = "web"
	RSS     Channel = "rss"
	Email   Channel = "email"
	Webhook Channel = "webhook"
)

// Channels lists them.
var Channels = []Channel{Web, RSS, Email, Webhook}

// Topic is a kind of event that people can subscribe to.
type Topic struct {
	// Name is OBS's.
	Name, Label string
	Roles       []Role
}

// Role is what somebody is to an event.
type Role struct {
	// Name is OBS's, and Label completes "you are".
	Name, Label string
	// Personal says that a group cannot have it.
	Personal bool
	// usual are the channels that are on until somebody says otherwise.
	usual []Channel
}

// The names of the topics.
const (
	buildFail         = "build_fail"
	requestCreate     = "request_create"
	requestState      = "request_statechange"
	reviewWanted      = "review_wanted"
	requestComment    = "comment_for_request"
	projectComment    = "comment_for_project"
	packageComment    = "comment_for_package"
	roleGiven         = "relationship_create"
	roleTaken         = "relationship_delete"
	memberAdded       = "added_user_to_group"
	memberRemoved     = "removed_user_from_group"
	reportMade        = "report"
	decisionMade      = "decision"
	decisionContested = "appeal_created"
)

// Those who have to act get mail. Those who only look on do not.
var loud, quiet = Channels, []Channel{Web, RSS, Webhook}

var (
	maintainer           = Role{"maintainer", "a maintainer", false, loud}
	bugowner             = Role{"bugowner", "a bugowner", false, loud}
	reader               = Role{"reader", "a reader", false, nil}
	projectWatcher       = Role{"project_watcher", "watching the project", true, quiet}
	packageWatcher       = Role{"package_watcher", "watching the package", true, quiet}
	commenter            = Role{"commenter", "a commenter, or mentioned", true, loud}
	creator              = Role{"creator", "the creator", true, loud}
	reviewer             = Role{"reviewer", "a reviewer", false, loud}
	targetMaintainer     = Role{"target_maintainer", "a maintainer of the target", false, loud}
	sourceMaintainer     = Role{"source_maintainer", "a maintainer of the source", false, quiet}
	requestWatcher       = Role{"request_watcher", "watching the request", true, quiet}
	targetPackageWatcher = Role{"target_package_watcher", "watching the target package", true, quiet}
	targetProjectWatcher = Role{"target_project_watcher", "watching the target project", true, quiet}
	sourcePackageWatcher = Role{"source_package_watcher", "watching the source package", true, quiet}
	sourceProjectWatcher = Role{"source_project_watcher", "watching the source project", true, nil}
	holder               = Role{"any_role", "the holder", false, quiet}
	member               = Role{"member", "the member", true, quiet}
	moderator            = Role{"moderator", "a moderator", true, loud}
	party                = Role{"party", "the reporter, or reported", true, loud}

	aroundRequest = []Role{targetMaintainer, sourceMaintainer, targetPackageWatcher, targetProjectWatcher, sourcePackageWatcher, sourceProjectWatcher}
)

// Topics lists them, each with the closest role first.
var Topics = []Topic{
	{requestCreate, "A request is made", aroundRequest},
	{reviewWanted, "A review is wanted", []Role{reviewer}},
	{requestState, "A request changes its state", slices.Concat([]Role{creator, reviewer}, aroundRequest, []Role{requestWatcher})},
	{requestComment, "A request gets a comment", slices.Concat([]Role{creator, commenter, reviewer}, aroundRequest, []Role{requestWatcher})},
	{packageComment, "A package gets a comment", []Role{commenter, maintainer, bugowner, packageWatcher, projectWatcher}},
	{projectComment, "A project gets a comment", []Role{commenter, maintainer, bugowner, projectWatcher}},
	{buildFail, "A build fails", []Role{maintainer, bugowner, reader, packageWatcher, projectWatcher}},
	{roleGiven, "A role is given", []Role{holder}},
	{roleTaken, "A role is taken away", []Role{holder}},
	{memberAdded, "A group gains a member", []Role{member}},
	{memberRemoved, "A group loses a member", []Role{member}},
	{reportMade, "Something is reported", []Role{moderator}},
	{decisionMade, "A report is decided", []Role{party}},
	{decisionContested, "A decision is appealed", []Role{moderator}},
}

// rolesOf returns those of a topic, or none if there is no such topic.
func rolesOf(topic string) []Role {
	if i := slices.IndexFunc(Topics, func(t Topic) bool { return t.Name == topic }); i >= 0 {
		return Topics[i].Roles
	}
	return nil
}

func findRole(topic, name string) (Role, bool) {
	roles := rolesOf(topic)
	if i := slices.IndexFunc(roles, func(r Role) bool { return r.Name == name }); i >= 0 {
		return roles[i], true
	}
	return Role{}, false
}

// reason says why somebody is told of a topic.
func reason(topic, role, group string) string {
	r, _ := findRole(topic, role)
	if group != "" {
		return "the group " + group + " is " + r.Label
	}
	return "you are " + r.Label
}

// busKeys are the routing keys, of which all but the last line are OBS's. The other notices are for their subscribers alone.
var busKeys = []string{
	"package.build_success", "package.build_fail", "package.build_unchanged",
	"package.create", "package.update", "package.delete", "package.undelete", "package.branch",
	"package.commit", "package.version_change", "package.comment",
	"project.create", "project.update", "project.update_project_conf", "project.delete", "project.undelete", "project.comment",
	"repo.build_started", "repo.build_finished", "repo.publish_state", "repo.published", "repo.packtrack",
	"request.create", "request.change", "request.delete", "request.state_change", "request.comment",
	"request.review_wanted", "request.review_changed", "request.reviews_done",
	"repo.status_report", "published.status_report", "request.status_report",
	"relationship.create", "relationship.delete",
	"maintenance.incident_create", "maintenance.release", "maintenance.retract",
}

// topicKeys are the keys of the notices that have a topic.
var topicKeys = []string{
	"package.build_fail", "package.comment", "project.comment", "request.create", "request.state_change", "request.review_wanted", "request.comment",
	"relationship.create", "relationship.delete", "group.member_add", "group.member_remove", "moderation.report", "moderation.decision", "moderation.appeal",
}
