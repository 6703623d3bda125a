package wiring

import (
	"keyup/config"
)

// TrialSettings returns the settings of a dev node on free ports of a loopback address.
func TrialSettings(bind, data string) (config.Settings, error) {
	return config.LoadSettings(config.Sources{Flags: map[string]string{
		"dev": "true", "bind": bind, "data": data,
		"sip.port": "0", "sip.tls_port": "0", "http.port": "0", "media.ports": "0",
		"cluster.gossip_port": "0", "cluster.actor_port": "0", "store.peer_port": "0", "store.client_port": "0",
		"partners.port": "0", "partners.sip_port": "0", "partners.tls_port": "0",
	}})
}
