package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"

	"keyup/actors/demo"
	"keyup/actors/signalling/stack"
	"keyup/cmd/node/wiring"
	"keyup/config"
)

type demoCommand struct {
	Flows []string   `arg:"" optional:"" name:"flow" help:"The flows to play, in this order. The default is all of them."`
	Nodes int        `default:"1" placeholder:"N" help:"How many nodes to start. This version runs one."`
	Bind  string     `default:"127.0.0.1" placeholder:"IP" help:"The loopback address for the node and the radios."`
	Fault demo.Fault `default:"none" enum:"none,lose,alter" help:"Lose or alter one frame, to see the demo fail: none, lose or alter."`

	chosen []demo.Flow
}

// Help is the detail that kong prints for the command.
func (*demoCommand) Help() string { return "The flows:\n\n" + demo.Catalogue() }

// Validate has kong refuse an unknown flow as a mistake of usage.
func (c *demoCommand) Validate() (err error) {
	c.chosen, err = demo.Choose(c.Flows)
	return err
}

func (c *demoCommand) Run(ctx context.Context) error {
	if c.Nodes != 1 {
		return fmt.Errorf("--nodes %d: this version runs one node", c.Nodes)
	}
	data, err := os.MkdirTemp("", "keyup-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(data)
	settings, err := wiring.TrialSettings(c.Bind, data)
	if err != nil {
		return err
	}
	log := newLogger(config.LogSettings{Level: slog.LevelWarn})
	show := demo.New(c.Fault)
	node, err := wiring.Start(ctx, wiring.Options{Settings: settings, Provisioning: show.Provisioning, Log: log, Tap: show.Tap})
	if err != nil {
		return err
	}
	err = show.Play(ctx, c.chosen, node.SIP.Local(stack.UDP), os.Stdout, log)
	return errors.Join(err, node.Stop())
}
