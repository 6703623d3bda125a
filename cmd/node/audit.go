package main

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"os"
	"strings"

	"keyup/actors/admin/api"
	"keyup/actors/admin/audit"
)

type auditCommand struct {
	Search string `arg:"" optional:"" help:"Only the lines that have this text."`
	Since  string `placeholder:"WHEN" help:"Only those since: 90m, 2h or 7d ago, or a time like 2026-03-01, '2026-03-01 09:30' or RFC 3339."`
	Until  string `placeholder:"WHEN" help:"Only those before."`
	Limit  int    `default:"50" placeholder:"N" help:"The most to list, newest first (default ${default})."`
	adminFlags
	jsonFlag
}

func (*auditCommand) Help() string {
	return `It exits with 6 if a node's part of the log is missing.

Examples:

	keyup audit --dev
	keyup audit refused --since 7d --dev
	keyup audit bob --limit 1000 --json --token-file admin.token`
}

func (c *auditCommand) Run(ctx context.Context) error {
	since, sinceErr := moment("--since", c.Since)
	until, untilErr := moment("--until", c.Until)
	if err := cmp.Or(sinceErr, untilErr); err != nil {
		return misuse{err}
	}
	if c.Limit < 1 {
		return misuse{fmt.Errorf("--limit: %d is not a whole number from 1", c.Limit)}
	}
	client, err := c.client()
	if err != nil {
		return err
	}
	query := url.Values{"q": {c.Search}, "since": {since}, "until": {until}}
	page, err := api.First[audit.Entry](ctx, client, api.Call{Path: []string{"audit"}, Query: query}, c.Limit)
	if err != nil {
		return err
	}
	if err := c.print(page, audit.Report(page.Items)); err != nil {
		return err
	}
	if page.Next != "" && !c.JSON {
		fmt.Fprintln(os.Stderr, "There may be more: raise --limit.")
	}
	if len(page.Missing) > 0 {
		return fmt.Errorf("%w from %s, whose changes are not listed", api.ErrNoAnswer, strings.Join(page.Missing, ", "))
	}
	return nil
}
