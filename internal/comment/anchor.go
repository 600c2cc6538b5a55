package comment

import (
	"cmp"
	"context"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// MaxAnchor bounds each text of an Anchor, in bytes.
const MaxAnchor = 4096

// Anchor is a line of a request's diff.
type Anchor struct {
	Action int64  `json:"action,omitempty"`
	File   string `json:"file,omitempty"`
	// Line counts in the old file if Old is set, and otherwise in the new one.
	Old  bool  `json:"old,omitempty"`
	Line int64 `json:"line,omitempty"`
	// Version tells this diff from later ones of the same action.
	Version string `json:"version,omitempty"`
}

// AddAt begins a thread on a line of a request's diff, or on no line if anchor is zero.
func (s *Service) AddAt(ctx context.Context, actor account.User, on Subject, anchor Anchor, text string) (int64, error) {
	if anchor != (Anchor{}) && (on.Request == 0 || anchor.File == "" || anchor.Line < 1 || anchor.Action < 0) {
		return 0, fault.Invalid("invalid_record", "a comment on a line needs a request, a file and the line's number")
	}
	if err := cmp.Or(obsxml.CheckText("file name", anchor.File, MaxAnchor), obsxml.CheckText("version", anchor.Version, MaxAnchor)); err != nil {
		return 0, err
	}
	return s.add(ctx, actor, on, 0, anchor, text)
}
