package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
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
	if err := checkOut(c.Out, request); err != nil {
		return misuse{err}
	}
	return bulk.WriteWhole(c.Out, func(w io.Writer) error { return client.Export(ctx, request, w) })
}

// checkOut refuses a name that promises another format than the file would have.
func checkOut(out string, request bulk.ExportRequest) error {
	format, extension := cmp.Or(request.Format, bulk.YAML), strings.ToLower(filepath.Ext(out))
	zipped := format == bulk.XML && request.User == "" && !request.Service
	switch named := bulk.FormatOf(out); {
	case zipped && isTerminal(out):
		return errors.New("the XML of all users is a zip, which a terminal cannot show: give --out")
	case named != "" && named != format:
		return fmt.Errorf("%s is not named as %s, and could not be imported: change its ending, or --format", out, format)
	case zipped && extension == ".xml":
		return fmt.Errorf("the XML of all users is a zip, and %s is not named so: end it in .zip, or give --user or --service", out)
	case !zipped && extension == ".zip":
		return fmt.Errorf("the XML of --user or --service is one document, and no zip: end %s in .xml", out)
	case slices.Contains([]string{".json", ".tsv", ".xls", ".xlsx", ".ods"}, extension):
		return fmt.Errorf("there is no export as %s: end the name in .yaml, .csv or .zip", extension)
	}
	return nil
}

func isTerminal(out string) bool {
	return out == bulk.StandardStream && term.IsTerminal(int(os.Stdout.Fd()))
}
