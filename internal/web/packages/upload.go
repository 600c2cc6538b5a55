package packages

import (
	"cmp"
	"errors"
	"io"
	"mime/multipart"
	"net/http"
	"time"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/source"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

const (
	// maxSilence is how long an upload may stall.
	maxSilence = 2 * time.Minute
	// maxMessage is beyond what the service takes for a comment, so that a longer one is refused there.
	maxMessage = 1 << 20
)

var errTornUpload = fault.Invalid("invalid_form", "The upload did not arrive whole, so nothing was committed. Send it again")

// upload streams files to the store as they arrive, and then commits them together.
func upload(c *ui.Call) error {
	parts, err := c.R.MultipartReader()
	if err != nil {
		return fault.Invalid("invalid_form", "Files must be sent as multipart/form-data")
	}
	control := http.NewResponseController(c.W)
	defer func() { _ = control.SetReadDeadline(time.Time{}) }()
	var amendments []source.Amendment
	for count := 0; ; count++ {
		_ = control.SetReadDeadline(time.Now().Add(maxSilence))
		part, err := parts.NextPart()
		if err == io.EOF { //nolint:errorlint // Only the bare EOF follows the last boundary: a wrapped one is a body cut short.
			break
		} else if err != nil {
			return errTornUpload
		} else if count > source.MaxFiles {
			return fault.TooLarge("too_large", "A package has at most %d files", source.MaxFiles)
		}
		if amendments, err = receive(c, arriving{part, control}, amendments); err != nil {
			return err
		}
	}
	_ = control.SetReadDeadline(time.Time{})
	if len(amendments) == 0 {
		return fault.Invalid("missing_parameter", "Choose at least one file")
	}
	what := amendments[0].Name
	if len(amendments) > 1 {
		what += " and " + ui.Count(int64(len(amendments)-1), "other file", "other files")
	}
	return commit(c, target(c, "Upload "+what), "", amendments...)
}

func receive(c *ui.Call, part arriving, amendments []source.Amendment) ([]source.Amendment, error) {
	switch name := part.FormName(); {
	case name == "comment" && c.Fields(name) == nil:
		text, err := io.ReadAll(io.LimitReader(part, maxMessage))
		return amendments, cmp.Or(err, c.Keep(name, string(text)))
	case name != "files":
		return nil, fault.Invalid("unknown_parameter", "This form has one comment and its files, and no field %.60q", name)
	case part.FileName() == "":
		// That is what a browser sends if no file was chosen.
		return amendments, nil
	}
	a, err := c.Sources.Offer(c.Ctx, c.Actor, target(c, ""), part.FileName(), part)
	return append(amendments, a), err
}

// arriving is a part whose troubles are the client's.
type arriving struct {
	*multipart.Part
	control *http.ResponseController
}

func (a arriving) Read(p []byte) (int, error) {
	_ = a.control.SetReadDeadline(time.Now().Add(maxSilence))
	n, err := a.Part.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = errTornUpload
	}
	return n, err
}
