// Package staging tests requests together before they are accepted.
package staging

// Service is the way in.
type Service struct{}
