package notify

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/outbound"
)

// CallTime is how long a webhook has to answer.
const CallTime = 10 * time.Second

// A webhook makes way for others after so many calls, or after so long.
const turnCalls, turnTime = 50, 10 * time.Second

// mayCall reports whether a webhook may be told of a scope. It rests while its user could not make it again.
func (s *Service) mayCall(ctx context.Context, h hook, sc scope) (bool, error) {
	user, ok, err := s.readerOf(ctx, h.login, sc)
	switch {
	case !ok || h.Group+h.Project == "":
		return ok, err
	case h.Project == AllProjects:
		return user.Admin, nil
	case h.Project != "":
		return s.maintains(ctx, user, h.Project)
	}
	if err = s.checkManager(ctx, user, h.Group); fault.KindOf(err) != 0 {
		return false, nil
	}
	return err == nil, err
}

// runWebhook makes a webhook's calls in order. One that is put off holds up those after it, and
// no other webhook. A receiver's failure is its user's business, so it is no error of the task.
func (s *Service) runWebhook(ctx context.Context, subject string) error {
	id, _ := strconv.ParseInt(subject, 10, 64)
	for began, calls := time.Now(), 0; ; calls++ {
		hooks, err := findHooks(ctx, s.db, `w.id = $1`, id)
		if err != nil {
			return err
		}
		outlet := webhookOutlet + subject
		if len(hooks) == 0 {
			// It was deleted while these were being dispatched.
			return s.sweep(ctx, "deliveries", `outlet = $2`, outlet)
		}
		next, err := waiting(ctx, s.db, outlet, `TRUE`, 1)
		if err != nil || len(next) == 0 || next[0].due > time.Now().Unix() {
			return err
		}
		if calls == turnCalls || time.Since(began) > turnTime {
			return s.db.Update(ctx, func(tx *db.Tx) error { return askToSend(ctx, tx, outlet) })
		}
		state, outcome, err := s.call(ctx, hooks[0], next[0])
		if err != nil {
			return err
		}
		err = s.db.Update(ctx, func(tx *db.Tx) error {
			tx.Notify(outlet)
			if err := next[0].record(ctx, tx, state, outcome); err != nil || state != Waiting {
				return err
			}
			return tx.Exec(ctx, `UPDATE deliveries SET state = 'failed', due = 0, tried = $2, outcome = $3 WHERE outlet = $1 AND state = 'waiting' AND queued < $4`,
				outlet, time.Now().Unix(), shorten(db.Text("given up: "+outcome), maxExcerpt), time.Now().Add(-Patience).Unix())
		})
		if err != nil {
			return err
		}
	}
}

// callBody is what a webhook is sent. Text is the field that chat services show.
type callBody struct {
	Type      string    `json:"type"`
	Timestamp time.Time `json:"timestamp"`
	Text      string    `json:"text"`
	URL       string    `json:"url"`
	Data      fields    `json:"data"`
}

// call makes one attempt, signed as the Standard Webhooks specification says.
func (s *Service) call(ctx context.Context, h hook, d delivery) (state, outcome string, err error) {
	n := d.notice
	if ok, err := s.mayCall(ctx, h, n.scope); !ok {
		return Withheld, "you no longer have the right to this", err
	}
	base, err := s.address(ctx)
	if err != nil {
		return "", "", err
	}
	body, err := json.Marshal(callBody{n.key, time.Unix(n.time, 0).UTC(), n.title + " " + base + n.link, base + n.link, n.payload})
	if err != nil {
		return "", "", err
	}
	address, err := s.o.Master.Open(h.address, sealedAddress)
	if err != nil {
		return "", "", err
	}
	key, err := s.o.Master.Open(h.secret, sealedSecret)
	if err != nil {
		return "", "", err
	}
	id, now, mac := "msg_"+decimal(d.id), decimal(time.Now().Unix()), hmac.New(sha256.New, key)
	mac.Write(fmt.Appendf(nil, "%s.%s.%s", id, now, body))
	header := http.Header{
		"Content-Type": {"application/json"}, "Webhook-Id": {id}, "Webhook-Timestamp": {now},
		"Webhook-Signature": {"v1," + base64.StdEncoding.EncodeToString(mac.Sum(nil))},
	}
	limited, cancel := context.WithTimeoutCause(ctx, CallTime, fmt.Errorf("no answer in %s", CallTime))
	defer cancel()
	status, err := s.o.Client.Post(limited, string(address), header, body)
	if err != nil {
		return Waiting, err.Error(), ctx.Err()
	}
	switch outcome = (&outbound.StatusError{Code: status}).Error(); {
	case status/100 == 2:
		return Delivered, outcome, nil
	case status >= http.StatusInternalServerError, status == http.StatusRequestTimeout, status == http.StatusTooManyRequests:
		return Waiting, outcome, nil
	}
	return Failed, outcome, nil
}
