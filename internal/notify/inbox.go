package notify

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// MaxPage bounds a list of notifications, and how many are marked by their ids at once.
const MaxPage = 300

// maxExcerpt bounds a notification's text, in characters.
const maxExcerpt = 300

// Notification is one item of an inbox or a feed.
type Notification struct {
	ID int64
	// Time is in Unix seconds.
	Time int64
	// Who is empty if nobody acted.
	Topic, Who  string
	Title, Text string
	// Link is an address on this site.
	Link    string
	Project string
	// Request is 0 unless it is about one, which is in State now.
	Request int64
	State   string
	Unread  bool

	role, group string
}

// Reason completes "because".
func (n Notification) Reason() string { return reason(n.Topic, n.role, n.group) }

// Kind is one of OBS's filters.
type Kind struct {
	Name, Label string
	// It takes any role if roles is empty.
	topics, roles []string
}

var requestTopics = []string{requestCreate, requestState, reviewWanted}

// Kinds lists them.
var Kinds = []Kind{
	{"requests", "Requests", requestTopics, nil},
	{"incoming_requests", "Incoming requests", requestTopics, []string{targetMaintainer.Name, reviewer.Name, targetPackageWatcher.Name, targetProjectWatcher.Name}},
	{"outgoing_requests", "Outgoing requests", requestTopics, []string{creator.Name}},
	{"reviews", "Reviews", []string{reviewWanted}, nil},
	{"comments", "Comments", []string{requestComment, packageComment, projectComment}, nil},
	{"build_failures", "Build failures", []string{buildFail}, nil},
	{"relationships_created", "Roles given", []string{roleGiven}, nil},
	{"relationships_deleted", "Roles taken away", []string{roleTaken}, nil},
	{"member_on_groups", "Memberships", []string{memberAdded, memberRemoved}, nil},
	{"reports", "Reports", []string{reportMade, decisionMade}, nil},
	{"appealed_decisions", "Appeals", []string{decisionContested}, nil},
}

// Filter chooses among the notifications of an inbox. The zero value takes all that are unread.
type Filter struct {
	Read bool
	// Kind is the name of one, or "all".
	Kind, Project, Group string
	// About takes those about exactly that request, project or package.
	About account.Watch
	// UpTo, unless 0, leaves out those with a higher id.
	UpTo int64
}

// inbox joins the rows that conditions are about.
const inbox = ` FROM notifications f JOIN notices n ON n.id = f.notice WHERE `

// where returns the condition of a filter.
func (s *Service) where(ctx context.Context, actor account.User, f Filter) (string, []any, error) {
	condition, args, err := s.shown(ctx, actor)
	if err != nil {
		return "", nil, err
	}
	and := func(test string, value any) {
		args = append(args, value)
		condition += fmt.Sprintf(` AND %s $%d`, test, len(args))
	}
	among := func(column string, values []string) {
		if len(values) > 0 {
			var list string
			list, args = db.In(args, values)
			condition += ` AND ` + column + ` IN ` + list
		}
	}
	and(`f.web AND f.unread =`, !f.Read)
	if i := slices.IndexFunc(Kinds, func(k Kind) bool { return k.Name == f.Kind }); i >= 0 {
		among(`n.topic`, Kinds[i].topics)
		among(`f.role`, Kinds[i].roles)
	} else if f.Kind != "" && f.Kind != "all" {
		names := []string{"all"}
		for _, k := range Kinds {
			names = append(names, k.Name)
		}
		return "", nil, fault.Invalid("filter_not_supported", "there is no kind of notification %.60q: choose from %s", f.Kind, strings.Join(names, ", "))
	}
	if f.Project != "" {
		and(`n.project =`, f.Project)
	}
	if f.Group != "" {
		and(`f.group_name =`, f.Group)
	}
	if f.About.Request != 0 {
		and(`n.request =`, f.About.Request)
	} else if f.About.Project != "" {
		and(`n.request = 0 AND n.project =`, f.About.Project)
		and(`n.package =`, f.About.Package)
	}
	if f.UpTo != 0 {
		and(`f.id <=`, f.UpTo)
	}
	return condition, args, nil
}

func (s *Service) list(ctx context.Context, condition string, args []any, offset, limit int) ([]Notification, error) {
	found, err := db.All(ctx, s.db, func(n *Notification) []any {
		return []any{&n.ID, &n.Time, &n.Topic, &n.Who, &n.Title, &n.Link, &n.Project, &n.Request, &n.Unread, &n.role, &n.group, &n.Text, &n.State}
	}, fmt.Sprintf(`SELECT f.id, n.time, n.topic, n.who, n.title, n.link, n.project, n.request, f.unread, f.role, f.group_name,
		SUBSTR(COALESCE((SELECT c.text FROM comments c WHERE c.id = n.comment), n.text), 1, %d),
		COALESCE((SELECT r.state FROM requests r WHERE r.id = n.request), '')`, 2*maxExcerpt)+
		inbox+condition+fmt.Sprintf(` ORDER BY f.id DESC LIMIT $%d OFFSET $%d`, len(args)+1, len(args)+2), append(args, min(limit, MaxPage), offset)...)
	for i := range found {
		found[i].Text = shorten(strings.Join(strings.Fields(found[i].Text), " "), maxExcerpt)
	}
	return found, err
}

