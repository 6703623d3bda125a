package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"time"

	"keyup/actors/admin"
)

// The sizes of a demo's cluster.
const (
	MinNodes = 3
	MaxNodes = 7
)

const (
	formingLimit = time.Minute
	pollInterval = 50 * time.Millisecond
)

// Cluster says how to start the nodes of a demo.
type Cluster struct {
	Nodes      int
	Executable string // Of keyup.
	Bind       netip.Addr
	Directory  string // Empty, and the caller's to remove.
}

// CheckNodes says why a demo cannot have that many nodes, if it cannot.
func CheckNodes(count int) error {
	switch {
	case count == 2:
		return errors.New("two nodes cannot survive the loss of one, as the other alone is no majority of the store's voters: use 3 or more")
	case count < 1 || count > MaxNodes:
		return fmt.Errorf("the demo runs 1 node, or from %d to %d", MinNodes, MaxNodes)
	}
	return nil
}

// PlayCluster starts a process for each node, plays the flows across them, and
// then kills the node that carries a call. It fails unless speech goes on. No
// process outlives it.
func (d *Demo) PlayCluster(ctx context.Context, flows []Flow, c Cluster, out io.Writer, log *slog.Logger) error {
	defer func() {
		for _, p := range d.nodes {
			p.kill()
		}
	}()
	fmt.Fprintf(out, "Starting %d Keyup nodes, each a process of its own.\n", c.Nodes)
	if err := d.form(ctx, c); err != nil {
		return err
	}
	var nodes []Node
	for _, p := range d.nodes {
		nodes, d.ladder.nodes = append(nodes, Node{SIP: p.sip, HTTP: p.http}), append(d.ladder.nodes, p.sip)
		fmt.Fprintf(out, "   %v: process %d, SIP at %v\n", p, p.command.Process.Pid, p.sip)
	}
	fmt.Fprintln(out, "They are one cluster, and three of them vote in its store. Four radios know them all, and are spread over them:\n"+
		"alice, bob, carol and dave. A digit in the middle of a ladder is the node that a radio is dealing with.")
	if err := d.play(ctx, append(slices.Clone(flows), nodeFailureFlow()), nodes, out, log); err != nil {
		return err
	}
	fmt.Fprintf(out, "\nThe call outlived its node. The gap in speech was %.0f ms.\n", milliseconds(d.gap))
	return nil
}

// form returns once every node sees all of them serve, and three vote.
func (d *Demo) form(life context.Context, c Cluster) error {
	ctx, cancel := context.WithTimeoutCause(life, formingLimit, fmt.Errorf("waited %v", formingLimit))
	defer cancel()
	users := filepath.Join(c.Directory, "users.yaml")
	if err := os.WriteFile(users, d.file, 0o600); err != nil {
		return err
	}
	keyring, err := d.ServerKeyring(Domain, c.Directory)
	if err != nil {
		return err
	}
	flags := []string{"--provision", users}
	for number := 1; number <= c.Nodes; number++ {
		data := filepath.Join(c.Directory, fmt.Sprint("node", number))
		p, err := startProcess(life, number, c.Executable, keyring, append(flags, "--bind", c.Bind.String(), "--data", data)...)
		if err != nil {
			return err
		}
		if d.nodes = append(d.nodes, p); number > 1 {
			continue
		}
		seed, err := p.gossipAddress(ctx)
		if err != nil {
			return err
		}
		flags = []string{"--join", seed.String()}
	}
	for _, p := range d.nodes {
		if err := p.awaitReady(ctx); err != nil {
			return err
		}
	}
	for _, p := range d.nodes {
		if err := poll(ctx, func() error { return p.seesCluster(ctx, c.Nodes) }); err != nil {
			return fmt.Errorf("the cluster did not form: %w", err)
		}
	}
	return nil
}

func (p *process) gossipAddress(ctx context.Context) (netip.AddrPort, error) {
	if err := p.awaitReady(ctx); err != nil {
		return netip.AddrPort{}, err
	}
	status, err := p.status(ctx)
	for _, node := range status.Nodes {
		if node.Name == status.Node {
			return node.Address, nil
		}
	}
	return netip.AddrPort{}, errors.Join(fmt.Errorf("%v does not say where it can be joined", p), err)
}

func (p *process) seesCluster(ctx context.Context, size int) error {
	status, err := p.status(ctx)
	if err != nil {
		return err
	}
	var serving, voters int
	for _, node := range status.Nodes {
		if node.State == admin.Serving {
			serving++
		}
		if node.Votes() {
			voters++
		}
	}
	if serving < size || voters < MinNodes || !status.Quorum {
		return fmt.Errorf("%v sees this:\n%s", p, status.Report())
	}
	return nil
}

// poll returns the last complaint of a check that has not passed when the context ends.
func poll(ctx context.Context, check func() error) error {
	for {
		err := check()
		if err == nil {
			return nil
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("%w: %w", context.Cause(ctx), err)
		case <-time.After(pollInterval):
		}
	}
}
