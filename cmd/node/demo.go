package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"

	"keyup/actors/demo"
	"keyup/actors/signalling/stack"
	"keyup/cmd/node/wiring"
	"keyup/config"
)

type demoCommand struct {
	Flows []string   `arg:"" optional:"" name:"flow" help:"The flows to play, in this order. The default is all of them, or with --nodes none before the kill."`
	Nodes int        `default:"1" placeholder:"N" help:"How many nodes to start: 1, or from 3 to 7 to see a call outlive the node that carries it."`
	Bind  string     `default:"127.0.0.1" placeholder:"IP" help:"The loopback address for the nodes and the radios."`
	Fault demo.Fault `default:"none" enum:"none,lose,alter" help:"Lose or alter one frame, to see the demo fail: none, lose or alter."`
	Clear bool       `help:"Use no keys and no protection, so that a capture can be read."`

	chosen []demo.Flow
}

// Help is the detail that kong prints for the command.
func (*demoCommand) Help() string {
	return "The flows:\n\n" + demo.Catalogue() + "\n\n" + example("demo plain-call --nodes 3")
}

// Validate has kong refuse an unknown flow, or a cluster of the wrong size, as a mistake of usage.
func (c *demoCommand) Validate() (err error) {
	if err := demo.CheckNodes(c.Nodes); err != nil {
		return fmt.Errorf("--nodes %d: %w", c.Nodes, err)
	}
	if c.Nodes == 1 || len(c.Flows) > 0 {
		c.chosen, err = demo.Choose(c.Flows)
	}
	return err
}

func (c *demoCommand) Run(ctx context.Context) error {
	ctx, stop := signal.NotifyContext(ctx, syscall.SIGHUP) // A terminal that closes must not leave the nodes behind.
	defer stop()
	err := c.play(ctx)
	if err != nil && ctx.Err() != nil {
		return errors.New("the demo was interrupted")
	}
	return err
}

func (c *demoCommand) play(ctx context.Context) (err error) {
	data, err := os.MkdirTemp("", "keyup-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(data)
	settings, err := wiring.TrialSettings(c.Bind, filepath.Join(data, "node"))
	if err != nil {
		return err
	}
	log := newLogger(config.LogSettings{Level: slog.LevelWarn})
	show, err := demo.New(c.Fault, !c.Clear)
	if err != nil {
		return err
	}
	if demo.NeedPartner(c.chosen) {
		// A link warns until it is accepted, and again when either end stops.
		log = newLogger(config.LogSettings{Level: slog.LevelError})
		partner, failure := c.startPartner(ctx, show, filepath.Join(data, "partner"), log)
		if failure != nil {
			return failure
		}
		defer func() { err = errors.Join(err, partner.Stop()) }()
	}
	if c.Nodes > 1 {
		executable, err := os.Executable()
		if err != nil {
			return fmt.Errorf("cannot find this program, to start the nodes: %w", err)
		}
		return show.PlayCluster(ctx, c.chosen, demo.Cluster{Nodes: c.Nodes, Executable: executable, Bind: settings.Bind, Directory: data}, os.Stdout, log)
	}
	if settings.Keyring, err = show.ServerKeyring(demo.Domain, data); err != nil {
		return err
	}
	node, err := wiring.Start(ctx, wiring.Options{Settings: settings, Provisioning: show.Provisioning, Log: log, Tap: show.Tap})
	if err != nil {
		return err
	}
	err = show.Play(ctx, c.chosen, demoNode(node), os.Stdout, log)
	return errors.Join(err, node.Stop())
}

// startPartner runs the second system in this process, where the demo can see what crosses its link.
func (c *demoCommand) startPartner(ctx context.Context, show *demo.Demo, data string, log *slog.Logger) (*wiring.Node, error) {
	settings, err := wiring.TrialSettings(c.Bind, data)
	if err != nil {
		return nil, err
	}
	settings.Domain, settings.SIP.PSI = demo.PartnerDomain, "sip:mcptt@"+demo.PartnerDomain
	if settings.Keyring, err = show.ServerKeyring(demo.PartnerDomain, filepath.Dir(data)); err != nil {
		return nil, err
	}
	settings.Cluster.Secret = config.NewSecret(rand.Text() + rand.Text())
	node, err := wiring.Start(ctx, wiring.Options{
		Settings: settings, Provisioning: show.PartnerProvisioning, Log: log, Tap: show.Tap, FrameTap: show.TapFrame, HopTap: show.TapHop,
	})
	if err != nil {
		return nil, err
	}
	show.Partner = &demo.Partner{Node: demoNode(node), Gateway: netip.AddrPortFrom(settings.Bind, node.PartnerPorts().Link), Directory: data}
	return node, nil
}

func demoNode(node *wiring.Node) demo.Node {
	return demo.Node{SIP: node.SIP.Local(stack.UDP), HTTP: node.HTTP()}
}
