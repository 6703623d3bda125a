package edge

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/message"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
)

const (
	// maxRegistration is the longest that a registration lasts, and the default.
	maxRegistration = time.Hour
	// maxContacts and maxContactLength bound what one REGISTER can have stored, of contacts and of its Path alike.
	maxContacts      = 8
	maxContactLength = 1024
)

func (f *flow) readContacts(now time.Time, r *registration) error {
	req := r.request
	headers := req.GetHeaders("Contact")
	if len(headers) > maxContacts {
		return fmt.Errorf("a REGISTER may have %d contacts at most", maxContacts)
	}
	path, err := readPath(req)
	if err != nil {
		return err
	}
	for _, header := range headers {
		contact, ok := header.(*sip.ContactHeader)
		if !ok || len(header.Value()) > maxContactLength || dialog.Printable(contact.Address.Host) != contact.Address.Host {
			return fmt.Errorf("a Contact must be a SIP URI of %d octets at most", maxContactLength)
		}
		lifetime, stated, err := dialog.ParseExpires(req, contact)
		if !stated || lifetime > maxRegistration {
			lifetime = maxRegistration
		}
		switch {
		case err != nil:
			return err
		case contact.Address.Wildcard && (lifetime != 0 || len(headers) > 1):
			return errors.New("the Contact * must stand alone, with Expires: 0")
		case contact.Address.Wildcard:
			r.removeAll = true
		case lifetime == 0:
			r.remove = append(r.remove, clientKey(contact))
		default:
			client := f.newClient(now, req, contact, now.Add(lifetime))
			client.Path, r.add = path, append(r.add, client)
		}
	}
	return nil
}

// readPath returns the proxies that requests to the client must pass, nearest first (RFC 3327).
func readPath(req *stack.Request) (path []string, err error) {
	hops, err := stack.Addresses(req.Request, "Path")
	for _, hop := range hops {
		uri := hop.URI.String()
		if path = append(path, uri); len(path) > maxContacts || len(uri) > maxContactLength || dialog.Printable(uri) != uri {
			return nil, fmt.Errorf("a Path may have %d URIs of %d octets at most", maxContacts, maxContactLength)
		}
	}
	return path, err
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
		Reach:             f.flowID(f.reach(req, contact)),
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
func (e *Edge) reach(req *stack.Request, contact *sip.ContactHeader) stack.Flow {
	flow := e.socketOf(req)
	address, err := netip.ParseAddr(strings.Trim(contact.Address.Host, "[]"))
	port := uint16(contact.Address.Port)
	if err == nil && address == flow.Remote.Addr() && port != 0 && !flow.Reliable() && !req.BehindNAT() && !e.proxied(req) {
		flow.Remote = netip.AddrPortFrom(address, port)
	}
	return flow
}
