package ui

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/packhouse-build/packhouse/internal/fault"
)

// A form that replaces something has the hidden field "seen", so that it cannot undo a change
// that its user does not know of.
const seenField, changedMeanwhile = "seen", "changed_meanwhile"

func digest(state any) string {
	text, _ := json.Marshal(state)
	return fmt.Sprintf("%.12x", sha256.Sum256(text))
}

// Stale reports whether the form was just refused because of a change made meanwhile.
func (f Form) Stale() bool {
	if f.refusal == nil {
		return false
	}
	refused, ok := errors.AsType[*fault.Error](f.refusal.err)
	return ok && refused.Code == changedMeanwhile
}

// Seen returns the value of the field "seen" for a form that replaces state. A Stale form's page
// must show that state, as sending the form again replaces it.
func (f Form) Seen(state any) string {
	if f.Stale() {
		return digest(state)
	}
	return f.Value(seenField, digest(state))
}

// CheckSeen refuses a form that was made for another state. what begins a sentence.
func (c *Call) CheckSeen(state any, what string) error {
	if c.Field(seenField) == digest(state) {
		return nil
	}
	return fault.Conflict(changedMeanwhile, "%s changed while you were editing, so nothing was saved. "+
		"Compare the present state with what you typed. If you save again, yours replaces it", what)
}
