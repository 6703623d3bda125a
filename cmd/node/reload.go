package main

import (
	"context"
	"log/slog"
	"os"
	"strings"

	"keyup/actors/directory"
	"keyup/config"
)

// reloadOn applies the provisioning file again at each signal, until ctx ends.
func reloadOn(ctx context.Context, signals <-chan os.Signal, d *directory.Directory, settings config.Settings, log *slog.Logger) {
	for {
		select {
		case <-signals:
			reload(ctx, d, settings, log)
		case <-ctx.Done():
			return
		}
	}
}

func reload(ctx context.Context, d *directory.Directory, settings config.Settings, log *slog.Logger) {
	if settings.Provision == "" {
		log.Warn("not reloaded: the node was started without --provision")
		return
	}
	file, err := config.LoadProvisioning(settings.Provision)
	if err == nil {
		err = d.Provision(ctx, file, settings.Domain)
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
