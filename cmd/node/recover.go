package main

import (
	"fmt"

	"keyup/cluster/store"
)

type recoverCommand struct {
	Data string `required:"" placeholder:"DIR" help:"The data directory of a voter that is stopped."`
}

const (
	recoverEffect = `That node becomes the only voter of a new store, with all the records that it
had. Changes that never reached it are lost. The other nodes' data directories
will be refused. The old files are kept in etcd.before-recovery.`

	recoverSequel = `  1. Stop every other node, if any still runs.
  2. Start this node as before.
  3. Start each other node with an empty data directory, and --join this one.`
)

func (*recoverCommand) Help() string {
	return `Use it only when most voters are gone for good. If they can be started again, or
are only cut off, the quorum comes back by itself, and recovery would split the
cluster in two. Run it on one node only: the voter that was last in the quorum.

` + recoverEffect + "\n\nAfterwards:\n\n" + recoverSequel + "\n\n" + example("cluster recover --data /var/lib/keyup")
}

func (c *recoverCommand) Run() error {
	fmt.Printf("Recovering from %s.\n%s\n\n", c.Data, recoverEffect)
	if err := store.Recover(c.Data); err != nil {
		return err
	}
	fmt.Printf("Recovered. Now:\n%s\n", recoverSequel)
	return nil
}
