package cluster

import (
	"strings"
	"time"

	"github.com/asynkron/protoactor-go/actor"
	protocluster "github.com/asynkron/protoactor-go/cluster"
)

// StopLimit is how long Stop waits for actors that are stuck in Receive.
const StopLimit = 5 * time.Second

// Processes counts the live actors: residents, their descendants and whatever
// was spawned on System, but not Proto.Actor's own. It reads the whole process
// registry, and is meant for tests that look for leaks.
func (n *Node) Processes() int { return len(n.actors(false)) }

// actors returns by ID either Proto.Actor's own actors, or all the others.
func (n *Node) actors(library bool) map[string]*actor.ActorProcess {
	found := make(map[string]*actor.ActorProcess)
	for _, bucket := range n.system.ProcessRegistry.LocalPIDs.LocalPIDs {
		bucket.IterCb(func(id string, entry any) {
			if process, ok := entry.(*actor.ActorProcess); ok && isLibraryActor(id) == library {
				found[id] = process
			}
		})
	}
	return found
}

func isLibraryActor(id string) bool {
	switch root, _, _ := strings.Cut(id, "/"); root {
	case "activator", "EndpointSupervisor", protocluster.DefaultGossipActorName, protocluster.PubSubDeliveryName:
		return true
	}
	return false
}

// stopOwnActors leaves children to their parents, which may need them to clean up.
func (n *Node) stopOwnActors() {
	n.repeatUntilNone(func() int {
		actors := n.actors(false)
		for id, process := range actors {
			if slash := strings.LastIndexByte(id, '/'); slash < 0 || actors[id[:slash]] == nil {
				process.Stop(nil)
			}
		}
		// An actor leaves the registry before it handles *actor.Stopped.
		residents := 0
		for kind := range n.lookup.allTables() {
			residents += n.Resident(kind)
		}
		return max(len(actors), residents)
	})
}

// stopLibraryActors stops children too: a connection that is completed at the
// last moment gives the endpoint supervisor new ones while it is stopping.
func (n *Node) stopLibraryActors() {
	n.repeatUntilNone(func() int {
		actors := n.actors(true)
		for _, process := range actors {
			process.Stop(nil)
		}
		return len(actors)
	})
}

// repeatUntilNone polls, as Proto.Actor tells a watcher that an actor has
// stopped as soon as it begins to.
func (n *Node) repeatUntilNone(stop func() (remaining int)) {
	began := time.Now()
	for remaining := stop(); remaining > 0; remaining = stop() {
		waited := time.Since(began)
		if waited > StopLimit {
			n.log.Error("gave up waiting for actors to stop", "actors", remaining, "waited", StopLimit)
			return
		}
		time.Sleep(waited / 4)
	}
}
