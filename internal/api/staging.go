package api

func (s *server) stagingRoutes() []route { return nil }
