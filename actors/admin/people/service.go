package people

import (
	"keyup/actors/admin/api"
	"keyup/config"
)

func (s *Server) service() resource[string, config.Service, Service] {
	return resource[string, config.Service, Service]{
		Server: s, kind: config.KindService, path: "/service",
		name: func(*api.Request) (string, error) { return "", nil },
		find: func(string) *config.Service { return s.Directory.Service() },
		view: func(service *config.Service) Service { return Service{service.Keys(), service.AllKeys()} },
	}
}
