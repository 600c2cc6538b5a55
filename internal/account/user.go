// Package account keeps users, and says who is calling.
package account

import "github.com/packhouse-build/packhouse/internal/fault"

// User is who acts. The zero value is an anonymous caller.
type User struct {
	ID    int64
	Login string
	Admin bool
}

// System is the server acting for itself. No account can have its login.
var System = User{Login: "_system", Admin: true}

// Anonymous reports whether the caller has not logged in.
func (u User) Anonymous() bool { return u.Login == "" }

// RequireLogin refuses an anonymous caller.
func (u User) RequireLogin() error {
	if u.Anonymous() {
		return fault.Unauthenticated("authentication_required", "Authentication required")
	}
	return nil
}

// RequireAdmin refuses all but administrators. action completes "only an administrator may".
func (u User) RequireAdmin(action string) error {
	if err := u.RequireLogin(); err != nil || u.Admin {
		return err
	}
	return fault.Forbidden("admin_required", "only an administrator may %s", action)
}

// Created is the event of a new account, other than the first administrator's.
type Created struct {
	UserID int64  `json:"user_id"`
	Login  string `json:"login"`
	// By is empty if the user registered without logging in.
	By string `json:"by,omitempty"`
}

// Kind implements event.Event.
func (Created) Kind() string { return "user.create" }
