package floor

import "time"

// claim is a request for the floor, as it is queued and then granted.
type claim struct {
	party    Party
	priority uint8 // The effective one.
	track    TrackInfo
	location Location
}

// queue holds the listener's request; with two parties there is no other.
type queue struct {
	claim
	occupied bool
	wait     timer // The longest wait in the queue (P9).
}

// request handles Floor Request.
func (s *Server) request(now time.Time, c claim) {
	requester := &s.members[c.party]
	if requester.trespass.active() {
		// It knows that it lacks the floor, so its Floor Release was lost.
		requester.trespass = trespass{}
		if s.held() {
			s.announce(c.party, c.track)
		}
	}
	switch {
	case s.talks(c.party):
		if s.phase == phaseTaken { // §6.3.4.4.8: it may have missed the grant.
			s.sendGranted(now, c.track)
		}
	case s.members[c.party.Other()].left:
		s.deny(c, DenyOnlyOneParticipant)
	case requester.ReceiveOnly:
		s.deny(c, DenyReceiveOnly)
	case s.phase == phaseIdle: // §6.3.4.3.3
		s.grant(now, c, false)
	case s.outranks(c):
		s.preempt(now, c)
	default:
		s.enqueue(now, c)
	}
}

// outranks reports whether the listener's request pre-empts the talker.
func (s *Server) outranks(c claim) bool {
	requester, talker := &s.members[c.party], &s.members[s.burst.party]
	if requester.Emergency != talker.Emergency {
		return requester.Emergency
	}
	return requester.MayOverride && c.priority > s.burst.priority
}

// preempt revokes the talker, and queues the request until the talker has let
// go, whatever the queue's limits (§6.3.4.4.7).
func (s *Server) preempt(now time.Time, c claim) {
	s.queue = queue{claim: c, occupied: true}
	if s.phase == phaseTaken {
		s.revoke(now, RevokePreempted)
	}
	if s.queue.occupied && s.members[c.party].Queueing {
		s.sendPosition(c.party, c.track)
	}
}

// enqueue handles any other request from the listener (§6.3.5.4.4).
func (s *Server) enqueue(now time.Time, c claim) {
	switch {
	case !s.members[c.party].Queueing:
		if !s.queue.occupied { // Otherwise it has pre-empted, and its grant is on the way.
			s.deny(c, DenyAnotherHasPermission)
		}
	case s.queue.occupied: // A repeat does not renew the wait.
		s.sendPosition(c.party, c.track)
	case s.rules.QueueDepth < 1:
		s.deny(c, DenyQueueFull)
	default:
		s.queue = queue{claim: c, occupied: true}
		if s.rules.MaxQueueWait > 0 {
			s.queue.wait.start(now, s.rules.MaxQueueWait)
		}
		s.sendPosition(c.party, c.track)
	}
}

// expireQueue denies a request that has waited too long. The standard has no
// cause of its own for that.
func (s *Server) expireQueue() {
	s.send(s.queue.party, Message{Type: Deny, DenyCause: DenyOther, CauseText: "queued too long", Track: s.queue.track})
	s.queue = queue{}
}

// sendPosition tells a party where it stands in the queue (§6.3.5.4.7).
func (s *Server) sendPosition(to Party, track TrackInfo) {
	info := Message{Type: QueuePositionInfo, Position: NotQueued, Track: track}
	if s.queue.occupied && s.queue.party == to {
		info.Position, info.Priority = 1, s.queue.priority
	}
	s.send(to, info)
}

func (s *Server) deny(c claim, cause DenyCause) {
	s.send(c.party, Message{Type: Deny, DenyCause: cause, Track: c.track})
}
