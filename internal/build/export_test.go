package build

// IdleSlots names the slots that wait for a job.
func (s *Service) IdleSlots() (names []string) {
	s.dispatcher.mu.Lock()
	defer s.dispatcher.mu.Unlock()
	for _, slot := range s.dispatcher.idle {
		names = append(names, slot.Worker)
	}
	return names
}
