package partners

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/message"
	"keyup/actors/partner/link"
	"keyup/actors/partner/link/linktest"
	"keyup/actors/partner/wire"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/config"
	"keyup/config/identity"
	"keyup/test/rig"
)

// A mock is a partner that has real links and no rules, and so says what a node never would.
type mock struct {
	*link.Links
	*rig.System
	r    *region
	peer *rig.System
	// What the peer sends. Past their room it is dropped, as in a flood.
	frames   chan *wire.Frame
	requests chan *stack.Request
}

// mock stands in for a system that has not been started. Its links may never come up.
func (r *region) mock(s, peer *rig.System) *mock {
	r.Helper()
	port := func(l config.Link) uint16 { return s.Gateways(l)[0].Port() }
	links, err := link.Listen(link.Config{
		Bind: s.Gateways(r.link)[0].Addr(), Port: port(config.LinkKeyup), SIPPort: port(config.LinkSIPUDP), TLSPort: port(config.LinkSIPTLS),
	})
	r.must(err)
	r.Cleanup(func() { r.must(links.Close()) })
	m := &mock{links, s, r, peer, make(chan *wire.Frame, 64), make(chan *stack.Request, 64)}
	partners := []*config.Partner{r.card(s).Partner(r.card(peer), r.link)}
	links.Serve(link.Handlers{
		Partners: func() []*config.Partner { return partners }, PSI: r.card(s).PSI(), Changed: func(config.PartnerName, bool) {},
		Frame:   func(_ config.PartnerName, frame *wire.Frame) { offer(m.frames, frame) },
		Request: func(_ config.PartnerName, req *stack.Request) { offer(m.requests, req) },
	})
	return m
}

func (r *region) card(s *rig.System) linktest.System {
	return linktest.System{Name: s.Name, Domain: s.Domain, Gateways: s.Gateways(r.link), Identity: s.Identity}
}

// withMocks returns the police, who have Alice and Dave, and two partners of theirs.
// Their radios speak in clear, so that a mock needs no key.
func (r *region) withMocks() (police *rig.System, county, shire *mock) {
	r.Helper()
	r.clear = true
	police = r.system("police", 1, "alice", "dave")
	others := []*rig.System{r.system("county", 1), r.system("shire", 1)}
	for _, other := range others {
		police.Knows(other, r.link)
	}
	rig.StartSystems(police)
	county, shire = r.mock(others[0], police), r.mock(others[1], police)
	for _, m := range []*mock{county, shire} {
		police.AwaitLink(m.System)
		rig.Eventually(r, func() error {
			if !m.State(police.Name).Up {
				return errors.New("the mock's link is down")
			}
			return nil
		})
	}
	return police, county, shire
}

func offer[T any](to chan<- T, value T) {
	select {
	case to <- value:
	default:
	}
}

// next returns the first to come that is wanted.
func next[T any](r *region, from <-chan T, wanted func(T) bool) (got T) {
	r.Helper()
	for patience := rig.Context(r).Done(); ; {
		select {
		case got = <-from:
			if wanted(got) {
				return got
			}
		case <-patience:
			r.Fatalf("the %T that was wanted never came", got)
		}
	}
}

func (m *mock) send(frame *wire.Frame) {
	m.r.Helper()
	if frame.Version = wire.Version; !m.Send(m.peer.Name, frame, 0) {
		m.r.Fatalf("%v cannot be sent", frame)
	}
}

// request returns one for the peer's service.
func (m *mock) request(method sip.RequestMethod, content body.Body) *sip.Request {
	psi := dialog.URI(m.r.card(m.peer).PSI())
	req := dialog.NewRequest(method, psi, dialog.URI(m.r.card(m.System).PSI()), psi)
	req.AppendHeader(dialog.NewContact("mock", m.System.Gateways(m.r.link)[0], "udp"))
	content.Write(req)
	return req
}

func (m *mock) invite(caller, callee identity.ID) *sip.Request {
	req := m.request(sip.INVITE, body.Body{
		SDP: m.description(9), Info: &body.Info{SessionType: body.Private, CallingUser: caller, RequestURI: callee},
	})
	dialog.Automatic.AddTo(req)
	return req
}

