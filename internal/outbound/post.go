package outbound

import (
	"bytes"
	"context"
	"io"
	"net/http"
)

// maxDrained is how much of an answer is read so that its connection can be used again.
const maxDrained = 64 << 10

// Post sends a body and returns the status of the answer, of which it keeps nothing else. It
// follows no redirect, and the operator's mirrors are not open to it. Errors do not repeat the address.
func (c *Client) Post(ctx context.Context, address string, header http.Header, body []byte) (status int, err error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, address, bytes.NewReader(body))
	if err != nil {
		return 0, cause(err)
	}
	req.Header = header.Clone()
	req.Header.Set("User-Agent", "Packhouse")
	client := http.Client{
		Transport:     hop{client: c.untrusting},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	resp, err := client.Do(req)
	if err != nil {
		return 0, cause(err)
	}
	defer resp.Body.Close()
	_, _ = io.CopyN(io.Discard, resp.Body, maxDrained)
	return resp.StatusCode, nil
}
