package interop

import (
	"fmt"
	"log/slog"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"keyup/actors/radio"
	"keyup/cluster"
	"keyup/config/identity"
	"keyup/test/rig"
)

const (
	alice, bob, carol identity.ID = "sip:alice@example.org", "sip:bob@example.org", "sip:carol@example.org"
	victor, wendy     identity.ID = "sip:victor@county.example", "sip:wendy@county.example"

	// partnerPort is where Keyup takes a partner's SIP.
	partnerPort = firstPort + 10
)

// borderUsers has the link's kind, its gateway and a further key of Bob's to be filled in.
// Only a grant lets Alice call Carol or Wendy, and Carol takes only calls that were sent on to her.
const borderUsers = `
partners:
  - {name: county, domains: county.example, link: %s, gateways: "%v"}
users:
  - {id: "sip:alice@example.org", password: secret, may_call: ["sip:bob@example.org", "sip:victor@county.example"]}
  - {id: "sip:bob@example.org", name: "Bob <&> \"Co\"", password: secret, may_forward_to: anyone, %s}
  - {id: "sip:carol@example.org", password: secret, may_receive_from: nobody}
`

// A border is the built server, whose users have real radios, and its partner:
// another vendor's server, which SIPp plays. Only its test's goroutine may use it.
type border struct {
	t      *testing.T
	server *rig.Process
	vendor *phone
	runs   []*sipp
}

// newBorder serves on fixed ports of the host, as each side must know the other's before it starts.
func newBorder(t *testing.T, host netip.Addr, transport, bobsKey string) *border {
	t.Helper()
	vendor := newPhone(t, &rig.Process{SIP: netip.AddrPortFrom(host, partnerPort)}, "county", transport)
	users := fmt.Sprintf(borderUsers, map[string]string{udp: "sip-udp", tcp: "sip-tcp"}[transport], vendor.address, bobsKey)
	server := rig.Serve(t, t.TempDir(), "--provision", rig.File(t, "users.yaml", users),
		"--bind", host.String(), "--sip-port", strconv.Itoa(firstPort), "--partner-sip-port", strconv.Itoa(partnerPort))
	return &border{t: t, server: server, vendor: vendor}
}

// gateway leaves the vendor playing a scenario for each request, and returns once Keyup's probe has found it.
func (b *border) gateway(scenario string, flags ...string) *sipp {
	b.t.Helper()
	return b.probed(b.vendor.start(scenario, append(flags, "-m", manyRuns)...))
}

// manyRuns is more than a test's probes and calls, each of which runs the scenario.
const manyRuns = "10000"

func (b *border) probed(run *sipp) *sipp {
	b.t.Helper()
	b.runs = append(b.runs, run)
	rig.Eventually(b.t, func() error {
		if rig.Metric(b.t, b.server.HTTP, rig.PartnerUp("county")) != 1 {
			return fmt.Errorf("the link to %s is not up", run.name)
		}
		return nil
	})
	return run
}

// call has the vendor call from another port than its gateway's, as servers do.
func (b *border) call(scenario string, flags ...string) *sipp {
	run := b.vendor.onAnotherPort().start(scenario, flags...)
	b.runs = append(b.runs, run)
	return run
}

// radio starts a user's radio, which speaks in clear.
func (b *border) radio(user identity.ID) *radio.Radio {
	b.t.Helper()
	system := cluster.NewActorSystem(slog.New(slog.DiscardHandler))
	b.t.Cleanup(system.Shutdown)
	r, err := radio.Start(rig.Context(b.t), system, radio.Config{User: user, Password: "secret", Server: b.server.SIP, Bind: b.server.SIP.Addr()})
	if err != nil {
		b.t.Fatal(err)
	}
	b.t.Cleanup(r.Abandon)
	return r
}

// settle checks that no call is left, that the vendor was refused nothing as an offence,
// and that all it was sent is valid, names a port where Keyup listens, and has each of kinds.
func (b *border) settle(kinds ...string) {
	b.t.Helper()
	awaitCalls(b.t, b.server, 0)
	if _, metrics := rig.Get(b.t, b.server.HTTP, "/metrics"); offence.MatchString(metrics) {
		b.t.Errorf("the vendor is blamed: %s", offence.FindString(metrics))
	}
	for _, run := range b.runs {
		if err := run.fault(); err != nil {
			b.t.Errorf("%s: %v", run.name, err)
		}
		for _, contact := range contactHeader.FindAllString(strings.Join(run.received(), ""), -1) {
			if !strings.Contains(contact, b.vendor.server.SIP.String()) {
				b.t.Errorf("%s could not connect to %s", run.name, contact)
			}
		}
	}
	validXML(b.t, b.runs, kinds...)
}

var (
	offence       = regexp.MustCompile(`(?m)^keyup_partner_refusals_total\{.*\} [1-9].*`)
	contactHeader = regexp.MustCompile(`(?m)^Contact: <[^>]*>`)
)

func expect[E radio.Event](t *testing.T, r *radio.Radio) E {
	t.Helper()
	event, err := radio.Await[E](rig.Context(t), r)
	if err != nil {
		t.Fatal(err)
	}
	return event
}

// answer has a radio take the call that rings.
func answer(t *testing.T, r *radio.Radio) radio.Incoming {
	t.Helper()
	incoming := expect[radio.Incoming](t, r)
	r.Answer(incoming.Call)
	expect[radio.Connected](t, r)
	return incoming
}
