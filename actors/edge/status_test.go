package edge

import "testing"

func TestEachRefusalHasOneCause(t *testing.T) {
	for cause, response := range refusals {
		for other, alike := range refusals {
			if other != cause && alike.Status == response.Status && alike.Warning == response.Warning {
				t.Errorf("a record could not tell %v from %v", cause, other)
			}
		}
		if got := causeBehind(response); got != cause {
			t.Errorf("%v is recorded as %v", cause, got)
		}
	}
}
