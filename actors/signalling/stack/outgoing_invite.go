package stack

import (
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/dialog"
)

// maxAcks bounds the ACKs for one final response. An honest peer sends it eleven
// times; a broken one answers each ACK with another.
const maxAcks = 16

// inviteProgress is what CANCEL and ACK depend on. Outgoing.mu guards it.
type inviteProgress struct {
	proceeding bool // A provisional response has come.
	cancelled  bool
	giveUp     *time.Timer // Set when the CANCEL is sent.

	accepted bool // The final response was a 2xx.
	toTag    string
	ack      *packet
	ackPath  path
	acks     int
}

func (i *inviteProgress) note(res *sip.Response) {
	i.proceeding = res.IsProvisional()
	i.accepted, i.toTag = res.IsSuccess(), dialog.ToTag(res)
}

// Cancel withdraws an INVITE that has had no final response. The CANCEL waits for
// a provisional response (RFC 3261 §9.1). The callback still gets its final
// result: 487, a response that crossed the CANCEL (a 2xx needs its ACK, and a
// BYE), or [ErrTimeout] 64·T1 after the CANCEL.
func (o *Outgoing) Cancel() {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.callback != nil && o.key.method == sip.INVITE {
		o.invite.cancelled = true
		o.cancelIfDue()
	}
}

func (o *Outgoing) cancelIfDue() {
	if !o.invite.cancelled || !o.invite.proceeding || o.invite.giveUp != nil {
		return
	}
	o.invite.giveUp = time.AfterFunc(TransactionTimeout(), func() { o.fail(ErrTimeout) })
	// Whatever stops the CANCEL from starting ends the INVITE as well.
	_ = new(Outgoing).start(o.path, newCancel(o.machine.Origin()), func(Result) {})
}

func newCancel(invite *sip.Request) *sip.Request {
	cancel := sip.NewRequest(sip.CANCEL, invite.Recipient)
	cancel.SetTransport(invite.Transport())
	for _, name := range []string{"Via", "Max-Forwards", "Route", "From", "To", "Call-ID"} {
		sip.CopyHeaders(name, invite, cancel)
	}
	cancel.AppendHeader(&sip.CSeqHeader{SeqNo: invite.CSeq().SeqNo, MethodName: sip.CANCEL})
	return cancel
}

// Ack sends the ACK for the 2xx to an INVITE, now and for each retransmission of
// the 2xx (RFC 3261 §13.2.2.4). Other final responses the stack acknowledges itself.
func (o *Outgoing) Ack(ack *sip.Request) { o.AckOn(o.path.flow, ack) }

// AckOn is [Outgoing.Ack] for a peer that may have moved to another flow.
func (o *Outgoing) AckOn(flow Flow, ack *sip.Request) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.key.method != sip.INVITE || !o.invite.accepted {
		return
	}
	if p, err := o.path.stack.open(flow); err == nil {
		addVia(ack, p)
		o.sendAck(p, ack)
	}
}

func (o *Outgoing) sendAck(p path, ack sip.Message) {
	o.invite.ack, o.invite.ackPath, o.invite.acks = p.stack.encode(ack), p, 1
	p.send(o.invite.ack)
}

// repeatAck answers a retransmission of the final response.
func (o *Outgoing) repeatAck(res *sip.Response) {
	i := &o.invite
	repeated := !res.IsProvisional() && res.IsSuccess() == i.accepted && (!i.accepted || dialog.ToTag(res) == i.toTag)
	if repeated && i.ack != nil && i.acks < maxAcks {
		i.acks++
		i.ackPath.send(i.ack)
	}
}
