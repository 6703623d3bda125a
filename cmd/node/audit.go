package main

import (
	"context"
	"fmt"
	"net/url"
	"strconv"
	"strings"

	"keyup/actors/admin/api"
	"keyup/actors/admin/audit"
)

type auditCommand struct {
	Search string `arg:"" optional:"" help:"Only changes with this text in their action, subject or detail."`
	Limit  int    `default:"50" placeholder:"N" help:"The most to list, newest first (default ${default})."`
	adminFlags
	jsonFlag
}

func (*auditCommand) Help() string {
	return `It exits with 6 if a node's part of the log is missing.

Examples:

	keyup audit --dev
	keyup audit bob --limit 1000 --json --token-file admin.token`
}

func (c *auditCommand) Run(ctx context.Context) error {
	client, err := c.client()
	if err != nil {
		return err
	}
	query := url.Values{"q": {c.Search}, "limit": {strconv.Itoa(min(c.Limit, api.MaxPageSize))}}
	all := api.Page[audit.Entry]{Items: []audit.Entry{}}
	for page, err := range api.All[audit.Entry](ctx, client, api.Call{Path: []string{"audit"}, Query: query}) {
		if err != nil {
			return err
		}
		if all.Items, all.Missing = append(all.Items, page.Items...), page.Missing; len(all.Items) >= c.Limit {
			all.Items = all.Items[:c.Limit]
			break
		}
	}
	if err = c.print(all, audit.Report(all.Items)); err == nil && len(all.Missing) > 0 {
		err = fmt.Errorf("%w from %s, whose changes are not listed", api.ErrNoAnswer, strings.Join(all.Missing, ", "))
	}
	return err
}
