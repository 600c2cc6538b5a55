package blob_test

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/blob/s3"
	"github.com/packhouse-build/packhouse/internal/fixture/bucket"
)

func openBucket(t *testing.T, parameters string) (*bucket.Bucket, blob.Store) {
	t.Parallel()
	b := bucket.Start(t)
	return b, must(s3.Open(t.Context(), b.URL+parameters, t.TempDir()))
}

func TestS3IsAskedAgainAndThenCalledUnavailable(t *testing.T) {
	b, store := openBucket(t, "")
	var failures atomic.Int32
	b.Inject(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if failures.Add(-1) >= 0 {
			w.WriteHeader(http.StatusServiceUnavailable)
		} else {
			next.ServeHTTP(w, r)
		}
	})
	failures.Store(2)
	id := must(blob.PutBytes(t.Context(), store, noise(1<<20)))
	failures.Store(100)
	if _, err := store.Open(t.Context(), id); !errors.Is(err, blob.ErrUnavailable) {
		t.Errorf("Open = %v", err)
	}
}

type cutWriter struct {
	http.ResponseWriter
	left int
}

func (w *cutWriter) Write(p []byte) (int, error) {
	n, err := w.ResponseWriter.Write(p[:min(len(p), w.left)])
	if w.left -= n; n < len(p) {
		panic(http.ErrAbortHandler)
	}
	return n, err
}

func TestS3DownloadGoesOnAfterEachCut(t *testing.T) {
	b, store := openBucket(t, "")
	data := noise(1 << 20)
	id := must(blob.PutBytes(t.Context(), store, data))
	b.Inject(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		next.ServeHTTP(&cutWriter{w, 100_000}, r)
	})
	if !bytes.Equal(must(blob.ReadAll(t.Context(), store, id)), data) {
		t.Error("the content differs")
	}
}

func TestS3UploadThatIsDamagedOnTheWayIsRefused(t *testing.T) {
	b, store := openBucket(t, "")
	b.Inject(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		r.Body = io.NopCloser(bytes.NewReader(bytes.ToUpper(must(io.ReadAll(r.Body)))))
		next.ServeHTTP(w, r)
	})
	if _, err := blob.PutBytes(t.Context(), store, []byte("plum")); err == nil || len(list(t, store)) != 0 {
		t.Errorf("Put = %v", err)
	}
}

func TestS3PutOutlivesARemoveThatHasAlreadyDecided(t *testing.T) {
	b, store := openBucket(t, "")
	ctx := t.Context()
	id := must(blob.PutBytes(ctx, store, []byte("plum")))
	var putting sync.WaitGroup
	uploaded := make(chan struct{}, 4)
	b.Inject(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		isBlob := strings.Contains(r.URL.Path, "/blobs/")
		if isBlob && r.Method == http.MethodDelete {
			putting.Go(func() { must(blob.PutBytes(ctx, store, []byte("plum"))) })
			<-uploaded
		}
		if next.ServeHTTP(w, r); isBlob && r.Method == http.MethodPut {
			uploaded <- struct{}{}
		}
	})
	must(store.Remove(ctx, id, time.Now().Add(time.Hour)))
	putting.Wait()
	if data, err := blob.ReadAll(ctx, store, id); string(data) != "plum" {
		t.Errorf("got %q, %v", data, err)
	}
}

func TestS3LinksOnlyLargeBlobs(t *testing.T) {
	store := must(s3.Open(t.Context(), anyBucket(t)+"&redirect=1kB", t.TempDir()))
	link := func(size int) string {
		r := must(store.Open(t.Context(), must(blob.PutBytes(t.Context(), store, noise(size)))))
		defer r.Close()
		return r.(blob.Linker).Link("application/octet-stream", "attachment")
	}
	answer, err := http.Get(link(1000))
	if err != nil {
		t.Fatal(err)
	}
	defer answer.Body.Close()
	if !bytes.Equal(must(io.ReadAll(answer.Body)), noise(1000)) || link(999) != "" {
		t.Errorf("got %s, and %q for a small one", answer.Status, link(999))
	}
}

func TestS3UploadIsSentAgainAfterAConflict(t *testing.T) {
	b, store := openBucket(t, "")
	var refused atomic.Bool
	b.Inject(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if refused.Swap(true) {
			next.ServeHTTP(w, r)
			return
		}
		w.WriteHeader(http.StatusConflict)
		_, _ = io.WriteString(w, "<Error><Code>OperationAborted</Code><Message>Try again.</Message></Error>")
	})
	if _, err := blob.PutBytes(t.Context(), store, []byte("plum")); err != nil || len(list(t, store)) != 1 {
		t.Errorf("Put = %v", err)
	}
}

func TestS3TidiesUpAfterKilledProcesses(t *testing.T) {
	ctx, location := t.Context(), anyBucket(t)
	store, u := must(s3.Open(ctx, location, t.TempDir())), must(url.Parse(location))
	id, endpoint := must(blob.PutBytes(ctx, store, []byte("plum"))), must(url.Parse(u.Query().Get("endpoint")))
	tidy := func(before time.Duration, dryRun bool) int {
		return must(store.Tidy(ctx, time.Now().Add(before), dryRun))
	}
	if n := tidy(time.Hour, false); n != 0 {
		t.Errorf("it finds %d in a tidy bucket", n)
	}
	killed := must(minio.NewCore(endpoint.Host, &minio.Options{Creds: credentials.NewEnvAWS(), Secure: endpoint.Scheme == "https", Region: "us-east-1"}))
	for _, key := range []string{u.Path[1:] + "/blobs/" + string(id), u.Path[1:] + "-other/blobs/" + string(id)} {
		must(killed.NewMultipartUpload(ctx, u.Host, key, minio.PutObjectOptions{}))
	}
	must(killed.Client.PutObject(ctx, u.Host, u.Path[1:]+"/removing/"+string(id), strings.NewReader(""), 0, minio.PutObjectOptions{DisableContentSha256: true}))
	got := []int{tidy(-time.Hour, false), tidy(time.Hour, true), tidy(time.Hour, false), tidy(time.Hour, false)}
	if !slices.Equal(got, []int{0, 2, 2, 0}) || len(list(t, store)) != 1 {
		t.Errorf("it finds %v", got)
	}
}

func TestS3MistakesAreNamed(t *testing.T) {
	good := bucket.Start(t).URL
	for location, want := range map[string]string{
		good + "&colour=red":                                 `parameter "colour"`,
		good + "&redirect=big":                               "not a size",
		good + "&credentials=mine":                           "credentials=role",
		good + "&public=http://127.0.0.1:1":                  "without redirect",
		good + "/path":                                       "not of the form",
		strings.Replace(good, "packhouse", "other", 1):       "bucket does not exist",
		strings.Replace(good, "s3://", "s3://me:secret@", 1): "AWS_SECRET_ACCESS_KEY",
	} {
		if _, err := s3.Open(t.Context(), location, t.TempDir()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", location, err, want)
		}
	}
}
