// Package notify tells people and programs what has happened.
package notify

// Service is the way in.
type Service struct{}
