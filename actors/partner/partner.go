// Package partner is the actor of one partner system. To a call it stands for each of
// that system's users, as a user actor does for one of ours; and it decides what the
// partner may say (X5). It is the same for every kind of link. The rules are a pure
// state machine, [Partner].
package partner

import (
	"fmt"
	"time"

	"google.golang.org/protobuf/proto"

	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/config"
	"keyup/config/identity"
)

// Directory is what is provisioned. Reading it never waits.
type Directory interface {
	// Profile returns nil for an ID that is no user's of this system.
	Profile(identity.ID) *config.Profile
	// Alias returns nil for an ID that is no alias's of this system.
	Alias(identity.ID) *config.Alias
	// Partner returns nil for a name that is no partner's.
	Partner(config.PartnerName) *config.Partner
	// PartnerOf returns nil for an ID that is no partner's.
	PartnerOf(identity.ID) *config.Partner
	Service() *config.Service
}

// Partner holds one partner's rules. Only its actor may touch it.
type Partner struct {
	name      config.PartnerName
	directory Directory
	now       time.Time // Of the step in hand.

	seats map[message.CallID][]*seat
	// taken counts the seats, and arrivals those that there have been.
	taken    int
	arrivals uint64
	// vacated are the seats that the partner has lately hung up from, oldest first.
	vacated []*seat
	// referrals await their outcomes, and expected their calls to this system. Both are oldest first.
	referrals, expected []*message.OpenReferral

	outbox   []message.Envelope
	refusals []Refusal
}

// New returns a partner that is in no call.
func New(name config.PartnerName, directory Directory) *Partner {
	return &Partner{name: name, directory: directory, seats: map[message.CallID][]*seat{}}
}

// Step takes one message, or nil when only time has passed. It returns the messages
// to send, and what the partner has been refused.
func (p *Partner) Step(now time.Time, m proto.Message) ([]message.Envelope, []Refusal) {
	p.now = now
	p.expireVacated()
	p.expireReferrals()
	p.take(m)
	sent, refused := p.outbox, p.refusals
	p.outbox, p.refusals = nil, nil
	return sent, refused
}

func (p *Partner) take(m proto.Message) {
	switch m := m.(type) {
	// From this system's calls.
	case *message.IncomingCall:
		p.terminate(m)
	case *message.CallEstablished:
		p.establish(m)
	case *message.CallEnded:
		p.callEnded(m)
	case *message.Referral:
		p.refer(m)

	// From the partner, by way of a leg or a flow.
	case *message.PrivateCallRequest:
		p.originate(m)
	case *message.AliasResolution:
		p.resolve(m)
	case *message.PartnerForwarding:
		p.forward(m)
	case *message.TransferRequest:
		p.transfer(m)
	case *message.ReferralOutcome:
		p.hearOutcome(m)
	case *message.Leave:
		p.leave(m)
	case *message.Enquiry:
		p.send(message.ToCall(m.GetCall(), m))

	// From the node.
	case *message.Review:
		p.review()
	case *message.Census:
		p.takeCensus(m)
	case *message.PartnerLuggage:
		p.unpack(m)
	case *message.CopyRequest:
		p.send(m.GetReplyTo().With(&message.PartnerCopy{Calls: uint32(p.taken)}))
	}
}

// Deadline returns when Step must next be called, or the zero time.
func (p *Partner) Deadline() (deadline time.Time) {
	if len(p.vacated) > 0 {
		deadline = p.vacated[0].GetUntil().Time()
	}
	if len(p.referrals) > 0 {
		deadline = host.Earliest(deadline, p.referrals[0].GetUntil().Time())
	}
	if len(p.expected) > 0 {
		deadline = host.Earliest(deadline, p.expected[0].GetUntil().Time())
	}
	return deadline
}

// Idle reports whether there is nothing to remember.
func (p *Partner) Idle() bool { return p.taken+len(p.vacated)+len(p.referrals)+len(p.expected) == 0 }

// Calls counts the calls with the partner, ringing or established.
func (p *Partner) Calls() int { return p.taken }

func (p *Partner) send(envelope message.Envelope) { p.outbox = append(p.outbox, envelope) }

func (p *Partner) refuse(offence Offence, format string, arguments ...any) {
	p.refusals = append(p.refusals, Refusal{offence, fmt.Sprintf(format, arguments...)})
}

// settings returns those of a partner that has been removed as cut off.
func (p *Partner) settings() *config.Partner {
	if settings := p.directory.Partner(p.name); settings != nil {
		return settings
	}
	return &config.Partner{Name: p.name}
}

// speaksFor reports whether an ID is the partner's own (X5).
func (p *Partner) speaksFor(id identity.ID) bool {
	owner := p.directory.PartnerOf(id)
	return owner != nil && owner.Name == p.name
}

// clientAt returns the partner as a client, for the edge or the trunk on a node.
func (p *Partner) clientAt(node message.NodeName) *message.Client {
	settings := p.settings()
	flow := message.PartnerFlow(node, settings)
	return &message.Client{Key: message.ClientKey(p.name), Origin: &message.Origin{Flow: flow}, Reach: flow, Contact: string(settings.PSI)}
}
