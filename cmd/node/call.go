package main

import (
	"context"
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"strings"

	"keyup/actors/admin/api"
	"keyup/actors/admin/events"
	"keyup/actors/admin/records"
)

type callCommand struct {
	List          callListCommand    `cmd:"" help:"List the live calls of the whole cluster, and who is talking."`
	Show          callShowCommand    `cmd:"" help:"Tell where a call went and why, hop by hop, and draw each hop's messages."`
	History       callHistoryCommand `cmd:"" help:"List or export the calls and attempts that have ended."`
	Watch         callWatchCommand   `cmd:"" help:"Print what happens to calls, as it happens."`
	steerCommands `embed:""`
}

func (*callCommand) Help() string {
	return `Examples:

	keyup call list --dev
	keyup call history --user alice --since 2h --dev
	keyup call explain alice bob --dev`
}

type callListCommand struct {
	User  string `placeholder:"USER" help:"Only the calls that this user or alias has a part in."`
	Limit int    `default:"1000" placeholder:"N" help:"The most to list, oldest first (default ${default})."`
	adminFlags
	jsonFlag
}

func (*callListCommand) Help() string {
	return `It exits with 6 if a node's calls are missing.

Examples:

	keyup call list --dev
	keyup call list --user alice --json --token-file read.token`
}

func (c *callListCommand) Run(ctx context.Context) error {
	client, err := c.client()
	if err != nil {
		return err
	}
	return c.printCalls(ctx, client, "calls", url.Values{"user": {c.User}}, c.Limit, records.LiveReport)
}

func (f jsonFlag) printCalls(ctx context.Context, client api.Client, list string, query url.Values, limit int, report func([]records.CallRecord) string) error {
	if limit < 1 {
		return misuse{fmt.Errorf("--limit: %d is not a whole number from 1", limit)}
	}
	page, err := records.List(ctx, client, list, query, limit)
	if err != nil {
		return err
	}
	if err := f.print(page, report(page.Items)); err != nil {
		return err
	}
	if page.Next != "" && !f.JSON {
		fmt.Fprintln(os.Stderr, "There may be more: raise --limit.")
	}
	return lackingCallsOf(strings.Join(page.Missing, ", "))
}

func lackingCallsOf(nodes string) error {
	if nodes == "" {
		return nil
	}
	return fmt.Errorf("%w from %s, whose calls are left out", api.ErrNoAnswer, nodes)
}

type callShowCommand struct {
	Call string `arg:"" help:"The ID of any call of the chain, from list, history or the log."`
	adminFlags
	jsonFlag
}

func (*callShowCommand) Help() string {
	return `It exits with 3 if the call is not known, and with 6 if a node that may hold a hop did not answer.

Examples:

	keyup call show k7f2mq4d/N4XW2ZJ6QH3TB5RA --dev`
}

func (c *callShowCommand) Run(ctx context.Context) error {
	client, err := c.client()
	if err != nil {
		return err
	}
	chain, err := api.Do[records.CallChain](ctx, client, api.Call{Path: []string{"calls", c.Call}, Limit: records.ChainLimit})
	if err != nil {
		return err
	}
	if err := c.print(chain, chain.Report()); err != nil {
		return err
	}
	return lackingCallsOf(strings.Join(chain.Missing, ", "))
}

type callWatchCommand struct {
	adminFlags
	JSON bool `name:"json" help:"Print each event as a line of JSON."`
}

func (*callWatchCommand) Help() string {
	return `It runs until it is interrupted, and exits with 6 if the node goes away.

Examples:

	keyup call watch --dev
	keyup call watch --json --token-file read.token | grep call-forwarded`
}

func (c *callWatchCommand) Run(ctx context.Context) error {
	client, err := c.client()
	if err != nil {
		return err
	}
	opened := func() { fmt.Fprintln(os.Stderr, "Watching calls. Press Ctrl-C to stop.") }
	return records.Watch(ctx, client, opened, func(event events.Event) error {
		if c.JSON {
			return json.NewEncoder(os.Stdout).Encode(event)
		}
		_, err := fmt.Print(records.EventLine(event))
		return err
	})
}
