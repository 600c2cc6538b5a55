package api

func (s *server) notificationRoutes() []route { return nil }
