// Package s3 keeps blobs in a bucket of an S3 server.
package s3

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
)

const (
	// attempts bounds the tries at one request.
	attempts = 4
	// stallTime is how long the store may send or take nothing.
	stallTime = 30 * time.Second
)

var parameters = []string{"endpoint", "region", "credentials", "redirect", "public"}

// Open opens the bucket at s3://BUCKET[/PREFIX][?PARAMETERS], which must exist. Uploads wait
// in the directory spool until their hash is known.
func Open(ctx context.Context, location, spool string) (*Store, error) {
	s, err := configure(location)
	if err == nil {
		s.spool, err = spool, os.MkdirAll(spool, 0o700)
	}
	if err != nil {
		return nil, fmt.Errorf("open blob store: %w", err)
	}
	// Without the right to list, S3 says "denied" of a missing object, so that is what is tried.
	for object := range s.client.ListObjectsIter(ctx, s.bucket, minio.ListObjectsOptions{Prefix: s.prefix, MaxKeys: 1}) {
		if object.Err != nil {
			return nil, fmt.Errorf("open the bucket %s at %s: %w", s.bucket, s.client.EndpointURL(), object.Err)
		}
		break
	}
	return s, nil
}

func configure(location string) (*Store, error) {
	u, err := url.Parse(location)
	switch {
	case err != nil || u.Host == "":
		return nil, errors.New("its URL must be s3://BUCKET[/PREFIX][?PARAMETERS]")
	case u.User != nil:
		return nil, errors.New("other users can see a URL: put the keys in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
	}
	query, err := url.ParseQuery(u.RawQuery)
	if err != nil {
		return nil, err
	}
	for name := range query {
		if !slices.Contains(parameters, name) {
			return nil, fmt.Errorf("its URL has the parameter %q; there are %s", name, strings.Join(parameters, ", "))
		}
	}
	s := &Store{bucket: u.Host, prefix: strings.TrimPrefix(strings.Trim(u.Path, "/")+"/", "/"), stall: stallTime}
	if query.Has("redirect") {
		if s.redirect, err = humanize.ParseBytes(query.Get("redirect")); err != nil || s.redirect == 0 {
			return nil, fmt.Errorf("redirect=%s is not a size such as 16MiB", query.Get("redirect"))
		}
	} else if query.Has("public") {
		return nil, errors.New("the parameter public has no use without redirect")
	}
	keys, err := findKeys(query.Get("credentials"))
	if err != nil {
		return nil, err
	}
	region := cmp.Or(query.Get("region"), os.Getenv("AWS_REGION"), os.Getenv("AWS_DEFAULT_REGION"), "us-east-1")
	endpoint := cmp.Or(query.Get("endpoint"), os.Getenv("AWS_ENDPOINT_URL_S3"), os.Getenv("AWS_ENDPOINT_URL"), "https://s3.amazonaws.com")
	if s.client, err = connect(endpoint, region, keys); err != nil {
		return nil, err
	}
	s.public, err = connect(cmp.Or(query.Get("public"), endpoint), region, keys)
	return s, err
}

func findKeys(source string) (*credentials.Credentials, error) {
	switch source {
	case "role":
		return credentials.NewIAM(""), nil
	case "":
		keys := credentials.NewChainCredentials([]credentials.Provider{&credentials.EnvAWS{}, &credentials.FileAWSCredentials{}})
		if found, err := keys.GetWithContext(nil); err != nil || found.AccessKeyID == "" {
			return nil, errors.New("no keys: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or add credentials=role to its URL")
		}
		return keys, nil
	}
	return nil, fmt.Errorf("credentials=%s is unknown; there is credentials=role", source)
}

func connect(endpoint, region string, keys *credentials.Credentials) (*minio.Client, error) {
	u, err := url.Parse(endpoint)
	if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" || strings.Trim(u.Path, "/") != "" {
		return nil, fmt.Errorf("the endpoint %q is not of the form https://HOST[:PORT]", endpoint)
	}
	transport, err := minio.DefaultTransport(u.Scheme == "https")
	if err != nil {
		return nil, err
	}
	transport.ResponseHeaderTimeout, transport.MaxIdleConnsPerHost = stallTime, 64
	return minio.New(u.Host, &minio.Options{Creds: keys, Secure: u.Scheme == "https", Region: region, Transport: transport, MaxRetries: attempts})
}
