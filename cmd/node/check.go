package main

import (
	"context"
	"errors"

	"keyup/actors/admin/api"
	"keyup/actors/admin/explain"
)

// checkCommands look for mistakes.
type checkCommands struct {
	Check checkCommand `cmd:"" help:"Find forwarding loops, dead targets and aliases that nobody may hold, in a file or a live system."`
}

type checkCommand struct {
	File   string `arg:"" optional:"" help:"A provisioning file in YAML, CSV or XML, or a zip of XML. It needs no node and no token. Without one the live system is checked."`
	Domain string `placeholder:"NAME" help:"The domain of the system that the file is for (default: that of its first user)."`
	Strict bool   `help:"Exit with 1 on warnings too."`
	adminFlags
	jsonFlag
}

func (*checkCommand) Help() string {
	return `It exits with 1 if it finds an error.

Examples:

	keyup check users.yaml
	keyup check users.csv --json
	keyup check --dev`
}

func (c *checkCommand) Run(ctx context.Context) error {
	report, err := c.check(ctx)
	if err == nil {
		err = c.print(report, report.Report())
	}
	if err == nil && (report.Errors > 0 || c.Strict && report.Warnings > 0) {
		return errors.New("the check has failed")
	}
	return err
}

func (c *checkCommand) check(ctx context.Context) (explain.CheckReport, error) {
	if c.File != "" {
		file, err := explain.ReadFile(c.File)
		return explain.CheckFile(c.File, file, err, c.Domain), nil
	}
	client, err := c.client()
	if err != nil {
		return explain.CheckReport{}, err
	}
	return api.Do[explain.CheckReport](ctx, client, api.Call{Path: []string{"check"}})
}
