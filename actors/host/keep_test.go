package host

import (
	"testing"

	"github.com/asynkron/protoactor-go/actor"

	"keyup/actors/message"
	"keyup/cluster"
	"keyup/cluster/store"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestARecordCannotUndoAChangeThatItHasMissed(t *testing.T) {
	s, err := store.OpenLone(t.Context(), t.TempDir(), nil)
	must(t, err)
	defer s.Close()
	table, err := s.Table(t.Context(), "holders")
	must(t, err)
	node, err := cluster.New(cluster.Config{Name: "north"})
	must(t, err)
	defer node.Stop()
	outcomes := make(chan *message.Stored, 1)
	must(t, node.Start(cluster.KindSpec{Kind: message.AliasKind, New: func(cluster.ActorID) actor.Actor {
		return actor.ReceiveFunc(func(ctx actor.Context) {
			if outcome, ok := ctx.Message().(*message.Stored); ok {
				outcomes <- outcome
			}
		})
	}}))
	keeps := func(r *Record, version uint64) bool {
		r.Keep(&message.AliasState{Version: version})
		outcome := <-outcomes
		r.Settle(outcome)
		return !outcome.GetFailed()
	}

	h, owner := &Host{Node: node}, message.ToAlias("sip:duty@example.org", nil).To
	heir, former := h.NewRecord(owner, table), h.NewRecord(owner, table)
	if !keeps(heir, 1) || !keeps(heir, 2) {
		t.Fatal("the heir's changes were refused")
	}
	if keeps(former, 3) {
		t.Fatal("a change was made over two that its writer had not read")
	}
	value, changed := former.Refresh()
	if state, err := Decode[message.AliasState](value, "", 0); !changed || state.GetVersion() != 2 {
		t.Fatalf("it read %v (%v)", state, err)
	}
	if !keeps(former, 3) {
		t.Error("its change was refused though it had caught up")
	}
}
