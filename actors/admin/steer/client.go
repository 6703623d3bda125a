package steer

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"keyup/actors/admin/api"
	"keyup/actors/admin/records"
	"keyup/actors/message"
)

// maxNamed is how many of a user's calls a refusal lists.
const maxNamed = 10

// Find returns the call that an operator has named: by its ID, or by a user who is in no other
// on the nodes that answer. A dead node must not keep its heirs' calls from being named so.
func Find(ctx context.Context, client api.Client, name string) (message.CallID, error) {
	if name == "" {
		return "", api.Refusal(http.StatusBadRequest, "name a call, or a user who is in one")
	}
	if strings.Contains(name, "/") && !strings.Contains(name, "@") {
		return message.CallID(name), nil
	}
	page, err := records.List(ctx, client, "calls", url.Values{"user": {name}}, maxNamed)
	switch {
	case err != nil:
		return "", err
	case len(page.Items) == 0 && len(page.Missing) > 0:
		return "", fmt.Errorf("%w from %s, where %s may be in a call: name the call by its ID", api.ErrNoAnswer, strings.Join(page.Missing, ", "), name)
	case len(page.Items) == 0:
		return "", api.Refusal(http.StatusNotFound, "%s is in no call", name)
	case len(page.Items) > 1:
		return "", conflict("%s is in several calls: name one by its ID\n%s", name, strings.TrimSpace(records.LiveReport(page.Items)))
	}
	return page.Items[0].ID, nil
}

// Release asks a node to end a call.
func Release(ctx context.Context, client api.Client, id message.CallID) (ReleasedCall, error) {
	return api.Do[ReleasedCall](ctx, client, api.Call{Method: http.MethodPost, Path: []string{"calls", string(id), "release"}})
}

// Transfer asks a node to transfer a call, and waits for the outcome.
func Transfer(ctx context.Context, client api.Client, id message.CallID, order TransferOrder) (TransferredCall, error) {
	return api.Do[TransferredCall](ctx, client, api.Call{Method: http.MethodPost, Path: []string{"calls", string(id), "transfer"}, JSON: order, Limit: TransferLimit})
}
