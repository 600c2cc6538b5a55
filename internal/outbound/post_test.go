package outbound_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"net/url"
	"testing"

	"github.com/packhouse-build/packhouse/internal/outbound"
)

func TestPostDoesNotReachTheOperatorsMirror(t *testing.T) {
	mirror := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("the mirror was called") }))
	defer mirror.Close()
	address, _ := url.Parse(mirror.URL)
	c := outbound.New(outbound.Options{})
	c.Trust(outbound.Trusted{URL: address})
	_, err := c.Post(t.Context(), mirror.URL+"/pool", http.Header{}, nil)
	if _, refused := errors.AsType[*outbound.RefusedError](err); !refused {
		t.Errorf("got %v", err)
	}
}
