package call

import (
	"cmp"

	"keyup/actors/message"
	"keyup/actors/relay"
	"keyup/config"
	"keyup/media/floor"
	"keyup/media/rtp"
	"keyup/media/sdp"
)

// agreeFloor negotiates floor control with both parties (TS 24.380 §14.3).
func (c *Call) agreeFloor() {
	caller, callee := c.participant(c.caller()), c.participant(c.callee())
	offered := c.caller().theirs.Floor
	answer := &sdp.Floor{
		Address:  c.caller().ports.Floor,
		Queueing: caller.Queueing,
		Priority: caller.MaxPriority,
	}
	if offered.FloorSSRC != 0 {
		answer.FloorSSRC = cmp.Or(c.caller().hop.GetPeerSsrc(), c.ssrc())
	}
	if offered.ImplicitRequest && !caller.ReceiveOnly {
		answer.ImplicitRequest, answer.Granted, answer.SSRC = true, offered.Granted, caller.SpeechSSRC
		c.opening = floor.StartGranted
		if offered.Granted {
			c.opening = floor.StartGrantedInAnswer
		}
	}
	c.caller().ours.Floor = answer
	c.floor = floor.NewServer(floorRules(c.service), caller, callee)
}

// hasFloor reports whether the call has floor control, here or in the caller's system.
func (c *Call) hasFloor() bool { return c.caller().ours.Floor != nil }

// arbitrates reports whether this call's own floor server is running.
func (c *Call) arbitrates() bool { return c.floorOpen && c.floor != nil }

func (c *Call) participant(p *party) floor.Participant {
	rights, stated := c.profile(p.id()).Floor, p.theirs.Floor
	declared, _ := p.theirs.Speech.SSRC()
	return floor.Participant{
		ID:          floor.Identity(p.id()),
		Alias:       floor.Identity(p.GetAlias()),
		Emergency:   p.emergency,
		Queueing:    stated.Queueing && c.service.Floor.QueueDepth > 0,
		MaxPriority: min(stated.Priority, rights.MaxPriority),
		MayOverride: rights.MayOverride,
		ReceiveOnly: rights.ReceiveOnly,
		SpeechSSRC:  cmp.Or(declared, c.ssrc()),
		ServerSSRC:  cmp.Or(p.floorSSRC(), c.ssrc()),
	}
}

// renegotiateFloor holds a party to what its latest description leaves of the terms (TS 24.380 §14.3.1).
func (c *Call) renegotiateFloor(side rtp.Side) {
	if c.floor == nil {
		return
	}
	p, terms := &c.parties[side], c.floor.Participant(floor.Party(side))
	stated := p.theirs.Floor
	terms.Queueing, terms.MaxPriority = terms.Queueing && stated.Queueing, min(terms.MaxPriority, stated.Priority)
	terms.ServerSSRC = cmp.Or(p.floorSSRC(), terms.ServerSSRC)
	p.ours.Floor.Queueing, p.ours.Floor.Priority = terms.Queueing, terms.MaxPriority
	c.floor.Renegotiate(floor.Party(side), terms)
}

// reviewFloor holds the floor to the present rules, rights, aliases and emergency.
func (c *Call) reviewFloor() {
	if c.passesFloor() {
		c.command(relay.Hear{Gate: c.firstGate()})
	}
	if c.floor == nil {
		return
	}
	c.floor.SetRules(floorRules(c.service))
	for _, side := range sides {
		p, terms := &c.parties[side], c.floor.Participant(floor.Party(side))
		rights := c.profile(p.id()).Floor
		terms.Alias, terms.Emergency = floor.Identity(p.GetAlias()), p.emergency
		terms.MaxPriority, terms.MayOverride, terms.ReceiveOnly = min(terms.MaxPriority, rights.MaxPriority), rights.MayOverride, rights.ReceiveOnly
		c.floor.Renegotiate(floor.Party(side), terms)
	}
}

// ssrc draws an SSRC. Zero would read as none.
func (c *Call) ssrc() uint32 { return max(c.random(), 1) }

func floorRules(service *config.Service) floor.Rules {
	rules := service.Floor
	return floor.Rules{
		EndOfMedia: rules.EndOfMedia, TalkLimit: rules.TalkLimit, Grace: rules.Grace, Inactivity: service.Calls.HangTime,
		IdleRepeat: rules.IdleRepeat, RevokeRepeat: rules.RevokeRepeat, GrantRepeat: rules.GrantRepeat,
		MaxQueueWait: rules.MaxQueueWait, IdleRepeats: rules.IdleRepeats, GrantRepeats: rules.GrantRepeats, QueueDepth: rules.QueueDepth,
	}
}

// firstGate returns who is heard from the moment that the caller has the answer.
func (c *Call) firstGate() rtp.Gate {
	switch {
	case c.passesFloor() && c.profile(c.callee().id()).Floor.ReceiveOnly:
		return rtp.OnlyCaller
	case c.floor == nil:
		return rtp.Duplex
	case c.opening == floor.StartIdle:
		return rtp.Nobody
	}
	return rtp.OnlyCaller
}

func (c *Call) openFloor() {
	if c.phase != established || !c.hasFloor() || c.floorOpen {
		return
	}
	if c.floorOpen = true; c.arbitrates() {
		c.applyFloor(c.floor.Start(c.now, c.opening))
	}
	early := c.early
	c.early = nil
	for _, event := range early {
		c.floorEvent(event)
	}
}

// maxEarlyEvents bounds what is kept for the floor until it opens. Clients repeat the rest.
const maxEarlyEvents = 4

func (c *Call) floorEvent(event relay.Event) {
	if !c.floorOpen {
		// A callee may press as it answers, before the caller knows of the answer.
		if c.hasFloor() && len(c.early) < maxEarlyEvents {
			c.early = append(c.early, event)
		}
		return
	}
	if c.passesFloor() {
		c.passFloor(event)
		return
	}
	switch event := event.(type) {
	case relay.FloorMessage:
		c.applyFloor(c.floor.Receive(c.now, floor.Party(event.From), event.Message))
	case relay.SpeechHeard:
		c.applyFloor(c.floor.SpeechHeard(event.At, floor.Party(event.From)))
	case relay.SpeechDropped:
		c.applyFloor(c.floor.SpeechDropped(c.now, floor.Party(event.From)))
	}
}

var gates = [2]rtp.Gate{floor.Caller: rtp.OnlyCaller, floor.Callee: rtp.OnlyCallee}

// sendFloor has an heir say nothing unasked on a protected hop until a party has followed. The call may
// yet stay with its former owner, whose lower indexes the party would from then on take for replays.
func (c *Call) sendFloor(to rtp.Side, m floor.Message) {
	if !c.tentative || m.Type != floor.Idle || c.parties[to].hop.GetOwnSsrc() == 0 {
		c.command(relay.SendFloor{To: to, Message: m})
	}
}

func (c *Call) applyFloor(effects []floor.Effect) {
	for _, effect := range effects {
		if c.phase == over {
			return
		}
		switch effect := effect.(type) {
		case floor.Send:
			c.sendFloor(rtp.Side(effect.To), effect.Message)
		case floor.Hear:
			c.command(relay.Hear{Gate: gates[effect.Talker]})
		case floor.Mute:
			c.command(relay.Hear{Gate: rtp.Nobody})
		case floor.Inactive:
			c.end(message.Cause_HANG_TIME)
		case floor.Unruly:
			c.end(message.Cause_IGNORED_REVOKE)
		}
	}
}
