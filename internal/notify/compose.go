package notify

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"mime"
	"mime/quotedprintable"
	"net/mail"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// How much of a failed build's log a mail quotes.
const logLines, logBytes = 30, 16 << 10

// sender is whom mail is from.
type sender struct {
	mailbox *mail.Address
	// base is the server's address, and domain ends the ids of messages.
	base, domain string
}

// mailBody is what a mail says to a user.
func (s *Service) mailBody(ctx context.Context, user account.User, from sender, d delivery) (string, error) {
	n := d.notice
	if n.comment != 0 {
		if err := s.db.Row(ctx, `SELECT text FROM comments WHERE id = $1`, n.comment).Scan(&n.text); err != nil && !errors.Is(err, db.ErrNoRows) {
			return "", err
		}
	}
	log, err := s.logTail(ctx, user, n)
	settings := "/my/subscriptions"
	if d.login == "" {
		settings = page("/groups", d.group, "subscriptions")
	}
	paragraphs := []string{
		n.title + "\n" + from.base + n.link, shorten(strings.TrimSpace(n.text), maxText), strings.Join(n.letter.Details, "\n"), log,
		fmt.Sprintf("-- \nYou get this because %s.\nTo change that: %s%s\n", reason(n.topic, d.role, d.group), from.base, settings),
	}
	return strings.Join(slices.DeleteFunc(paragraphs, func(p string) bool { return p == "" }), "\n\n"), err
}

// terminalCodes are the colours and other controls of a log.
var terminalCodes = regexp.MustCompile(`\x1b\[[0-9;?]*[A-Za-z]|[\x00-\x08\x0b-\x1f\x7f]`)

// logTail quotes the log of a notice, if it has one that the user may read.
func (s *Service) logTail(ctx context.Context, user account.User, n notice) (string, error) {
	ref := n.letter.Log
	if ref == nil {
		return "", nil
	}
	log, err := s.o.Builds.Log(ctx, user, build.Ref{Project: n.project, Repository: ref.Repository, Arch: ref.Arch, Unit: ref.Unit}, build.Which{ID: ref.Build})
	if fault.KindOf(err) != 0 {
		return "", nil
	} else if err != nil {
		return "", err
	}
	var tail strings.Builder
	if err := log.Copy(ctx, &tail, max(0, log.Size()-logBytes), log.Size()); errors.Is(err, blob.ErrUnavailable) {
		return "", err
	} else if err != nil {
		// A log that is lost must not hold up all mail.
		return "The log cannot be read.", ctx.Err()
	}
	lines := strings.Split(strings.TrimSpace(terminalCodes.ReplaceAllString(strings.ToValidUTF8(tail.String(), "\uFFFD"), "")), "\n")
	return "The log ends:\n" + strings.Join(lines[max(0, len(lines)-logLines):], "\n"), nil
}

// oneLine puts a space for all that could end a header.
func oneLine(text string) string {
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }), " ")
}

// compose returns a mail. The names of its headers are all ours, and each value is one line.
func compose(from sender, to *mail.Address, d delivery, body string) []byte {
	var out bytes.Buffer
	header := func(name, value string) {
		if value != "" {
			// Folding between encoded words keeps the lines short.
			fmt.Fprintf(&out, "%s: %s\r\n", name, strings.ReplaceAll(oneLine(value), "?= =?", "?=\r\n =?"))
		}
	}
	text := func(name, value string) { header(name, mime.QEncoding.Encode("utf-8", oneLine(value))) }
	n := d.notice
	header("From", from.mailbox.String())
	header("To", to.String())
	text("Subject", n.title)
	header("Date", time.Unix(n.time, 0).UTC().Format(time.RFC1123Z))
	// A mail that is sent twice has the same id, by which readers drop it.
	header("Message-ID", fmt.Sprintf("<%d.%d@%s>", d.id, n.time, from.domain))
	thread := fmt.Sprintf("<%.12x@%s>", sha256.Sum256([]byte(from.base+" "+cmp.Or(n.letter.Thread, n.link))), from.domain)
	header("In-Reply-To", thread)
	header("References", thread)
	header("Auto-Submitted", "auto-generated")
	header("Precedence", "bulk")
	text("X-OBS-URL", from.base)
	text("X-OBS-event-type", n.topic)
	for _, name := range slices.Sorted(maps.Keys(n.letter.Headers)) {
		text(name, n.letter.Headers[name])
	}
	out.WriteString("MIME-Version: 1.0\r\nContent-Type: text/plain; charset=utf-8\r\nContent-Transfer-Encoding: quoted-printable\r\n\r\n")
	// Writing to a buffer cannot fail.
	w := quotedprintable.NewWriter(&out)
	_, _ = w.Write([]byte(body))
	_ = w.Close()
	return out.Bytes()
}
