package account

// Created is the event of a new account, other than the first administrator's.
type Created struct {
	UserID int64  `json:"user_id"`
	Login  string `json:"login"`
	// By is empty if the user registered without logging in.
	By string `json:"by,omitempty"`
}

// Kind implements event.Event.
func (Created) Kind() string { return "user.create" }

// Updated is the event of a change to an account.
type Updated struct {
	UserID   int64  `json:"user_id"`
	Login    string `json:"login"`
	State    string `json:"state"`
	OldState string `json:"oldstate"`
	Admin    bool   `json:"admin,omitempty"`
	By       string `json:"by"`
}

// Kind implements event.Event.
func (Updated) Kind() string { return "user.update" }

// CredentialChanged is the event of a password, key or token that was added, changed or removed.
type CredentialChanged struct {
	Login string `json:"login"`
	// Type is password, ssh_key, api_token or trigger_token.
	Type    string `json:"type"`
	ID      int64  `json:"id,omitempty"`
	Removed bool   `json:"removed,omitempty"`
	By      string `json:"by"`
}

// Kind implements event.Event.
func (CredentialChanged) Kind() string { return "user.credential" }

// GroupUpdated is the event of a group that was created or changed.
type GroupUpdated struct {
	Group string `json:"group"`
	// Added and Removed are members.
	Added   []string `json:"added,omitempty"`
	Removed []string `json:"removed,omitempty"`
	By      string   `json:"by"`
}

// Kind implements event.Event.
func (GroupUpdated) Kind() string { return "group.update" }

// GroupDeleted is the event of a group's deletion.
type GroupDeleted struct {
	Group string `json:"group"`
	By    string `json:"by"`
}

// Kind implements event.Event.
func (GroupDeleted) Kind() string { return "group.delete" }
