package api

import (
	"net/http"

	"github.com/packhouse-build/packhouse/internal/edge"
)

// Patterns returns those of all routes.
func Patterns() (patterns []string) {
	for _, e := range New(edge.Services{}).(*server).router {
		patterns = append(patterns, e.pattern)
	}
	return patterns
}

// Matcher returns a function that gives the pattern of a request's route.
func Matcher() func(*http.Request) (string, error) {
	router := New(edge.Services{}).(*server).router
	return func(r *http.Request) (string, error) {
		e, err := router.find(&call{r: r})
		if err != nil {
			return "", err
		}
		return e.pattern, nil
	}
}
