package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"keyup/actors/admin/bulk"
)

type backupCommand struct {
	File    string `arg:"" help:"The file to write, whole or not at all, or - for standard output."`
	Partial bool   `help:"Do without the call records and audit log of nodes that do not answer."`
	adminFlags
	jsonFlag
}

func (*backupCommand) Help() string {
	return `Any node will do, and calls go on meanwhile. The file holds secrets, and is not encrypted.

Examples:

	keyup backup monday.backup --token-file admin.token
	keyup backup - --dev | gpg --symmetric > monday.backup.gpg`
}

func (c *backupCommand) Run(ctx context.Context) error {
	client, err := c.bulkClient()
	if err != nil {
		return err
	}
	if isTerminal(c.File) || c.File == bulk.StandardStream && c.JSON {
		return misuse{errors.New("a backup on standard output needs a pipe or a file to itself: name a file")}
	}
	var summary bulk.BackupSummary
	err = bulk.WriteWhole(c.File, func(w io.Writer) (err error) {
		summary, err = client.BackUp(ctx, c.Partial, w)
		return err
	})
	if err != nil {
		return err
	} else if c.File == bulk.StandardStream {
		_, err = fmt.Fprint(os.Stderr, summary.Report())
		return err
	}
	return c.print(summary, summary.Report()+"Saved.\n")
}

type restoreCommand struct {
	File string `arg:"" help:"A file from keyup backup, or - for standard input."`
	adminFlags
	jsonFlag
}

func (*restoreCommand) Help() string {
	return `Start a cluster of any size with the backup's domain, new data directories and no --provision.
The file is verified before anything is written. If a restore fails half way, run it again.

Example:

	keyup restore monday.backup --server 192.0.2.10 --token-file admin.token`
}

func (c *restoreCommand) Run(ctx context.Context) error {
	client, err := c.bulkClient()
	if err != nil {
		return err
	}
	backup, err := bulk.SourceAt(c.File)
	if err != nil {
		return err
	}
	bar := bulk.NewBar(os.Stderr)
	outcome, err := client.Restore(ctx, backup, bar.Show)
	if bar.Close(); err != nil {
		return err
	}
	return c.print(outcome, outcome.Report())
}
