package api

func (s *server) maintenanceRoutes() []route { return nil }
