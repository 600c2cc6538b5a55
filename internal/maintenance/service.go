// Package maintenance takes an update from its branch to its release.
package maintenance

// Service is the way in.
type Service struct{}
