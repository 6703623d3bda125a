// Package wiring puts a node together, for the commands and for tests.
package wiring

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/admin"
	"keyup/actors/alias"
	"keyup/actors/call"
	"keyup/actors/directory"
	"keyup/actors/edge"
	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/actors/relay"
	"keyup/actors/signalling/stack"
	"keyup/actors/user"
	"keyup/cluster"
	"keyup/cluster/store"
	"keyup/config"
	"keyup/config/identity"
)

// releaseLimit is how long a stopping node waits for its BYEs to be answered.
const releaseLimit = 2 * time.Second

// Options say what node to start.
type Options struct {
	Settings config.Settings
	// Provisioning, if any, is applied before the node serves.
	Provisioning *config.Provisioning
	Log          *slog.Logger
	// MinSession lets a test use session timers shorter than RFC 4028 allows.
	MinSession time.Duration
	// Tap, if not nil, is the [stack.Config.Tap] of the node's SIP sockets.
	Tap func(stack.Flow, stack.Direction, sip.Message)
}

// Node is a running server.
type Node struct {
	Host      *host.Host
	Directory *directory.Directory
	SIP       *stack.Stack
	Relays    *relay.Relays

	http     net.Listener
	store    *store.Store
	edge     *edge.Edge
	stopping atomic.Bool
	closers  []func() error
}

// Start returns a node that is serving, or else the reason, with nothing left open.
func Start(ctx context.Context, options Options) (*Node, error) {
	n := &Node{}
	// The ports come first: a second node started by mistake must not touch the data.
	err := n.listen(options)
	if err == nil {
		err = n.openStore(ctx, options)
	}
	if err == nil {
		err = n.serve(ctx, options)
	}
	if err != nil {
		return nil, errors.Join(err, n.close())
	}
	return n, nil
}

func (n *Node) openStore(ctx context.Context, options Options) (err error) {
	if n.store, err = store.OpenLone(ctx, options.Settings.Data, options.Log); err != nil {
		return err
	}
	n.closers = append(n.closers, n.store.Close)
	if n.Directory, err = directory.Open(ctx, n.store, options.Log); err != nil {
		return err
	}
	return n.Directory.Provision(ctx, cmp.Or(options.Provisioning, &config.Provisioning{}), options.Settings.Domain)
}

func (n *Node) serve(ctx context.Context, options Options) error {
	states, statesErr := n.store.Table(ctx, "user-states")
	forwarding, forwardingErr := n.store.Table(ctx, "forwarding")
	holders, holdersErr := n.store.Table(ctx, "alias-holders")
	if err := cmp.Or(statesErr, forwardingErr, holdersErr); err != nil {
		return err
	}
	member, err := cluster.New(cluster.Config{Name: cluster.NodeName(n.store.ID()), Log: options.Log})
	if err != nil {
		return err
	}
	n.closers = append(n.closers, func() error { member.Stop(); return nil })
	n.Host = &host.Host{Node: member, Log: options.Log}

	metrics, settings := admin.NewMetrics(options.Log), options.Settings
	n.edge = edge.New(edge.Config{
		Host: n.Host, Stack: n.SIP, Directory: n.Directory, Refused: metrics.Refused,
		Domain: settings.Domain, PSI: settings.SIP.PSI, ChallengeEveryRequest: settings.SIP.ChallengeEveryRequest, MinSession: options.MinSession,
		Clients: func(id identity.ID) []*message.Client {
			state, _ := user.Saved(states, id) // The user's actor reports a record that it cannot read.
			return state.GetClients()
		},
	})
	kinds := append(n.edge.Kinds(),
		user.Kind(n.Host, n.Directory, user.Tables{States: states, Forwarding: forwarding}),
		alias.Kind(n.Host, n.Directory, holders),
		call.Kind(n.Host, n.Directory, n.Relays, metrics.CallEnded))
	if err := member.Start(kinds...); err != nil {
		return err
	}
	n.Directory.OnChange(directory.Followers{
		User:    func(id identity.ID) { n.Host.Deliver(message.ToUser(id, &message.Review{})) },
		Alias:   func(id identity.ID) { n.Host.Deliver(message.ToAlias(id, &message.Review{})) },
		Service: func() { n.Host.Broadcast(message.UserKind, &message.Review{}) }, // They tell their calls.
	})
	n.Host.Wake(message.UserKind, states)
	n.Host.Wake(message.AliasKind, holders)
	n.SIP.Serve(n.edge)

	n.publish(metrics, kinds)
	server := admin.NewServer(admin.Config{Metrics: metrics, Ready: n.ready, Token: settings.HTTP.AdminToken})
	n.closers = append(n.closers, server.Close)
	go func() { _ = server.Serve(n.http) }() // It ends only when it is closed.
	return nil
}

// HTTP returns the address of the health and metrics pages.
func (n *Node) HTTP() netip.AddrPort { return n.http.Addr().(*net.TCPAddr).AddrPort() }

func (n *Node) ready() error {
	if n.stopping.Load() {
		return errors.New("the node is stopping")
	}
	return n.store.Healthy()
}

// Stop releases the node's calls, saves what is pending and closes everything.
// Registrations stay, so that clients are served again after a restart.
func (n *Node) Stop() error {
	if n.stopping.Swap(true) {
		return nil
	}
	n.edge.StopAdmitting()
	deadline := time.Now().Add(releaseLimit)
	for n.Host.Resident(message.LegKind) > 0 && time.Now().Before(deadline) {
		// Again each time, for a call that was on its way when the edge closed.
		n.Host.Broadcast(message.CallKind, &message.Release{Cause: message.Cause_SHUTTING_DOWN})
		time.Sleep(20 * time.Millisecond)
	}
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
