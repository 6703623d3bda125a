package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strconv"
	"strings"
	"time"

	"keyup/actors/admin/records"
)

const defaultHistory = 50

type callHistoryCommand struct {
	User    string `placeholder:"USER" help:"Only the calls that this user or alias had a part in."`
	Since   string `placeholder:"WHEN" help:"Only those that ended since: 90m, 2h or 7d ago, or a time like 09:30 (today), 2026-03-01, '2026-03-01 09:30' or RFC 3339."`
	Until   string `placeholder:"WHEN" help:"Only those that ended before."`
	Outcome string `placeholder:"WORD" help:"Only completed, forwarded, transferred, resolved, unanswered, declined, busy, unreachable, cancelled, refused or failed."`
	Limit   *int   `xor:"limit" placeholder:"N" help:"The most to list, newest first (default 50)."`
	Format  string `xor:"limit" placeholder:"csv|jsonl" help:"Export all that match, oldest first, in place of the table."`
	Partial bool   `help:"Export though a node does not answer."`
	adminFlags
	jsonFlag
}

func (*callHistoryCommand) Help() string {
	return `It exits with 6 if a node's records are missing.

Examples:

	keyup call history --dev
	keyup call history --since 2h --user alice --outcome forwarded --dev
	keyup call history --since 2026-03-01 --until 2026-04-01 --format csv --token-file read.token > march.csv`
}

func (c *callHistoryCommand) Run(ctx context.Context) error {
	since, sinceErr := moment("--since", c.Since)
	until, untilErr := moment("--until", c.Until)
	if err := cmp.Or(sinceErr, untilErr, c.checkFormat()); err != nil {
		return misuse{err}
	}
	client, err := c.client()
	if err != nil {
		return err
	}
	query := url.Values{"user": {c.User}, "since": {since}, "until": {until}, "outcome": {c.Outcome}}
	if c.Format == "" {
		return c.printCalls(ctx, client, "history", query, *cmp.Or(c.Limit, new(defaultHistory)), records.HistoryReport)
	}
	query["format"], query["partial"] = []string{c.Format}, []string{strconv.FormatBool(c.Partial)}
	missing, err := records.Export(ctx, client, query, os.Stdout)
	return cmp.Or(err, lackingCallsOf(missing))
}

func (c *callHistoryCommand) checkFormat() error {
	switch {
	case c.Format != "" && c.Format != "csv" && c.Format != "jsonl":
		return fmt.Errorf("--format: %.40q is neither csv nor jsonl", c.Format)
	case c.Format != "" && c.JSON:
		return errors.New("--json and --format cannot be used together")
	}
	return nil
}

// moment returns in RFC 3339 a time that was written as an age, or in the local zone. One without a date is today's.
func moment(flag, text string) (string, error) {
	if text == "" {
		return "", nil
	}
	age, err := time.ParseDuration(text)
	if number, inDays := strings.CutSuffix(text, "d"); inDays {
		var days uint64
		days, err = strconv.ParseUint(number, 10, 16)
		age = time.Duration(days) * 24 * time.Hour
	}
	if err == nil && age >= 0 {
		return time.Now().Add(-age).Format(time.RFC3339Nano), nil
	}
	for _, layout := range []string{time.RFC3339, time.DateOnly, time.DateTime, "2006-01-02 15:04", "2006-01-02T15:04", "2006-01-02T15:04:05"} {
		for _, day := range []string{"", time.Now().Format(time.DateOnly) + " "} {
			if at, err := time.ParseInLocation(layout, day+text, time.Local); err == nil {
				return at.Format(time.RFC3339Nano), nil
			}
		}
	}
	return "", fmt.Errorf("%s: %.40q is neither an age like 2h or 7d, nor a time like 09:30, 2026-03-01 or '2026-03-01 09:30'", flag, text)
}
