package edge

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"
	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
)

const (
	// maxRegistration is the longest that a registration lasts, and the default.
	maxRegistration = time.Hour
	// maxContacts and maxContactLength bound what one REGISTER can have stored.
	maxContacts      = 8
	maxContactLength = 1024
)

// register serves RFC 3261 §10.3. A REGISTER is always challenged, as it is what
// makes its flow trusted.
func (f *flow) register(now time.Time, req *stack.Request) error {
	account, verdict := f.realm.verify(now, req)
	switch verdict {
	case noCredentials, staleNonce:
		return f.realm.challenge(now, req, verdict)
	case wrongPassword:
		return refusalFor(message.Cause_NOT_AUTHORISED)
	case authenticated:
	}
	if owner := f.userAt(req.To().Address); owner != "" && owner != account.Profile.ID {
		return refusalFor(message.Cause_NOT_AUTHORISED)
	}
	request, err := f.readContacts(now, req)
	if err != nil {
		return err
	}
	return f.askUser(now, req, account.Profile.ID, func(replyTo *message.ReplyTo) proto.Message {
		request.ReplyTo = replyTo
		return request
	})
}

func (f *flow) readContacts(now time.Time, req *stack.Request) (*message.RegistrationRequest, error) {
	headers := req.GetHeaders("Contact")
	if len(headers) > maxContacts {
		return nil, fmt.Errorf("a REGISTER may have %d contacts at most", maxContacts)
	}
	request := &message.RegistrationRequest{}
	for _, header := range headers {
		contact, ok := header.(*sip.ContactHeader)
		if !ok || len(header.Value()) > maxContactLength || dialog.Printable(contact.Address.Host) != contact.Address.Host {
			return nil, fmt.Errorf("a Contact must be a SIP URI of %d octets at most", maxContactLength)
		}
		lifetime, stated, err := dialog.ParseExpires(req, contact)
		if !stated || lifetime > maxRegistration {
			lifetime = maxRegistration
		}
		switch {
		case err != nil:
			return nil, err
		case contact.Address.Wildcard && (lifetime != 0 || len(headers) > 1):
			return nil, errors.New("the Contact * must stand alone, with Expires: 0")
		case contact.Address.Wildcard:
			request.RemoveAll = true
		case lifetime == 0:
			request.Remove = append(request.Remove, clientKey(contact))
		default:
			request.Add = append(request.Add, f.newClient(now, req, contact, now.Add(lifetime)))
		}
	}
	return request, nil
}

// clientKey knows a client by its instance (RFC 5626 §4.1), or else by its contact.
func clientKey(contact *sip.ContactHeader) message.ClientKey {
	if instance := dialog.ContactInstance(contact); instance != "" {
		return message.ClientKey(instance)
	}
	return message.ClientKey(contact.Address.String())
}

func (f *flow) newClient(now time.Time, req *stack.Request, contact *sip.ContactHeader, expires time.Time) *message.Client {
	parameters := contact.Params.Clone()
	parameters.Remove("expires")
	return &message.Client{
		Key:               clientKey(contact),
		Origin:            f.origin(req),
		Reach:             f.flowID(reach(req, contact)),
		Contact:           contact.Address.String(),
		ContactParameters: parameters.ToString(';'),
		Plain:             !dialog.HasMCPTTTag(contact),
		Registered:        message.At(now),
		Expires:           message.At(expires),
	}
}

// reach returns the flow on which a client is called: the one it registered on,
// unless it sends from one UDP port and listens on another. A Contact that names
// any other host is never dialled.
func reach(req *stack.Request, contact *sip.ContactHeader) stack.Flow {
	flow := req.Flow
	address, err := netip.ParseAddr(strings.Trim(contact.Address.Host, "[]"))
	port := uint16(contact.Address.Port)
	if err == nil && address == flow.Remote.Addr() && port != 0 && !flow.Reliable() && !req.BehindNAT() {
		flow.Remote = netip.AddrPortFrom(address, port)
	}
	return flow
}

func (f *flow) answerRegistration(now time.Time, m *message.RegistrationResponse) {
	req := f.take(m.GetRequest())
	if req == nil {
		return
	}
	if m.GetRefusal() != message.Cause_NO_CAUSE {
		f.refuse(req, refusalFor(m.GetRefusal()))
		return
	}
	res := req.Response(sip.StatusOK, "")
	for _, client := range m.GetClients() {
		seconds := client.GetExpires().Time().Sub(now).Round(time.Second) / time.Second
		parameters := strings.TrimSuffix(fmt.Sprintf("expires=%d;%s", max(seconds, 1), client.GetContactParameters()), ";")
		res.AppendHeader(sip.NewHeader("Contact", "<"+client.GetContact()+">;"+parameters))
	}
	req.Respond(res)
}
