package simulation

import (
	"slices"
	"time"

	"keyup/actors/message"
	"keyup/config/identity"
)

// action is something that a client does unprompted, and how often beside the others.
type action struct {
	weight int
	// mcptt is set if a plain phone has no way to do it.
	mcptt bool
	act   func(*client)
}

var actions = []action{
	{14, false, (*client).call},
	{3, true, (*client).callFirstToAnswer},
	{3, true, (*client).cheat},
	{1, true, func(c *client) { c.forwardByHand("") }},
	{1, true, func(c *client) { c.transfer(c.drawTarget(), c.drawTarget(), "") }},
	{3, true, (*client).setForwarding},
	{5, true, (*client).publishAliases},
	{2, true, (*client).move},
	{2, true, (*client).sendNotice},
	{1, true, (*client).publishSettings},
	{1, true, (*client).subscribe},
	{1, false, (*client).logOff},
	{1, false, (*client).loseConnection},
	{2, false, func(c *client) { c.reprovision() }},
}

// drawActions starts a stream of actions. Each seed leaves some kinds out, and so has more of the rest.
func (r *run) drawActions() {
	repertoire := actions[:1:1]
	for _, a := range some(r.dice, 75, actions) {
		repertoire = append(repertoire, slices.Repeat([]action{a}, a.weight)...)
	}
	var next func()
	next = func() {
		switch a, c := pick(r.dice, repertoire...), pick(r.dice, r.clients...); {
		case !c.registered && r.chance(70):
			c.register()
		case !a.mcptt || !c.plain:
			a.act(c)
		}
		r.after(r.soon(10*time.Second), next)
	}
	r.after(r.upTo(2*time.Second), next)
}

// drawTarget returns a user or an alias, and now and then one that makes no sense.
func (c *client) drawTarget() identity.ID {
	if c.chance(3) {
		return pick(c.dice, c.user, nobody)
	}
	return pickWhere(c.dice, c.directory.targets, func(id identity.ID) bool { return id != c.user })
}

func (c *client) drawMode() message.Mode {
	return pick(c.dice, message.Mode_MANUAL, message.Mode_MANUAL, message.Mode_MANUAL,
		message.Mode_AUTOMATIC, message.Mode_FORCED_AUTOMATIC, message.Mode_MODE_UNSTATED)
}

func (c *client) call() {
	request := &message.PrivateCallRequest{Callee: c.drawTarget(), Mode: c.drawMode(), Emergency: c.chance(12)}
	if c.chance(10) {
		request.Location = &message.Location{Position: pick(c.dice, places...)}
	}
	c.place(request, honest)
	if callee := pickWhere(c.dice, c.clients, func(o *client) bool { return o.user == request.GetCallee() }); callee != nil && c.chance(4) {
		c.saw("two users call each other")
		callee.place(&message.PrivateCallRequest{Callee: c.user, Mode: c.drawMode()}, honest)
	}
}

func (c *client) callFirstToAnswer() {
	candidates := append(some(c.dice, 40, c.directory.targets), c.drawTarget())
	c.place(&message.PrivateCallRequest{Candidates: candidates, Mode: c.drawMode(), Emergency: c.chance(12)}, honest)
}

// cheat places a call that claims what only a grant can give.
func (c *client) cheat() {
	request := &message.PrivateCallRequest{Callee: c.drawTarget(), Mode: c.drawMode()}
	switch c.IntN(4) {
	case 0:
		request.History = []*message.Hop{{By: &message.Named{Id: c.drawTarget()}, Reason: message.ForwardingReason_IMMEDIATE}}
	case 1:
		request.CalledAlias = pick(c.dice, c.directory.roles...)
	case 2:
		if l := pickWhere(c.dice, c.legs, func(l *leg) bool { return l.phase == talking }); l != nil {
			request.Callee, request.Replaces = l.user, l.dialog()
		}
	}
	if c.chance(50) {
		request.Indicator = pick(c.dice, message.Indicator_FORWARDING, message.Indicator_TRANSFER)
	}
	c.place(request, noGrant)
}

func (c *client) forwardByHand(caller identity.ID) {
	target := &message.Named{Id: pick(c.dice, c.drawTarget(), c.drawTarget(), "")}
	c.tellUser(&message.ManualForwarding{ReplyTo: c.replyTo(manualForwarding), By: c.user, Caller: caller, Target: target})
}

func (c *client) transfer(transferee, target identity.ID, replaces message.DialogName) {
	replyTo := c.replyTo(transferAsked)
	c.requestAt(replyTo).target = target
	c.tellUser(&message.TransferRequest{ReplyTo: replyTo, Origin: c.origin(), By: c.user, Transferee: transferee, Target: target, Replaces: replaces})
}

var reasons = []message.ForwardingReason{
	message.ForwardingReason_IMMEDIATE, message.ForwardingReason_NOT_ANSWERED,
	message.ForwardingReason_NOT_AVAILABLE, message.ForwardingReason_MANUAL_INPUT,
}

func (c *client) setForwarding() {
	change := &message.ForwardingSettings{On: some(c.dice, 30, reasons), Off: some(c.dice, 15, reasons)}
	if c.chance(60) {
		change.Target = &message.Named{Id: c.drawTarget()}
	}
	c.tellUser(&message.ForwardingSettingsRequest{
		ReplyTo: c.replyTo(forwardingSettings), Origin: c.origin(), By: c.user, Owner: pick(c.dice, c.user, c.user, c.drawTarget()), Change: change,
	})
}

func (c *client) publishAliases() {
	c.tellUser(&message.AliasPublication{
		ReplyTo: c.replyTo(aliasPublication), Id: "wanted", Aliases: some(c.dice, 70, c.directory.roles), TakeOver: c.chance(40),
	})
}

func (c *client) subscribe() {
	expires := c.Now.Add(pick(c.dice, endAt, endAt, endAt, endAt, c.soon(calmAt)))
	c.tellUser(&message.SubscriptionRequest{ReplyTo: c.replyTo(subscription), Origin: c.origin(), Subscription: &message.Subscription{
		Id: message.SubscriptionID(c.key), Dialog: []byte(c.key), Expires: message.At(expires),
	}})
}

func (c *client) move() { c.tellUser(&message.Location{Position: pick(c.dice, places...)}) }

func (c *client) sendNotice() {
	kind := message.NoticeKind(1 + c.IntN(int(message.NoticeKind_REMOTE_CALL_RESPONSE)))
	c.tellUser(&message.Notice{ReplyTo: c.replyTo(noticeSent), Kind: kind, From: c.user, To: c.drawTarget(), Called: pick(c.dice, "", c.drawTarget())})
}

func (c *client) publishSettings() {
	c.tellUser(&message.ClientSettings{
		ReplyTo: c.replyTo(clientSettings), Origin: c.origin(), AnswerMode: pick(c.dice, message.Mode_AUTOMATIC, message.Mode_MANUAL),
		IfTag: pick[message.EntityTag](c.dice, "", "", message.EntityTag(c.key)), NewTag: message.EntityTag(c.key), LogOff: c.chance(15),
	})
}

func (c *client) logOff() {
	c.tellUser(&message.RegistrationRequest{ReplyTo: c.replyTo(registration), Remove: []message.ClientKey{c.key}, RemoveAll: c.chance(20)})
	if c.chance(50) {
		c.after(c.soon(5*time.Second), c.register)
	}
}

func (c *client) loseConnection() {
	c.tellUser(&message.FlowLost{Flow: c.flow.id})
	c.connect()
	c.registered = false
	c.after(c.soon(10*time.Second), c.register)
}
