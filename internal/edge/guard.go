package edge

// GuardServices limit and watch what callers use.
type GuardServices struct{}
