package ui

import "strings"

// Values returns what was typed into a repeated field of a refused form.
func (f Form) Values(name string) (values []string) {
	if f.refusal != nil {
		for _, value := range f.refusal.values[name] {
			values = append(values, strings.ReplaceAll(value, "\r\n", "\n"))
		}
	}
	return values
}
