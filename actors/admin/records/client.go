package records

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/url"
	"strings"

	"keyup/actors/admin/api"
	"keyup/actors/admin/events"
)

// List returns the first calls of "calls" or "history" as one page, which has a next if there are more.
func List(ctx context.Context, client api.Client, list string, query url.Values, limit int) (api.Page[CallRecord], error) {
	return api.First[CallRecord](ctx, client, api.Call{Path: []string{list}, Query: query}, limit)
}

// Export copies an export to out, and returns the nodes that a partial one does without.
func Export(ctx context.Context, client api.Client, query url.Values, out io.Writer) (missing string, err error) {
	response, err := client.Open(ctx, api.Call{Path: []string{"history", "export"}, Query: query, Limit: api.Endless})
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	if _, err := io.Copy(out, response.Body); err != nil {
		return "", fmt.Errorf("the export broke off, and is not whole: %w", err)
	}
	return response.Header.Get(MissingHeader), nil
}

// Watch passes on the events of calls until ctx ends. It calls opened once none can be lost.
func Watch(ctx context.Context, client api.Client, opened func(), tell func(events.Event) error) error {
	response, err := client.Open(ctx, api.Call{Path: []string{"events"}, Query: url.Values{"kind": {"call-,floor"}}, Limit: api.Endless})
	if err != nil {
		return err
	}
	defer response.Body.Close()
	opened()
	lines := bufio.NewScanner(response.Body)
	for lines.Scan() {
		var event events.Event
		if data, ok := strings.CutPrefix(lines.Text(), "data: "); ok && json.Unmarshal([]byte(data), &event) == nil {
			if err := tell(event); err != nil {
				return err
			}
		}
	}
	if ctx.Err() != nil {
		return nil // That is how a watch is meant to end.
	}
	return fmt.Errorf("%w any more from %v: %w", api.ErrNoAnswer, client.Server, cmp.Or(lines.Err(), io.EOF))
}
