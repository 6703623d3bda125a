package edge

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/message"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/config/identity"
)

// This file has what is peculiar to clients behind a SIP core (TS 24.379 §4.2, TS 24.229 §5.7.1).

// maxCoreRegistration allows for the 600,000 s that IMS clients ask for (TS 24.229 §5.1.1.2.1).
const maxCoreRegistration = 7 * 24 * time.Hour

func (e *Edge) isCore(flow stack.Flow) bool { return e.Core.Includes(flow.Remote.Addr()) }

// socketOf returns the flow on which a request's sender is reached. A core is reached where
// its Via says that it listens, so that any node can, whatever becomes of this connection.
func (e *Edge) socketOf(req *stack.Request) stack.Flow {
	if !e.isCore(req.Flow) {
		return req.Flow
	}
	port := cmp.Or(req.Via().Port, sip.DefaultPort(string(req.Flow.Transport)))
	return stack.Flow{Transport: req.Flow.Transport, Remote: netip.AddrPortFrom(req.Flow.Remote.Addr(), uint16(port))}
}

// proxied reports whether a request's flow is a proxy's, and so says nothing of who sent it.
func (e *Edge) proxied(req *stack.Request) bool {
	return e.isCore(req.Flow) || len(req.GetHeaders("Via")) > 1
}

// sourceOf returns the host that a request set out from, as far as that can be trusted.
func (e *Edge) sourceOf(req *stack.Request) netip.Addr {
	source := req.Flow.Remote.Addr()
	for _, header := range req.GetHeaders("Via")[1:] {
		via, parsed := header.(*sip.ViaHeader)
		if !parsed || !e.Core.Includes(source) {
			break
		}
		before, err := netip.ParseAddr(via.Params.GetOr("received", via.Host))
		if err != nil {
			break
		}
		source = before.Unmap()
	}
	return source
}

// asserted returns who the core says has sent a request (RFC 3325). From anybody else that counts for nothing.
func (e *Edge) asserted(req *stack.Request) (identities []identity.ID) {
	if !e.isCore(req.Flow) {
		return nil
	}
	addresses, _ := stack.Addresses(req.Request, "P-Asserted-Identity")
	for _, address := range addresses {
		if id, err := dialog.Identity(address.URI); err == nil {
			identities = append(identities, id)
		}
	}
	return identities
}

// isThirdParty tells the core's own REGISTER, by which it reports a client's, from one that it passes on.
func (e *Edge) isThirdParty(req *stack.Request) bool {
	from, _ := dialog.Identity(req.From().Address)
	to, _ := dialog.Identity(req.To().Address)
	return e.isCore(req.Flow) && from != to && len(req.GetHeaders("Via")) == 1
}

// readThirdParty reads such a report (TS 24.229 §5.4.1.7). The core alone knows the
// contacts of a SIP identity, so to us they are one client, which is called by that identity.
func (f *flow) readThirdParty(now time.Time, req *stack.Request) (registration, error) {
	id, err := dialog.Identity(req.To().Address)
	if err != nil {
		return registration{}, fmt.Errorf("the To of a third-party REGISTER names nobody: %w", err)
	}
	lifetime, stated, err := dialog.ParseExpires(req, req.Contact())
	if err != nil || !stated {
		return registration{}, cmp.Or(err, errors.New("a third-party REGISTER needs an Expires"))
	}
	r := registration{request: req, login: id, thirdParty: true}
	if lifetime == 0 {
		r.remove = []message.ClientKey{message.ClientKey(id)}
		return r, nil
	}
	inner, err := innerRegister(req)
	client := f.coreClient(now, req, id, min(lifetime, maxCoreRegistration))
	if inner != nil {
		r.own, client.Plain = inner, inner.Contact() != nil && !dialog.HasMCPTTTag(inner.Contact())
	}
	r.add = []*message.Client{client}
	return r, err
}

func (f *flow) coreClient(now time.Time, req *stack.Request, id identity.ID, lifetime time.Duration) *message.Client {
	return &message.Client{
		Key: message.ClientKey(id), Contact: string(id), Origin: f.origin(req), Reach: f.id,
		Registered: message.At(now), Expires: message.At(now.Add(lifetime)),
	}
}

// innerRegister returns the client's own REGISTER, if the core has put that in its body.
func innerRegister(req *stack.Request) (*sip.Request, error) {
	envelope, err := body.Peek(req)
	if errors.Is(err, body.ErrUnsupportedType) { // Such as the service information of TS 24.229 §7.6.
		return nil, nil
	}
	for _, text := range envelope.Messages {
		msg, err := stack.ParseMessage(text)
		if err != nil {
			return nil, fmt.Errorf("the message/sip part cannot be read: %w", err)
		}
		if inner, isRequest := msg.(*sip.Request); isRequest && inner.Method == sip.REGISTER {
			return inner, nil
		}
	}
	return nil, err
}