// description has speech at the discard port of the mock's own address.
func (m *mock) description(floorPort uint16) []byte {
	return fmt.Appendf(nil, "v=0\r\no=- 1 1 IN IP4 %v\r\ns=-\r\nc=IN IP4 %[1]v\r\nt=0 0\r\n"+
		"m=audio 9 RTP/AVP 96\r\ni=speech\r\na=rtpmap:96 AMR-WB/16000\r\nm=application %d udp MCPTT\r\na=fmtp:MCPTT mc_queueing\r\n", m.host(), floorPort)
}

func (m *mock) host() netip.Addr { return m.System.Gateways(m.r.link)[0].Addr() }

// isForbidden sends a request, which must get 403.
func (m *mock) isForbidden(req *sip.Request) {
	m.r.Helper()
	results := make(chan stack.Result, 8)
	m.SIP().Send(m.Links.Gateways(m.peer.Name)[0], req, func(result stack.Result) { offer(results, result) })
	result := next(m.r, results, stack.Result.Final)
	if m.r.must(result.Err); result.Response.StatusCode != sip.StatusForbidden {
		m.r.Fatalf("%s got\n%v", req.Method, result.Response)
	}
}

func (m *mock) callRequest(caller, callee identity.ID) *wire.Frame {
	return &wire.Frame{Version: wire.Version, From: wire.End(dialog.NewTag()), Flow: &wire.Frame_Request{Request: &wire.PrivateCallRequest{
		Caller: &message.Named{Id: caller}, Callee: callee, Mode: message.Mode_AUTOMATIC, Sdp: m.description(9),
	}}}
}

// callsInVain places a call, which must be refused as not allowed.
func (m *mock) callsInVain(caller, callee identity.ID) {
	m.r.Helper()
	if m.r.link != config.LinkKeyup {
		m.isForbidden(m.invite(caller, callee))
		return
	}
	request := m.callRequest(caller, callee)
	m.send(request)
	release := next(m.r, m.frames, func(f *wire.Frame) bool { return f.GetTo() == request.GetFrom() && f.GetProgress() == nil })
	if release.GetRelease().GetCause() != message.Cause_PARTNER_REFUSES {
		m.r.Fatalf("the call got %v", release)
	}
	m.acknowledge(release)
}

func (m *mock) acknowledge(release *wire.Frame) {
	m.send(&wire.Frame{From: release.GetTo(), To: release.GetFrom(), Flow: &wire.Frame_Released{Released: &wire.Released{}}})
}

// A mockCall is one that the peer has made to a mock.
type mockCall struct {
	*mock
	// end is the peer's, on a Keyup link; and invite its request, over SIP.
	end    wire.End
	invite *stack.Request
}

const mockEnd wire.End = "mock"

// rings takes the peer's next call.
func (m *mock) rings() mockCall {
	m.r.Helper()
	if m.r.link != config.LinkKeyup {
		invite := next(m.r, m.requests, func(req *stack.Request) bool { return req.IsInvite() })
		invite.Respond(invite.Response(sip.StatusRinging, ""))
		return mockCall{mock: m, invite: invite}
	}
	end := next(m.r, m.frames, func(f *wire.Frame) bool { return f.GetRequest() != nil }).GetFrom()
	m.send(&wire.Frame{From: mockEnd, To: end, Flow: &wire.Frame_Progress{Progress: &wire.Progress{Ringing: true}}})
	return mockCall{mock: m, end: end}
}

// answer has the caller's radio connect.
func (c mockCall) answer(caller party, floorPort uint16) {
	c.r.Helper()
	if c.invite == nil {
		c.send(&wire.Frame{From: mockEnd, To: c.end, Flow: &wire.Frame_Response{Response: &wire.PrivateCallResponse{Sdp: c.description(floorPort)}}})
	} else {
		res := c.invite.Response(sip.StatusOK, "")
		res.AppendHeader(dialog.NewContact("mock", c.System.Gateways(c.r.link)[0], "udp"))
		body.Body{SDP: c.description(floorPort)}.Write(res)
		c.invite.Respond(res)
	}
	if failure, connected := c.r.fate(caller); !connected {
		c.r.Fatal(failure)
	}
}
