package call

import (
	"slices"

	"keyup/actors/message"
	"keyup/config"
	"keyup/config/identity"
)

// An Obstacle is what stops a forwarding.
type Obstacle uint8

// The obstacles of F10 and F9.
const (
	NoObstacle Obstacle = iota
	BackToCaller
	BackToForwarder
	PastMaxImmediate
	PastMaxOther
	PastMaxTotal
)

// ObstacleTo judges a forwarding to target, which is the last hop of the history.
func ObstacleTo(target, caller identity.ID, history []*message.Hop, limits config.ForwardingRules) Obstacle {
	immediate := 0
	for _, hop := range history {
		if hop.Immediate() {
			immediate++
		}
	}
	switch {
	case target == caller:
		return BackToCaller
	case slices.ContainsFunc(history, func(hop *message.Hop) bool { return hop.GetBy().GetId() == target }):
		return BackToForwarder
	case immediate > limits.MaxImmediate:
		return PastMaxImmediate
	case len(history)-immediate > limits.MaxOther:
		return PastMaxOther
	case limits.MaxTotal > 0 && len(history) > limits.MaxTotal:
		return PastMaxTotal
	}
	return NoObstacle
}