// Inbox returns some of actor's notifications, the newest first, and how many the filter takes in all.
func (s *Service) Inbox(ctx context.Context, actor account.User, f Filter, offset, limit int) (page []Notification, total int, err error) {
	condition, args, err := s.where(ctx, actor, f)
	if err == nil {
		err = s.db.Row(ctx, `SELECT COUNT(*)`+inbox+condition, args...).Scan(&total)
	}
	if err == nil && total > 0 {
		page, err = s.list(ctx, condition, args, offset, limit)
	}
	return page, total, err
}

// Count returns how many notifications a filter takes, and stops at most.
func (s *Service) Count(ctx context.Context, actor account.User, f Filter, most int) (n int, err error) {
	condition, args, err := s.where(ctx, actor, f)
	if err == nil {
		err = s.db.Row(ctx, fmt.Sprintf(`SELECT COUNT(*) FROM (SELECT 1%s%s LIMIT %d) AS counted`, inbox, condition, most), args...).Scan(&n)
	}
	return n, err
}

// Tally counts the read or the unread notifications, in all and by the name of each kind, project and group.
type Tally struct {
	All                     int
	Kinds, Projects, Groups map[string]int
}

// Tally returns that of actor's inbox, and a channel that is closed when it may have changed.
func (s *Service) Tally(ctx context.Context, actor account.User, read bool) (Tally, <-chan struct{}, error) {
	t, changed := Tally{0, map[string]int{}, map[string]int{}, map[string]int{}}, s.db.Watch(inboxTopic(actor.Login))
	condition, args, err := s.where(ctx, actor, Filter{Read: read})
	if err != nil {
		return t, nil, err
	}
	const by = `n.topic, f.role, n.project, f.group_name`
	err = db.Each(ctx, s.db, func(row db.Row) error {
		var (
			topic, role, project, group string
			n                           int
		)
		err := row.Scan(&topic, &role, &project, &group, &n)
		t.All, t.Projects[project], t.Groups[group] = t.All+n, t.Projects[project]+n, t.Groups[group]+n
		for _, k := range Kinds {
			if slices.Contains(k.topics, topic) && (k.roles == nil || slices.Contains(k.roles, role)) {
				t.Kinds[k.Name] += n
			}
		}
		return err
	}, `SELECT `+by+`, COUNT(*)`+inbox+condition+` GROUP BY `+by, args...)
	delete(t.Projects, "")
	delete(t.Groups, "")
	return t, changed, err
}

func inboxTopic(login string) string { return "inbox/" + login }

// MarkAll makes those that a filter takes read if they are unread, and otherwise unread. It returns how many they are.
func (s *Service) MarkAll(ctx context.Context, actor account.User, f Filter) (int64, error) {
	condition, args, err := s.where(ctx, actor, f)
	if err != nil {
		return 0, err
	}
	return s.flip(ctx, actor, condition, args)
}

// Mark makes some of actor's notifications read or unread, and returns how many that has changed.
func (s *Service) Mark(ctx context.Context, actor account.User, ids []int64, read bool) (int64, error) {
	if len(ids) > MaxPage {
		return 0, fault.TooLarge("too_large", "at most %d notifications can be chosen at once", MaxPage)
	}
	condition, args, err := s.where(ctx, actor, Filter{Read: !read})
	if err != nil {
		return 0, err
	}
	list, args := db.In(args, ids)
	return s.flip(ctx, actor, condition+` AND f.id IN `+list, args)
}

// Toggle makes one of actor's notifications read if it is unread, and otherwise unread.
func (s *Service) Toggle(ctx context.Context, actor account.User, id int64) error {
	condition, args, err := s.shown(ctx, actor)
	if err != nil {
		return err
	}
	n, err := s.flip(ctx, actor, condition+fmt.Sprintf(` AND f.web AND f.id = $%d`, len(args)+1), append(args, id))
	if n == 0 {
		return cmp.Or(err, fault.NotFound("not_found", "you have no notification %d", id))
	}
	return err
}

func (s *Service) flip(ctx context.Context, actor account.User, condition string, args []any) (n int64, err error) {
	if err := actor.CheckScope(""); err != nil {
		return 0, err
	}
	err = s.db.Update(ctx, func(tx *db.Tx) error {
		tx.Notify(inboxTopic(actor.Login))
		n, err = tx.Change(ctx, `UPDATE notifications SET unread = NOT unread WHERE id IN (SELECT f.id`+inbox+condition+`)`, args...)
		return err
	})
	return n, err
}
