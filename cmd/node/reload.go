package main

import (
	"context"
	"log/slog"
	"os"
	"strings"

	"keyup/cmd/node/wiring"
	"keyup/config"
)

// reloadOn reads the TLS certificate and the provisioning file again at each signal, until ctx ends.
func reloadOn(ctx context.Context, signals <-chan os.Signal, node *wiring.Node, settings config.Settings, log *slog.Logger) {
	for {
		select {
		case <-signals:
			node.ReloadCertificate()
			reload(ctx, node, settings, log)
		case <-ctx.Done():
			return
		}
	}
}

func reload(ctx context.Context, node *wiring.Node, settings config.Settings, log *slog.Logger) {
	if settings.Provision == "" {
		log.Warn("provisioning not reloaded: the node was started without --provision")
		return
	}
	file, err := config.LoadProvisioning(settings.Provision)
	if err == nil {
		for _, note := range file.Notes {
			log.Warn("a part of the provisioning file is passed over", "note", note)
		}
		err = node.Provision(ctx, file, settings, "SIGHUP")
	}
	switch {
	case err == nil && file.Empty():
		log.Warn("not reloaded: the file provisions nothing", "file", settings.Provision)
	case err == nil:
		log.Info("reloaded", "file", settings.Provision, "users", len(file.Users), "roles", len(file.Roles), "aliases", len(file.Aliases),
			"partners", len(file.Partners))
	case ctx.Err() != nil:
		log.Warn("stopped while reloading: the file is applied whole, or not at all", "file", settings.Provision)
	default:
		for cause := range strings.SplitSeq(err.Error(), "\n") {
			log.Error("cannot apply the provisioning file", "cause", cause)
		}
		log.Error("not reloaded: serving on as before", "file", settings.Provision)
	}
}
