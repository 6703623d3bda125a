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
	return "It exits with 1 if the node that is asked has no quorum."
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
	if _, err := client.Drain(ctx, node.Name); ctx.Err() != nil {
		return errors.New("stopped waiting, but a drain that has begun goes on: see keyup cluster status")
	} else if err != nil {
		return err
	}
	fmt.Printf("%v is drained: the other nodes have its users and calls.\nIt serves again once it is restarted.\n", node)
	if all, alive := status.Voters(); node.Votes() && alive <= admin.Majority(all) {
		fmt.Println("It still votes, and the store has no voter to spare: while it is stopped, changes will be refused.")
	}
	return nil
}

type removeCommand struct {
	Node string `arg:"" help:"The node's name or IP address."`
	adminFlags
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
	if _, err := client.Remove(ctx, node.Name); err != nil {
		return err
	}
	fmt.Printf("%v is removed.\n", node)
	if node.State == admin.Drained {
		fmt.Println("Stop its process: it is listed for as long as that runs.")
	}
	if node.Votes() && len(status.Nodes) == 3 {
		fmt.Println("Until a third node joins, the store has one voter, and no copy: add one soon.")
	}
	return nil
}
