package main

import (
	"context"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"keyup/config/identity"
	"keyup/media/keys"
	"keyup/media/keys/kms"
)

// maxKeyDays fits in a keyring wherever in a key period it begins.
const maxKeyDays = 1830

type kmsIssueCommand struct {
	IDs     []string `arg:"" name:"id" help:"A user's MCPTT ID, or a server's service identity."`
	From    string   `placeholder:"DATE" help:"The first day that the keys must serve, as YYYY-MM-DD in UTC (default: now)."`
	Days    int      `default:"90" help:"For how many days they must serve. They cover whole key periods of 30 days."`
	Out     string   `default:"." placeholder:"DIR" help:"Where to write the keyrings, which are secret (default: here)."`
	Replace bool     `help:"Overwrite keyrings that are there."`
	kmsDirectory
}

func (*kmsIssueCommand) Help() string {
	return `Each keyring is a file named for its ID, such as alice@example.org.keyring. Give a user's to keyup radio --keyring, and the server's to each node's keyring setting.

Examples:

	keyup kms issue sip:alice@example.org sip:bob@example.org --out handsets
	keyup kms issue sip:mcptt@example.org --days 365 --replace`
}

func (c *kmsIssueCommand) Run(ctx context.Context) error {
	from, until, err := c.span()
	if err != nil {
		return err
	}
	k, trusted, err := c.open()
	if err != nil {
		return err
	}
	// Issue all before writing any, so that one bad ID leaves nothing half done.
	var rings []*keys.Keyring
	seen := map[identity.ID]bool{}
	for _, text := range c.IDs {
		id, err := identity.Parse(text)
		if err != nil {
			return err
		}
		if seen[id] {
			continue
		}
		seen[id] = true
		ring, err := k.IssueUntil(keys.Identity(id), from, until, trusted...)
		if err != nil {
			return err
		}
		if _, err := os.Lstat(c.path(ring)); err == nil && !c.Replace {
			return fmt.Errorf("%s is there already: give --replace to overwrite it", c.path(ring))
		}
		if rings = append(rings, ring); ctx.Err() != nil {
			return fmt.Errorf("no keyring is written: %w", context.Cause(ctx))
		}
	}
	return c.write(rings)
}

func (c *kmsIssueCommand) span() (from, until time.Time, err error) {
	if c.Days < 1 || c.Days > maxKeyDays {
		return from, until, fmt.Errorf("--days must be from 1 to %d", maxKeyDays)
	}
	from = time.Now()
	if c.From != "" {
		// A message's timestamp ends in 2104.
		if from, err = time.Parse(time.DateOnly, c.From); err != nil || from.Year() < 2000 || from.Year() > 2099 {
			return from, until, fmt.Errorf("--from: %q is not a date of this century, written as YYYY-MM-DD", c.From)
		}
	}
	return from, from.Add(time.Duration(c.Days)*24*time.Hour - time.Second), nil
}

func (c *kmsIssueCommand) write(rings []*keys.Keyring) error {
	if err := os.MkdirAll(c.Out, 0o700); err != nil {
		return fmt.Errorf("--out: %w", err)
	}
	for _, ring := range rings {
		if err := writeKeyFile(c.path(ring), ring.Marshal(), c.Replace); err != nil {
			return err
		}
		fmt.Printf("%s: valid %s\n", c.path(ring), kms.Span(ring))
	}
	return nil
}

func (c *kmsIssueCommand) path(ring *keys.Keyring) string {
	_, name, _ := strings.Cut(string(ring.Owner()), ":")
	return filepath.Join(c.Out, url.PathEscape(name)+".keyring")
}
