// Package demo plays calls between real radios, and draws each as a ladder of
// the messages that were sent.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/asynkron/protoactor-go/actor"
	"github.com/emiago/sipgo/sip"

	"keyup/actors/radio"
	"keyup/actors/signalling/stack"
	"keyup/config"
	"keyup/media/keys"
)

// flowLimit ends a flow that has gone wrong.
const flowLimit = 30 * time.Second

// Node is where a running node serves.
type Node struct{ SIP, HTTP netip.AddrPort }

// Demo is one run. Only one goroutine may use it.
type Demo struct {
	// Provisioning must be applied to the node before [Demo.Play].
	Provisioning *config.Provisioning
	// PartnerProvisioning is for the Partner, which must be set by then if the flows need one.
	PartnerProvisioning *config.Provisioning
	Partner             *Partner

	file        []byte // The provisioning, for nodes that are processes.
	authorities authorities
	nodes       []*process
	gap         time.Duration
	fault       Fault
	radios      map[name]*radio.Radio
	ladder      recorder
	summary     []string
	keys        map[keys.KeyID]bool
	frames      int
}

// New returns a demo whose users have passwords and keys that nobody else knows.
// If it is protected, its service requires every protection; otherwise it uses none.
func New(fault Fault, protected bool) (d *Demo, err error) {
	d = &Demo{
		fault: fault, radios: map[name]*radio.Radio{}, keys: map[keys.KeyID]bool{},
		ladder: recorder{owners: map[stack.Flow]name{}, radios: map[name]*radio.Radio{}, narrator: narrator{}, protected: protected},
	}
	var service []byte
	if protected {
		d.authorities, service = newAuthorities(), []byte(requiredProtection)
	}
	d.file = slices.Concat(service, provisioningFile())
	if d.Provisioning, err = config.ParseProvisioning("the demo's users", d.file); err != nil {
		return nil, err
	}
	d.PartnerProvisioning, err = config.ParseProvisioning("the partner's users", slices.Concat(service, partnerFile()))
	return d, err
}

// Tap must see the SIP messages of each node in this process. It is safe for concurrent use.
func (d *Demo) Tap(flow stack.Flow, direction stack.Direction, m sip.Message) {
	d.ladder.atServer(flow, direction, m)
}

// Play runs the flows against a node. It fails unless each frame
// that was sent is heard, unaltered, by the right user.
func (d *Demo) Play(ctx context.Context, flows []Flow, node Node, out io.Writer, log *slog.Logger) error {
	fmt.Fprintf(out, "A Keyup node is serving at %s, with four radios: alice, bob, carol and dave.\n", node.SIP)
	if err := d.play(ctx, flows, []Node{node}, out, log); err != nil {
		return err
	}
	fmt.Fprintf(out, "\nAll %d frames were heard as they were sent", d.frames)
	if len(d.keys) > 1 {
		fmt.Fprintf(out, ", in %d calls, each with a key of its own", len(d.keys))
	}
	fmt.Fprintln(out, ".")
	return nil
}

func (d *Demo) play(ctx context.Context, flows []Flow, nodes []Node, out io.Writer, log *slog.Logger) (err error) {
	system := actor.NewActorSystem(actor.WithLoggerFactory(func(*actor.ActorSystem) *slog.Logger { return log }))
	defer system.Shutdown()
	defer func() {
		for _, r := range d.radios {
			if ctx.Err() != nil { // The nodes may be gone already.
				r.Abandon()
			} else {
				err = errors.Join(err, r.Close())
			}
		}
	}()
	if err := d.startRadios(ctx, system, d.Provisioning, nodes); err != nil {
		return err
	}
	if d.Partner != nil {
		if err := d.Partner.join(ctx, nodes, out); err != nil {
			return fmt.Errorf("linking the partner system: %w", err)
		}
		if err := d.startRadios(ctx, system, d.PartnerProvisioning, []Node{d.Partner.Node}); err != nil {
			return err
		}
	}
	fmt.Fprintln(out, d.legend())
	for i, f := range flows {
		if err := d.playFlow(ctx, i+1, f, out); err != nil {
			return fmt.Errorf("%s: %w", f.Name, err)
		}
	}
	return nil
}

func (d *Demo) startRadios(ctx context.Context, system *actor.ActorSystem, users *config.Provisioning, nodes []Node) error {
	ctx, cancel := context.WithTimeout(ctx, flowLimit)
	defer cancel()
	var servers []netip.AddrPort
	for _, node := range nodes {
		servers = append(servers, node.SIP)
	}
	for i, profile := range users.Users {
		n := name(profile.ID.User())
		if n == erin {
			continue
		}
		server := servers[min(i, len(servers)-1)]
		keyring, err := d.authorities.issue(profile.ID)
		if err != nil {
			return fmt.Errorf("issuing %s's keys: %w", n, err)
		}
		r, err := radio.Start(ctx, system, radio.Config{
			User: profile.ID, Password: profile.Login.Password, Server: server, Fallbacks: servers, Bind: server.Addr(), Keyring: keyring,
			Tap: func(trace radio.Trace) { d.ladder.atRadio(n, trace) }, Tamper: d.fault.tamper(),
		})
		if err != nil {
			return fmt.Errorf("starting %s's radio: %w", n, err)
		}
		d.radios[n] = r
		d.ladder.readAs(n, r)
	}
	return nil
}

func (d *Demo) playFlow(ctx context.Context, number int, f Flow, out io.Writer) error {
	ctx, cancel := context.WithTimeout(ctx, flowLimit)
	defer cancel()
	d.ladder.take()
	d.summary = nil
	err := f.play(ctx, d)

	fmt.Fprintf(out, "\n%d. %s (%s)\n   %s\n\n", number, f.Title, f.Name, strings.Join(f.story, "\n   "))
	draw(out, d.ladder.take())
	fmt.Fprintln(out)
	for _, line := range d.summary {
		fmt.Fprintln(out, "   "+line)
	}
	return err
}

func (d *Demo) note(format string, arguments ...any) {
	d.summary = append(d.summary, fmt.Sprintf(format, arguments...))
}
