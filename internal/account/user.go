// Package account keeps users, their groups and their credentials, and says who is calling.
package account

import (
	"strings"

	"github.com/packhouse-build/packhouse/internal/fault"
)

// User is who acts. The zero value is an anonymous caller.
type User struct {
	ID    int64
	Login string
	// Admin gives an administrator's rights everywhere. For one project, ask AdminIn.
	Admin bool
	Scope Scope
}

// Scope is what an API token takes from its user's rights. The zero value takes nothing.
type Scope struct {
	// Token is set whenever the caller has shown an API token.
	Token    bool
	ReadOnly bool
	// Project, if set, confines the user's roles to that project and those below it.
	Project string
	// admin stands in for User.Admin within Project. Code that does not know of scopes
	// therefore grants too little, and never too much.
	admin bool
}

// System is the server acting for itself. No account can have its login.
var System = User{Login: "_system", Admin: true}

// Anonymous reports whether the caller has not logged in.
func (u User) Anonymous() bool { return u.Login == "" }

// Reaches reports whether the user's roles count in a project.
func (u User) Reaches(project string) bool {
	rest, below := strings.CutPrefix(project, u.Scope.Project)
	return u.Scope.Project == "" || below && (rest == "" || rest[0] == ':')
}

// AdminIn reports whether the user has an administrator's rights in a project.
func (u User) AdminIn(project string) bool { return u.Admin || u.Scope.admin && u.Reaches(project) }

// CheckScope refuses a change in a project that the caller's token does not allow. An empty
// name stands for what belongs to no project. It grants nothing: roles still decide.
func (u User) CheckScope(project string) error {
	switch {
	case u.Scope.ReadOnly:
		return fault.Forbidden("token_scope", "this token can only read")
	case !u.Reaches(project):
		return fault.Forbidden("token_scope", "this token can only change project %s and those below it", u.Scope.Project)
	}
	return nil
}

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

// requireSelf refuses all but the user with that login, and administrators.
func (u User) requireSelf(login, action string) error {
	if !u.Anonymous() && u.Login == login {
		return nil
	}
	return u.RequireAdmin(action)
}

// refuseToken keeps an API token from anything that would outlast it or exceed it.
func (u User) refuseToken(action string) error {
	if u.Scope.Token {
		return fault.Forbidden("token_scope", "a token may not %s: log in with a password or an SSH key", action)
	}
	return nil
}
