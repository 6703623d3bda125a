package edge

import (
	"cmp"
	"fmt"
	"time"

	"github.com/emiago/sipgo/sip"
	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/stack"
)

// serviceRequest is a request to the service identity, with its sender and its body.
type serviceRequest struct {
	*stack.Request
	speaker
	content body.Body // Its Info is never nil.
}

func (f *flow) readServiceRequest(now time.Time, req *stack.Request) (serviceRequest, error) {
	s, err := f.serviceUser(now, req)
	if err != nil {
		return serviceRequest{}, err
	}
	content, err := f.readFrom(s.user, s.client.GetCsk(), req)
	content.Info = cmp.Or(content.Info, &body.Info{})
	return serviceRequest{req, s, content}, err
}

// serviceMessage passes a MESSAGE to the procedure that its type names.
func (f *flow) serviceMessage(now time.Time, req *stack.Request) error {
	r, err := f.readServiceRequest(now, req)
	if err != nil {
		return err
	}
	info := r.content.Info
	switch kind := noticeKindOf(info); {
	case info.RequestType == body.ForwardRequest:
		return f.forwardManually(now, r)
	case info.RequestType == body.ForwardSettingsRequest:
		return f.setForwarding(now, r)
	case info.RequestType == body.TransferRequest:
		return f.requestTransfer(now, r)
	case info.ResponseType == body.ForwardResponse:
		return f.reportOutcome(r, message.Indicator_FORWARDING, info.ForwardingOutcome)
	case info.ResponseType == body.TransferResponse:
		return f.reportOutcome(r, message.Indicator_TRANSFER, info.TransferOutcome)
	case kind != message.NoticeKind_NO_NOTICE:
		return f.passNotice(now, r, kind)
	case info.RequestType != "", info.ResponseType != "":
		return notAllowed("the kind of message, which is not served")
	case info.Alert != body.Absent:
		// It comes with a location. A 200 would tell its sender that help is on the way.
		return notAllowed("emergency alerts not being served")
	case r.content.Location != nil:
		return f.inform(r, r.content.Location)
	}
	return fmt.Errorf("the MESSAGE has no request-type, no response-type, and no location report of up to %d octets", body.MaxReport)
}

// inform passes on what the user does not answer, and acknowledges it.
func (f *flow) inform(r serviceRequest, news proto.Message) error {
	if !f.ask(f.toUser(r.user, news)) {
		return refusalFor(message.Cause_NO_RESOURCES)
	}
	r.Accept()
	return nil
}

// tell sends a MESSAGE. Its 200 would only acknowledge receipt, so nothing waits for it.
func (f *flow) tell(client *message.Client, info *body.Info) {
	if f.id.Partner() != "" {
		f.tellPartner(client, info)
		return
	}
	if !f.mayTell(client.GetCsk()) {
		return
	}
	req := f.newRequest(sip.MESSAGE, f.PSI, info.RequestURI, client)
	f.protection(info.RequestURI, client.GetCsk()).Write(body.Body{Info: info}, req)
	f.Stack.Send(f.socketTo(client), req, nil)
}

// socketTo returns a client's reach flow. If that has closed, a client that has
// asked something on this flow may still be reached here.
func (f *flow) socketTo(client *message.Client) stack.Flow {
	if socket := flowOf(client.GetReach()); socket.Remote.IsValid() && f.Stack.Alive(socket) {
		return socket
	}
	return f.socket
}
