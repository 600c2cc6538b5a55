package api

func (s *server) publicationRoutes() []route { return nil }
