package source

import "time"

// Within ends the budget's time sooner, for a caller who cannot wait MaxDiffTime. It returns b.
func (b *DiffBudget) Within(d time.Duration) *DiffBudget {
	if end := time.Now().Add(d); end.Before(b.deadline) {
		b.deadline = end
	}
	return b
}
