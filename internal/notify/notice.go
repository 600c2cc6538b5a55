package notify

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"net/url"
	"reflect"
	"strconv"
	"unicode/utf8"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
)

// Bounds on what a notice quotes, in characters.
const maxTitle, maxText = 200, 4000

// notice is an event as somebody is told of it.
type notice struct {
	id, time int64
	// key is the routing key without its prefix.
	key string
	// topic is empty unless people can subscribe to it.
	topic, who string
	scope
	title, text, link string
	payload           fields
	letter            letter

	// hearers are those whom it concerns, the closest first. They are not stored.
	hearers []hearer
	// personal keeps it from those who follow a project, and from the bus.
	personal bool
}

// letter is what a mail says besides a notice's title, text and link.
type letter struct {
	// Thread is shared by the mails about one thing.
	Thread  string            `json:"thread,omitempty"`
	Headers map[string]string `json:"headers,omitempty"`
	Details []string          `json:"details,omitempty"`
	// Log is the build whose last lines are quoted, to those who may read them.
	Log *logRef `json:"log,omitempty"`
}

const noticeColumns = `time, routing_key, topic, who, project, package, sources, other, request, comment, case_id, title, text, link, payload, letter`

func (n *notice) columns() []any {
	return []any{&n.time, &n.key, &n.topic, &n.who, &n.project, &n.pkg, &n.sources, &n.other, &n.request, &n.comment, &n.report,
		&n.title, &n.text, &n.link, db.JSON(&n.payload), db.JSON(&n.letter)}
}

func (n *notice) insert(ctx context.Context, tx *db.Tx) error {
	n.title, n.text = shorten(db.Text(n.title), maxTitle), shorten(db.Text(n.text), maxText)
	values, args := db.In(nil, n.columns())
	return tx.Row(ctx, `INSERT INTO notices (`+noticeColumns+`) VALUES `+values+` RETURNING id`, args...).Scan(&n.id)
}

// fields is a payload.
type fields map[string]any

// UnmarshalJSON keeps numbers as they are written.
func (f *fields) UnmarshalJSON(text []byte) error {
	var raw map[string]json.RawMessage
	err := json.Unmarshal(text, &raw)
	*f = fields{}
	for name, value := range raw {
		(*f)[name] = value
	}
	return err
}

// with returns both sets of fields, without the empty texts: OBS leaves out what is not set.
func (f fields) with(more fields) fields {
	all := fields{}
	maps.Copy(all, f)
	maps.Copy(all, more)
	maps.DeleteFunc(all, func(_ string, value any) bool {
		v := reflect.ValueOf(value)
		return v.Kind() == reflect.String && v.Len() == 0
	})
	return all
}

// decimal is for the events that OBS's backend sends, in which every value is a text. 0 is not set.
func decimal(n int64) string {
	if n == 0 {
		return ""
	}
	return strconv.FormatInt(n, 10)
}

// translator makes the notices of one kind of event.
type translator struct {
	// personal says that people can subscribe to some of them.
	personal  bool
	translate func(ctx context.Context, payload string) ([]notice, error)
}

// Whom an event is for.
const forPeople, forPrograms = true, false

// hear registers how the events of a type become notices, whose key is the event's kind unless they
// have their own. kinds are needed where the type has several.
func hear[E event.Event](s *Service, personal bool, translate func(context.Context, E) ([]notice, error), kinds ...string) {
	if len(kinds) == 0 {
		kinds = []string{(*new(E)).Kind()}
	}
	for _, kind := range kinds {
		s.translators[kind] = translator{personal, func(ctx context.Context, payload string) ([]notice, error) {
			var e E
			if err := json.Unmarshal([]byte(payload), &e); err != nil {
				return nil, fmt.Errorf("%w: %w", errUnreadable, err)
			}
			return translate(ctx, e)
		}}
	}
	event.Subscribe(s.o.Events, func(_ context.Context, tx *db.Tx, e E) error {
		if t, known := s.translators[e.Kind()]; known && (t.personal || s.o.Bus != nil || s.mayBeFollowed()) {
			tx.OnCommit(s.wake)
		}
		return nil
	})
}

// relay is hear for an event that says all that programs are told of it.
func relay[E event.Event](s *Service, translate func(E) notice, kinds ...string) {
	hear(s, forPrograms, func(_ context.Context, e E) ([]notice, error) { return []notice{translate(e)}, nil }, kinds...)
}

func shorten(text string, most int) string {
	if utf8.RuneCountInString(text) <= most {
		return text
	}
	return string([]rune(text)[:most-1]) + "…"
}

// page returns an address on this site.
func page(prefix string, segments ...string) string {
	for _, segment := range segments {
		prefix += "/" + url.PathEscape(segment)
	}
	return prefix
}

// place is a project, or a package in it.
type place struct{ project, pkg string }

func (at place) String() string {
	if at.pkg == "" {
		return at.project
	}
	return at.project + "/" + at.pkg
}

func (at place) page() string {
	if at.pkg == "" {
		return page("/project/show", at.project)
	}
	return page("/package/show", at.project, at.pkg)
}
