// Package check keeps what outside testers say of builds and requests.
package check

// Service is the way in.
type Service struct{}
