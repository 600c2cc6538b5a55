package obsxml

import "slices"

// Status returns what Set has given a flag for exactly that scope: "enable", "disable" or "".
func (f Flags) Status(name FlagName, scope Scope) string {
	switch field := f.field(name); {
	case field == nil || *field == nil:
	case slices.Contains((*field).Disable, scope):
		return "disable"
	case slices.Contains((*field).Enable, scope):
		return "enable"
	}
	return ""
}
