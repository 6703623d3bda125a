package call

import (
	"time"

	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/media/rtp"
)

func (c *Call) inEmergency() bool { return c.caller().emergency || c.callee().emergency }

// refusalOfEmergency checks a party's right to a change (P10). To repeat the
// state that the call is in needs none.
func (c *Call) refusalOfEmergency(side rtp.Side, change message.EmergencyChange) message.Cause {
	profile := c.profile(c.parties[side].id())
	switch {
	case change == message.EmergencyChange_EMERGENCY_RAISED && !c.inEmergency() && !profile.MayRaiseEmergency:
		return message.Cause_MAY_NOT_RAISE_EMERGENCY
	case change == message.EmergencyChange_EMERGENCY_CANCELLED && c.inEmergency() && !profile.MayCancelEmergency:
		return message.Cause_MAY_NOT_CANCEL_EMERGENCY
	}
	return message.Cause_NO_CAUSE
}

// changeEmergency applies what a party's request asks for. The right is checked
// again, as the other party may have changed the state meanwhile.
func (c *Call) changeEmergency(side rtp.Side, change message.EmergencyChange) {
	if change == message.EmergencyChange_EMERGENCY_UNCHANGED {
		return
	}
	p, raises := &c.parties[side], change == message.EmergencyChange_EMERGENCY_RAISED
	p.told.emergency = raises
	switch profile := c.profile(p.id()); {
	case raises && profile.MayRaiseEmergency && !p.emergency:
		p.emergency = true
		c.emergencyChanged()
	case !raises && profile.MayCancelEmergency && c.inEmergency():
		c.endEmergency()
	}
}

func (c *Call) expireEmergency() {
	if host.Due(c.now, c.emergencyUntil) {
		c.endEmergency()
		c.spreadNews()
	}
}

func (c *Call) endEmergency() {
	c.caller().emergency, c.callee().emergency = false, false
	c.emergencyChanged()
}

func (c *Call) emergencyChanged() {
	c.timeEmergency()
	c.reviewFloor()
	if c.phase == established {
		c.tellEstablished()
	}
}

func (c *Call) timeEmergency() {
	c.emergencyUntil = time.Time{}
	if timeout := c.service.Calls.EmergencyTimeout; timeout > 0 && c.inEmergency() {
		c.emergencyUntil = c.now.Add(timeout)
	}
}
