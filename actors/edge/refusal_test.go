package edge

import (
	"testing"

	"keyup/actors/message"
)

func TestEveryCauseOfRefusalHasItsResponse(t *testing.T) {
	for number := range message.Cause_name {
		cause := message.Cause(number)
		if r := refusalFor(cause); cause != message.Cause_NO_CAUSE && cause < message.Cause_CANCELLED && r.Warning.Text == "" {
			t.Errorf("%s is answered with %d and no reason", cause, r.Status)
		}
	}
}
