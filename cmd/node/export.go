package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/term"

	"keyup/actors/admin/bulk"
	"keyup/config"
)

type exportCommand struct {
	Out       string      `short:"o" default:"-" placeholder:"FILE" help:"Write this file, whole or not at all, in place of standard output."`
	Format    bulk.Format `enum:",yaml,csv,xml" default:"" placeholder:"FORMAT" help:"yaml, csv or xml. By default the name of --out says, or else it is yaml."`
	User      string      `xor:"part" placeholder:"ID" help:"Only this user."`
	Service   bool        `xor:"part" help:"Only the service settings."`
	NoSecrets bool        `help:"Leave out the hashes of passwords and the keys of partners. The read-only token is then enough."`
	adminFlags
}

func (*exportCommand) Help() string {
	return `Whoever has an export with secrets can log in as any user. The XML of more than one document is a zip.
Users' own forwarding settings and the holders of aliases are in a backup, and not in an export.

Examples:

	keyup export --dev
	keyup export --out users.csv --no-secrets --token-file read.token
	keyup export --out profiles.zip --dev
	keyup export --user alice --format xml --dev`
}

func (c *exportCommand) Run(ctx context.Context) error {
	client, err := c.bulkClient()
	if err != nil {
		return err
	}
	request := bulk.ExportRequest{Format: cmp.Or(c.Format, bulk.FormatOf(c.Out)), User: c.User, Service: c.Service, Secrets: config.Secrets(!c.NoSecrets)}
	if request.Format == bulk.XML && c.User == "" && !c.Service {
		if bulk.FormatOf(c.Out) == bulk.XML && !strings.EqualFold(filepath.Ext(c.Out), ".zip") {
			return misuse{fmt.Errorf("the XML of all users is a zip, and %s is not named so: end it in .zip, or give --user or --service", c.Out)}
		} else if isTerminal(c.Out) {
			return misuse{errors.New("the XML of all users is a zip, which a terminal cannot show: give --out")}
		}
	}
	return bulk.WriteWhole(c.Out, func(w io.Writer) error { return client.Export(ctx, request, w) })
}

func isTerminal(out string) bool {
	return out == bulk.StandardStream && term.IsTerminal(int(os.Stdout.Fd()))
}
