package main

import (
	"context"
	"os"

	"keyup/actors/admin/bulk"
)

// bulkCommands move a system's data in and out.
type bulkCommands struct {
	Import  importCommand  `cmd:"" help:"Add and replace users, roles, aliases, partners and service settings from files, all or nothing."`
	Export  exportCommand  `cmd:"" help:"Write all that is provisioned as YAML, CSV or 3GPP XML."`
	Backup  backupCommand  `cmd:"" help:"Save all of a live cluster's data to one file."`
	Restore restoreCommand `cmd:"" help:"Fill an empty cluster from a backup."`
}

func (f adminFlags) bulkClient() (bulk.Client, error) {
	client, err := f.client()
	return bulk.Client{Client: client}, err
}

type importCommand struct {
	Files  []string    `arg:"" name:"file" help:"YAML, CSV, 3GPP XML or a zip of that; a folder of such files; or - for standard input."`
	DryRun bool        `help:"Show what would change, and change nothing."`
	Prune  bool        `help:"Also remove what the files do not name, of each kind of which they have any."`
	Format bulk.Format `enum:",yaml,csv,xml" default:"" placeholder:"FORMAT" help:"yaml, csv or xml. By default each file's name says, or else its content."`
	adminFlags
	jsonFlag
}

func (*importCommand) Help() string {
	return `An entry replaces the stored one whole: a key that it leaves out returns to its default. Only passwords and partners' keys are kept.
What users have set for themselves stays.

Examples:

	keyup import users.csv --dry-run --dev
	keyup import roles.yaml users.csv --prune --token-file admin.token
	keyup import profiles/ --dev
	keyup export --dev | keyup import - --dev --server 127.0.0.2`
}

func (c *importCommand) Run(ctx context.Context) error {
	client, err := c.bulkClient()
	if err != nil {
		return err
	}
	files, err := bulk.SourcesAt(c.Files)
	if err != nil {
		return err
	}
	bar := bulk.NewBar(os.Stderr)
	outcome, err := client.Import(ctx, bulk.ImportRequest{Files: files, Format: c.Format, Prune: c.Prune, DryRun: c.DryRun}, bar.Show)
	if bar.Close(); err != nil {
		return err
	}
	return c.print(outcome, outcome.Report())
}
