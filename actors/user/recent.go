package user

import (
	"slices"

	"keyup/actors/message"
)

// maxRecent bounds the memory of what is over. It need only outlast the messages in flight.
const maxRecent = 16

// deed is something that happens once in a call. Unless it is a referral, it is the
// user's joining the call, or learning that it is too late to.
type deed struct {
	call     message.CallID
	referral bool
	// These name a request to transfer. Each flow and each leg numbers its own.
	flow    message.FlowID
	leg     message.LegID
	request message.RequestID
}

func transferral(transfer *message.TransferRequest) deed {
	asked := transfer.GetReplyTo()
	return deed{call: transfer.GetCall(), referral: true, flow: asked.GetFlow(), leg: asked.GetLeg(), request: asked.GetRequest()}
}

// recent lets a user tell a message that is repeated, or has been overtaken, from news.
type recent []deed

// first notes a deed, and reports whether it is new.
func (r *recent) first(d deed) bool {
	if slices.Contains(*r, d) {
		return false
	}
	*r = appendWithin(maxRecent, *r, d)
	return true
}

// appendWithin appends an item, and drops the oldest if there would be more than limit.
func appendWithin[T any](limit int, items []T, item T) []T {
	return append(slices.Delete(items, 0, max(0, len(items)+1-limit)), item)
}
