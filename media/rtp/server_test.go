package rtp

import (
	"fmt"
	"testing"
)

// span is a call between two systems: a route in each, whose inner legs face each other.
type span struct {
	caller, callee *phone
	near, far      *call
}

func relayAt(ports Ports) *phone {
	return &phone{client: Client{Server: true}, remote: remoteAt(ports)}
}

func ringAcross(from, to node) *span {
	s := &span{caller: newPhone(from.t, home), callee: newPhone(from.t, home)}
	s.near = from.ring(s.caller, relayAt(Ports{}))
	s.far = to.ring(relayAt(s.near.Local(Callee)), s.callee)
	return s
}

// answer requires that neither relay has to move, as speech could cross to another call meanwhile.
func (s *span) answer() {
	s.far.update(Callee)
	s.near.phones[Callee] = relayAt(s.far.Local(Caller))
	s.near.update(Callee)
	s.near.Hear(Duplex)
	s.far.Hear(Duplex)
}

func TestCallsBetweenTwoRelaysAreNotCrossed(t *testing.T) {
	systems := [2]node{newNode(t), newNode(t)}
	var spans []*span
	for i := range 12 {
		spans = append(spans, ringAcross(systems[i%2], systems[1-i%2]))
	}
	for _, s := range spans {
		s.answer()
	}
	for i, s := range spans {
		there, back := speech(1, fmt.Sprint("there ", i)), speech(2, fmt.Sprint("back ", i))
		s.near.send(Caller, there)
		s.callee.rtp.expect(s.far.Local(Callee).RTP, there)
		s.far.send(Callee, back)
		s.caller.rtp.expect(s.near.Local(Caller).RTP, back)
		s.near.Close()
		s.far.Close()
	}
	systems[0].empty()
	systems[1].empty()
}

func TestServerIsFollowedToAnotherHost(t *testing.T) {
	n, first, heir := newNode(t), newPhone(t, home), newPhone(t, gateway)
	first.client, heir.client = Client{Server: true}, Client{Server: true}
	c := n.call(newPhone(t, home), first)
	c.Hear(Duplex)
	c.phones[Callee] = heir
	c.update(Callee)
	c.carries(Caller, speech(1, "before it has sent anything"))
	first.rtp.send(c.Local(Callee).RTP, speech(2, "stale"))
	n.dropped(Stranger, 1)
	c.carries(Callee, speech(2, "fresh"))
}
