package edge

// LoginServices vouch for users and record what they change.
type LoginServices struct{}
