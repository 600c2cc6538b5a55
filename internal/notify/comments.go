package notify

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/comment"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
)

// MaxMentions is how many users one comment can call on.
const MaxMentions = 20

var mention = regexp.MustCompile(`(?:^|[\s(])@([A-Za-z0-9][\w.+-]*)`)

func (s *Service) hearComments() {
	hear(s, forPeople, s.commentMade, "project.comment", "package.comment", "request.comment")
	// A deletion leaves none of the text behind.
	event.Subscribe(s.o.Events, func(ctx context.Context, tx *db.Tx, e comment.Deleted) error {
		return tx.Exec(ctx, `DELETE FROM notices WHERE comment = $1 AND comment <> 0`, e.ID)
	})
}

func (s *Service) commentMade(ctx context.Context, e comment.Created) ([]notice, error) {
	var (
		text    string
		created int64
	)
	if err := s.db.Row(ctx, `SELECT c.text, c.created FROM comments c WHERE c.id = $1 AND `+commentStands, e.ID).Scan(&text, &created); err != nil {
		return nil, err
	}
	a := s.audience(ctx)
	a.add(commenter, a.find(`SELECT DISTINCT c.login, '' FROM comments own JOIN comments c ON c.project = own.project AND c.package = own.package
		AND c.request = own.request AND c.id <= own.id WHERE own.id = $1 AND c.login <> ''`, e.ID)...)
	for _, m := range mention.FindAllStringSubmatch(text, MaxMentions) {
		a.add(commenter, a.find(`SELECT login, '' FROM users WHERE login = $1`, strings.TrimRight(m[1], "."))...)
	}
	var commenters []string
	for _, h := range a.hearers {
		commenters = append(commenters, h.login)
	}
	slices.Sort(commenters)

	n, err := s.aboutSubject(ctx, a, e)
	if err != nil {
		return nil, err
	}
	n.who, n.comment, n.text, n.link = e.User, e.ID, "", fmt.Sprintf("%s#comment-%d", n.link, e.ID)
	n.letter.Headers["X-OBS-Request-Commenter"] = e.User
	n.payload = n.payload.with(fields{
		"id": e.ID, "commenter": e.User, "commenters": commenters, "comment_body": text, "when": time.Unix(created, 0).UTC().Format(obsTime),
	})
	return a.of(n)
}

// aboutSubject begins the notice of a comment, and adds those around its subject to the audience.
func (s *Service) aboutSubject(ctx context.Context, a *audience, e comment.Created) (n notice, err error) {
	if e.Request != 0 {
		r, err := s.o.Requests.Get(ctx, account.System, e.Request)
		if err != nil {
			return n, err
		}
		a.aroundRequest(r.ID, r.Creator)
		n, err = s.aboutRequest(ctx, r.LastChange(), "commented by "+e.User)
		n.topic, n.payload["request_number"] = requestComment, r.ID
		return n, err
	}
	at := place{e.Project, e.Package}
	a.around(at)
	n = notice{
		topic: projectComment, scope: scope{place: at}, title: fmt.Sprintf("New comment in %s by %s", e.Subject, e.User), link: at.page(),
		payload: fields{"project": e.Project, "package": e.Package},
		letter:  letter{Thread: "comments " + at.String(), Headers: map[string]string{}},
	}
	if e.Package != "" {
		n.topic, n.sources = packageComment, true
	}
	return n, nil
}
