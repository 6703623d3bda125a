package cluster

import (
	"errors"
	"fmt"
	"runtime"

	protocluster "github.com/asynkron/protoactor-go/cluster"
)

// provider is our ClusterProvider: it gives Proto.Actor the view as its topology,
// by which that closes its connections to members that are gone.
type provider struct {
	cluster *protocluster.Cluster
	members map[Run]*protocluster.Member
	joins   int
}

// StartMember implements protocluster.ClusterProvider. It ends the goroutine
// that runs Cluster.StartMember, of which only a sleep of one second remains.
func (p *provider) StartMember(c *protocluster.Cluster) error {
	p.cluster = c
	runtime.Goexit()
	return nil
}

// StartClient implements protocluster.ClusterProvider.
func (*provider) StartClient(*protocluster.Cluster) error {
	return errors.New("every node is a member")
}

// Shutdown implements protocluster.ClusterProvider. The node leaves by itself.
func (*provider) Shutdown(bool) error { return nil }

// publish is for one goroutine at a time.
func (p *provider) publish(v *view) {
	members := make(map[Run]*protocluster.Member)
	var topology []*protocluster.Member
	for _, m := range v.members {
		known := p.members[m.Run]
		if known == nil {
			// Proto.Actor blocks for good the ID of a member that left, so each return
			// gets a new one. The IDs never leave this node.
			p.joins++
			known = &protocluster.Member{Id: fmt.Sprintf("%s/%d", m.Name, p.joins), Host: hostText(m.Actors.Addr()), Port: int32(m.Actors.Port())}
		}
		members[m.Run], topology = known, append(topology, known)
	}
	p.members = members
	p.cluster.MemberList.UpdateClusterTopology(topology)
}
