//go:build bench

package bench

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/format/rpm/rpmtest"
)

// farmWorker makes the calls of a real worker that has the root in its cache, and sleeps in place
// of building. It repeats no refused call, so any error is seen.
type farmWorker struct {
	*farm
	token string
	slot  job.Claim
	job   *job.Job
}

func (w *farmWorker) call(ctx context.Context, method, path string, body []byte, answer any) error {
	lease := ""
	if path != "claim" && path != "leave" {
		path, lease = fmt.Sprintf("jobs/%d/%s", w.job.ID, path), w.job.Lease
	}
	r, err := http.NewRequestWithContext(ctx, method, w.url+job.Prefix+path, bytes.NewReader(body))
	if err != nil {
		return err
	}
	r.Header = http.Header{"Authorization": {"Bearer " + w.token}, job.LeaseHeader: {lease}, job.VersionHeader: {job.Spoken.String()}}
	response, err := w.client.Do(r)
	if errors.Is(err, context.Canceled) && ctx.Err() == nil {
		// A heartbeat that is cancelled as it ends can close a connection that this call has got.
		r.Body, _ = r.GetBody()
		response, err = w.client.Do(r)
	}
	if err != nil {
		return err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	switch {
	case err != nil || response.StatusCode >= 300:
		return fmt.Errorf("%s: %s %s: %w", path, response.Status, text, err)
	case answer != nil && response.StatusCode == http.StatusOK:
		return json.Unmarshal(text, answer)
	}
	return nil
}

func (w *farmWorker) send(ctx context.Context, path string, value, answer any) error {
	body, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return w.call(ctx, http.MethodPost, path, body, answer)
}

func (w *farmWorker) claim(ctx context.Context) error {
	for w.job = nil; w.job == nil; {
		w.slot.Serial++
		if err := w.send(ctx, "claim", w.slot, &w.job); err != nil {
			return err
		}
	}
	w.slot.Layers = w.job.Root.Keys()
	return nil
}

func (w *farmWorker) finish(ctx context.Context) error {
	return w.send(ctx, "finish", job.Report{Outcome: job.Succeeded}, nil)
}

// work builds until ctx ends. The job that it has takes first, and the others about farmBuildTime.
func (w *farmWorker) work(ctx context.Context, first time.Duration) {
	err := w.build(ctx, first)
	for err == nil {
		if err = w.claim(ctx); err == nil {
			err = w.build(ctx, farmBuildTime*time.Duration(90+w.job.ID%21)/100)
		}
	}
	if ctx.Err() == nil {
		w.b.Error(err)
	}
}

func (w *farmWorker) build(ctx context.Context, length time.Duration) error {
	alive, end := context.WithCancel(ctx)
	defer end()
	var beating errgroup.Group
	beating.Go(func() error {
		for {
			if err := w.call(alive, http.MethodPost, "heartbeat", nil, nil); alive.Err() != nil {
				return nil //nolint:nilerr // the build has ended
			} else if err != nil {
				return err
			}
		}
	})
	done := time.After(length)
	for _, f := range w.job.Sources {
		if err := w.call(ctx, http.MethodGet, "blobs/"+f.SHA256, nil, nil); err != nil {
			return err
		}
	}
	for logged, building := 0, true; ; {
		chunk := bytes.Repeat(fmt.Appendf(nil, "[%5d] cc -O2 -c -o fruit.o fruit.c # job %d\n", logged, w.job.ID), 100)
		if err := w.call(ctx, http.MethodPost, fmt.Sprint("log?offset=", logged), chunk, nil); err != nil {
			return err
		}
		if logged += len(chunk); !building {
			break
		}
		select {
		case <-time.After(time.Duration(w.job.LogMillis) * time.Millisecond):
		case <-done:
			building = false
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	if err := w.sendResults(ctx); err != nil {
		return err
	}
	end()
	if err := beating.Wait(); err != nil {
		return err
	}
	return w.finish(ctx)
}

// sendResults sends a package and its source package, each with 16 KiB that no other has.
func (w *farmWorker) sendResults(ctx context.Context) error {
	name, content := strings.ReplaceAll(w.job.Package, ":", "-"), make([]byte, 16<<10)
	for _, arch := range []string{"noarch", "src"} {
		rand.Read(content)
		data, err := rpmtest.Package{Name: name, EVR: "1.0-1.1", Arch: arch, Files: []rpmtest.File{{Path: "/usr/share/" + name, Content: string(content)}}}.Build()
		if err == nil {
			err = w.call(ctx, http.MethodPut, "results/"+name+"-1.0-1.1."+arch+".rpm", data, nil)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
