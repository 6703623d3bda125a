package message

import (
	"fmt"
	"testing"
	"time"
)

func TestOrderAmong(t *testing.T) {
	now := Instant(100).Time()
	taken := []*Asking{{User: "bob", Client: "radio", At: 50}, {User: "carol", At: 200}}
	for _, c := range []struct {
		name   string
		asking *Asking
		want   Order
	}{
		{"later", &Asking{User: "bob", Client: "radio", At: 51}, Fresh},
		{"the same", &Asking{User: "bob", Client: "radio", At: 50}, Repeated},
		{"earlier", &Asking{User: "bob", Client: "radio", At: 49}, Overtaken},
		{"of another client", &Asking{User: "bob", Client: "desk", At: 49}, Fresh},
		{"of another user", &Asking{User: "dave", Client: "radio", At: 49}, Fresh},
		{"after one from a clock that was ahead", &Asking{User: "carol", At: 99}, Fresh},
	} {
		if got := c.asking.OrderAmong(taken, now); got != c.want {
			t.Errorf("%s: got %v, want %v", c.name, got, c.want)
		}
	}
}

func TestOnlyTheLatestClientsAreRemembered(t *testing.T) {
	asking := func(client int, at Instant) *Asking { return &Asking{Client: ClientKey(fmt.Sprint(client)), At: at} }
	var taken []*Asking
	for client := range MaxAskings + 1 {
		taken = asking(client, 2).AddedTo(asking(client, 1).AddedTo(taken))
	}
	forgotten, oldest := asking(0, 2).OrderAmong(taken, time.Now()), asking(1, 2).OrderAmong(taken, time.Now())
	if len(taken) != MaxAskings || forgotten != Fresh || oldest != Repeated {
		t.Errorf("remembered: %v", taken)
	}
}
