package main

import (
	"context"
	"errors"
	"fmt"

	"keyup/actors/admin"
)

type clusterCommand struct {
	Status  statusCommand  `cmd:"" help:"List the nodes, and say whether the store has a quorum."`
	Drain   drainCommand   `cmd:"" help:"Have a node hand its users and calls to the others, and wait until it has."`
	Remove  removeCommand  `cmd:"" help:"Take a dead or drained node out of the cluster, so that another may vote in its place."`
	Recover recoverCommand `cmd:"" help:"After a quorum is lost for good, make one stopped voter the whole store."`
}

func (*clusterCommand) Help() string {
	return `Examples:

	keyup cluster status --dev
	keyup cluster drain 192.0.2.11 --server 192.0.2.10 --token-file admin.token`
}

type statusCommand struct {
	adminFlags
	jsonFlag
}

func (*statusCommand) Help() string {
	return `It exits with 1 if the node that is asked has no quorum.

Examples:

	keyup cluster status --dev
	keyup cluster status --json --server 192.0.2.10 --token-file read.token`
}

func (c *statusCommand) Run(ctx context.Context) error {
	_, status, err := c.ask(ctx)
	if err != nil {
		return err
	}
	err = c.print(status, status.Report())
	if err == nil && !status.Quorum {
		return errors.New("the store has no quorum")
	}
	return err
}

type drainCommand struct {
	Node string `arg:"" help:"The node's name or IP address."`
	adminFlags
	jsonFlag
}

func (*drainCommand) Help() string {
	return `It exits with 3 if there is no such node, and with 4 if it cannot be drained.

Example:

	keyup cluster drain 192.0.2.11 --server 192.0.2.10 --token-file admin.token`
}

func (c *drainCommand) Run(ctx context.Context) error {
	client, status, err := c.ask(ctx)
	if err != nil {
		return err
	}
	node, err := status.Find(c.Node, func(n admin.Node) bool { return n.State != admin.Dead })
	if err != nil {
		return err
	}
	drained, err := client.Drain(ctx, node.Name)
	if ctx.Err() != nil {
		return errors.New("stopped waiting, but a drain that has begun goes on: see keyup cluster status")
	} else if err != nil {
		return err
	}
	text := fmt.Sprintf("%v is drained: the other nodes have its users and calls.\nIt serves again once it is restarted.\n", node)
	if all, alive := status.Voters(); node.Votes() && alive <= admin.Majority(all) {
		text += "It still votes, and the store has no voter to spare: while it is stopped, changes will be refused.\n"
	}
	return c.print(drained, text)
}

type removeCommand struct {
	Node string `arg:"" help:"The node's name or IP address."`
	adminFlags
	jsonFlag
}

func (*removeCommand) Help() string {
	return `It exits with 3 if there is no such node, and with 4 if it still serves.

Example:

	keyup cluster remove xqfkptx3 --server 192.0.2.10 --token-file admin.token`
}

func (c *removeCommand) Run(ctx context.Context) error {
	client, status, err := c.ask(ctx)
	if err != nil {
		return err
	}
	node, err := status.Find(c.Node, admin.Node.Removable)
	if err != nil {
		return err
	}
	removed, err := client.Remove(ctx, node.Name)
	if err != nil {
		return err
	}
	text := fmt.Sprintf("%v is removed.\n", node)
	if node.State == admin.Drained {
		text += "Stop its process: it is listed for as long as that runs.\n"
	}
	if node.Votes() && len(status.Nodes) == 3 {
		text += "Until a third node joins, the store has one voter, and no copy: add one soon.\n"
	}
	return c.print(removed, text)
}
