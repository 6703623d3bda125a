package partners

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/asynkron/protoactor-go/actor"
	"github.com/asynkron/protoactor-go/remote"
	"github.com/emiago/sipgo/sip"

	"keyup/actors/message"
	"keyup/actors/partner"
	"keyup/actors/partner/link"
	"keyup/actors/partner/link/linktest"
	"keyup/actors/partner/wire"
	"keyup/actors/radio"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/config"
	"keyup/test/rig"
)

// stillness is how long a socket is watched for what would have come already.
const stillness = 50 * time.Millisecond

// It is not parallel, as the stock client sets gRPC's logger with no lock.
func TestAStockClientReachesOnlyTheGateway(t *testing.T) {
	r := newRegion(t, config.LinkKeyup)
	police, county, _ := r.withMocks()
	address := police.Gateways(r.link)[0]
	client := linktest.StockClient(t, address, county.Identity.ClientTLS(t, police.Identity))
	at := func(id string) *actor.PID { return actor.NewPID(address.String(), id) }
	alice, gateway := r.radio(police, "alice"), at(link.GatewayID)
	enquiry := func(to wire.End) *wire.Frame {
		return &wire.Frame{Version: wire.Version, From: mockEnd, To: to, Flow: &wire.Frame_Enquiry{Enquiry: &wire.Enquiry{}}}
	}
	huge := county.callRequest(county.ID("victor"), alice.User())
	huge.GetRequest().Sdp = make([]byte, link.MaxFrameSize)
	for _, c := range []struct {
		offence partner.Offence
		commit  func()
	}{
		{partner.OtherActor, func() { client.Root.Send(at("user/"+string(alice.User())), &message.Review{}) }},
		{partner.OtherActor, func() { client.Root.Stop(at("EndpointSupervisor")) }},
		{partner.OtherActor, func() { client.Root.Send(gateway, enquiry("call "+wire.End(alice.User()))) }},
		{partner.Spawn, func() { remote.GetRemote(client).SpawnFuture(address.String(), "mole", "user", time.Millisecond) }},
		{partner.Malformed, func() { client.Root.Send(gateway, &message.Review{}) }},
		{partner.Oversized, func() { client.Root.Send(gateway, huge) }},
	} {
		r.refuses(police, "county", c.offence, c.commit)
	}

	decoy, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(netip.AddrPortFrom(county.host(), 0)))
	r.must(err)
	defer decoy.Close()
	client.Root.RequestWithCustomSender(gateway, enquiry(""), actor.NewPID(decoy.Addr().String(), link.GatewayID))
	next(r, county.frames, func(f *wire.Frame) bool { return f.GetReleased() != nil })
	r.must(decoy.SetDeadline(time.Now().Add(stillness)))
	if _, err := decoy.Accept(); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Fatalf("the sender that a message names was dialled: %v", err)
	}
	if r.must(police.Holds(rig.Users, 1)); alice.Status().LastCall != 0 {
		t.Fatal("a call has reached Alice")
	}
}

// socket returns one on the mock's host.
func (m *mock) socket() (*net.UDPConn, netip.AddrPort) {
	m.r.Helper()
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(m.host(), 0)))
	m.r.must(err)
	m.r.Cleanup(func() { conn.Close() })
	m.r.must(conn.SetDeadline(time.Now().Add(rig.Patience)))
	return conn, conn.LocalAddr().(*net.UDPAddr).AddrPort()
}

func (r *region) receive(conn *net.UDPConn) ([]byte, netip.AddrPort) {
	r.Helper()
	datagram := make([]byte, stack.MaxMessageSize)
	size, from, err := conn.ReadFromUDPAddrPort(datagram)
	r.must(err)
	return datagram[:size], from
}

func TestSIPGoesOnlyWhereItCameFrom(t *testing.T) {
	overEach(t, []config.Link{config.LinkSIPUDP}, func(r *region) {
		police, county, _ := r.withMocks()
		alice := r.radio(police, "alice")
		source, _ := county.socket()
		decoy, named := county.socket()
		send := func(req *sip.Request) {
			req.PrependHeader(sip.NewHeader("Via", fmt.Sprintf("SIP/2.0/UDP %v;branch=z9hG4bK%s", named, dialog.NewTag())))
			req.AppendHeader(sip.NewHeader("Max-Forwards", "70"))
			_, err := source.WriteToUDPAddrPort([]byte(req.String()), police.Gateways(r.link)[0])
			r.must(err)
		}
		awaitAtSource := func(start string) sip.Message {
			for {
				if datagram, _ := r.receive(source); strings.HasPrefix(string(datagram), start) {
					msg, err := sip.ParseMessage(datagram)
					r.must(err)
					return msg
				}
			}
		}

		huge := county.invite(county.ID("victor"), alice.User())
		huge.SetBody(make([]byte, stack.MaxMessageSize-len(huge.String())+len(huge.Body())))
		r.refuses(police, "county", partner.Oversized, func() { send(huge) })

		invite := county.invite(county.ID("victor"), alice.User())
		invite.ReplaceHeader(dialog.NewContact("mock", named, "udp"))
		invite.AppendHeader(sip.NewHeader("Record-Route", fmt.Sprintf("<sip:%v;lr>", named)))
		send(invite)
		send(dialog.Establish(invite, awaitAtSource("SIP/2.0 200").(*sip.Response)).NewAck(invite.CSeq().SeqNo))
		alice.HangUp(await[radio.Connected](r, alice).Call)
		awaitAtSource("BYE ")

		r.must(decoy.SetDeadline(time.Now().Add(stillness)))
		if _, err := decoy.Read(make([]byte, 1)); !errors.Is(err, os.ErrDeadlineExceeded) {
			r.Fatalf("something went to the address that the requests name: %v", err)
		}
		if calls := alice.Status().LastCall; calls != 1 {
			r.Fatalf("Alice has had %d calls, want only the sound one", calls)
		}
	})
}
