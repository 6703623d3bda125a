// Package wiring puts a node together, for the commands and for tests.
package wiring

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/admin"
	"keyup/actors/admin/audit"
	"keyup/actors/admin/console/trial"
	"keyup/actors/admin/desk"
	"keyup/actors/admin/events"
	"keyup/actors/admin/records"
	"keyup/actors/alias"
	"keyup/actors/call"
	"keyup/actors/directory"
	"keyup/actors/edge"
	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/actors/partner/link"
	"keyup/actors/partner/wire"
	"keyup/actors/relay"
	"keyup/actors/signalling/stack"
	"keyup/actors/user"
	"keyup/cluster"
	"keyup/cluster/store"
	"keyup/config"
	"keyup/config/identity"
	"keyup/media/floor"
)

// Options say what node to start.
type Options struct {
	Settings config.Settings
	// Provisioning, if any, is applied before the node serves.
	Provisioning *config.Provisioning
	Log          *slog.Logger
	// Version is the binary's.
	Version string
	// MinSession lets a test use session timers shorter than RFC 4028 allows.
	MinSession time.Duration
	// Tap, if not nil, is the [stack.Config.Tap] of the node's SIP sockets.
	Tap func(stack.Flow, stack.Direction, sip.Message)
	// FrameTap and HopTap, if not nil, are its [link.Config.FrameTap] and [relay.Relays.HopTap].
	FrameTap func(stack.Direction, *wire.Frame)
	HopTap   func(sent bool, m floor.Message)
}

// Node is a running server.
type Node struct {
	Host      *host.Host
	Directory *directory.Directory
	SIP       *stack.Stack
	Relays    *relay.Relays
	Audit     audit.Log

	http     net.Listener
	admin    *admin.Server
	metrics  *admin.Metrics
	desk     *desk.Desk
	events   *events.Bus
	keeper   *records.Keeper
	data     *store.Directory
	store    *store.Store
	security security
	edge     *edge.Edge
	links    *link.Links
	bench    *trial.Bench // Nil outside dev mode.
	draining sync.Once
	stopping atomic.Bool
	closers  []func() error

	// Each is nil if its port has no TLS.
	certificate, httpCertificate *certificate
}

// Start returns a node that is serving, or else the reason, with nothing left open.
func Start(ctx context.Context, options Options) (*Node, error) {
	n := &Node{Host: &host.Host{Log: options.Log}, metrics: admin.NewMetrics(options.Log)}
	// The ports come first: a second node started by mistake must not touch the data.
	err := n.listen(options)
	if err == nil {
		n.security, err = openSecurity(options)
	}
	if err == nil {
		err = n.enrol(ctx, options.Settings)
	}
	if err == nil {
		err = n.openAudit(options.Settings)
	}
	if err == nil {
		err = n.provision(ctx, options)
	}
	if err == nil {
		err = n.serve(ctx, options)
	}
	if err != nil {
		return nil, errors.Join(err, n.close())
	}
	return n, nil
}

// tables are where the actors are stored.
type tables struct {
	user.Tables
	holders, calls *store.Table
}

func (n *Node) openTables(ctx context.Context) (t tables, err error) {
	t.Flush = n.store.Flush
	for name, table := range map[store.TableName]**store.Table{
		"user-states": &t.States, user.ForwardingTable: &t.Forwarding, "alias-holders": &t.holders, "calls": &t.calls,
	} {
		if *table, err = n.store.Table(ctx, name); err != nil {
			return t, err
		}
	}
	return t, nil
}

func (n *Node) serve(ctx context.Context, options Options) error {
	tables, err := n.openTables(ctx)
	if err != nil {
		return err
	}
	metrics, settings := n.metrics, options.Settings
	n.edge = edge.New(edge.Config{
		Host: n.Host, Stack: n.SIP, Links: n.links, Directory: n.Directory, Refused: metrics.Refused, SetUp: metrics.Activity.SetUp.Observe,
		MaxCalls: settings.SIP.MaxCalls,
		Domain:   settings.Domain, PSI: settings.SIP.PSI, ChallengeEveryRequest: settings.SIP.ChallengeEveryRequest, MinSession: options.MinSession,
		Digest: settings.SIP.Digest, Core: settings.Core, Tokens: n.security.tokens, Keyring: n.security.keyring, Borrowers: n.security.borrowers(tables.States),
		TurnedAway: func(trail *message.Trail, status int, reason string) { n.keeper.Refused(trail, status, reason) },
		Clients: func(id identity.ID) []*message.Client {
			state, _ := user.Saved(tables.States, id) // The user's actor reports a record that it cannot read.
			return state.GetClients()
		},
	})
	book := call.OpenBook(n.Host, n.store, tables.calls)
	callKind, err := n.callKind(settings, book)
	if err != nil {
		return err
	}
	kinds := append(n.edge.Kinds(), user.Kind(n.Host, n.Directory, tables.Tables), alias.Kind(n.Host, n.Directory, tables.holders), callKind, n.desk.Kind())
	kinds = append(kinds, n.partnerKinds(metrics)...)

	steering := newSteering(n, len(settings.Store.Endpoints) > 0)
	pages := n.pages(options, tables, steering)

	n.follow(tables, book)
	n.Host.Advertise(func(m *cluster.Member) {
		m.SIP, m.HTTP, m.Partners = n.SIP.Local(stack.UDP), n.HTTP(), n.PartnerPorts()
	})
	if err := n.Host.Start(kinds...); err != nil {
		return err
	}
	n.SIP.Serve(n.edge)
	n.servePartners(settings)
	await(cluster.HandOverLimit, n.Host.Settled) // Ready means that the others count on it.

	n.closers = append(n.closers, metrics.Activity.Follow(func() int { return n.Host.Resident(message.CallKind) }))
	n.publish(metrics, kinds, steering)
	n.admin.Show(pages, metrics, n.ready)
	return nil
}

// Clients returns a user's registered clients as this node's copy of the store has them.
func (n *Node) Clients(user identity.ID) []*message.Client { return n.edge.Clients(user) }

// HTTP returns the address of the API, the console, and the health and metrics pages.
func (n *Node) HTTP() netip.AddrPort { return n.http.Addr().(*net.TCPAddr).AddrPort() }

// ready is nil on a node without a quorum, which still sets up calls.
func (n *Node) ready() error {
	if n.stopping.Load() {
		return errors.New("the node is stopping")
	}
	if state := n.Host.Self().State; state != cluster.Serving {
		return fmt.Errorf("the node is %s", state)
	}
	if err := n.store.Healthy(); !errors.Is(err, store.ErrNoQuorum) {
		return err
	}
	return n.Host.Rival() // The others have recovered without it, and it serves from the past.
}

// Stop drains the node, or if no other serves, releases its calls. It then saves what
// is pending and closes everything. Registrations stay, for the heirs or a restart.
func (n *Node) Stop() error {
	if n.stopping.Swap(true) {
		return nil
	}
	if n.bench != nil {
		n.bench.Close() // While its radios can still log off.
	}
	n.draining.Do(func() {
		if n.hasHeirs() {
			n.drain()
		} else {
			n.edge.StopAdmitting()
			n.releaseCalls()
		}
	})
	return n.close()
}

func (n *Node) close() (err error) {
	for _, closer := range slices.Backward(n.closers) {
		if closeErr := closer(); !errors.Is(closeErr, net.ErrClosed) {
			err = errors.Join(err, closeErr)
		}
	}
	return err
}
