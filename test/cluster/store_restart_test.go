package cluster

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os/exec"
	"testing"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"

	"keyup/test/rig"
	"keyup/test/tools"
)

// replicates shows that a new call reaches every node's tables, and outlives its own node.
func (f *fleet) replicates(victim, other *rig.Member) {
	f.t.Helper()
	f.AwaitWhole()
	calls := f.talking([]pair{{f.radio(victim), f.radio(other)}})
	f.AwaitStored(len(calls))
	victim.Kill()
	f.awaitMoved(calls, victim)
	each(f, calls, call.finish)
}

// runEtcd starts a lone etcd that serves clients at the given port, and returns a client and the way to kill it.
func runEtcd(t *testing.T, data, host string, port int) (client *clientv3.Client, kill func()) {
	t.Helper()
	endpoint, peer := fmt.Sprintf("http://%s:%d", host, port), "http://"+host+":2380"
	etcd := exec.Command(tools.Need(t, "etcd", "etcd-server"), "--name=one", "--data-dir="+data, "--initial-cluster=one="+peer,
		"--listen-client-urls="+endpoint, "--advertise-client-urls="+endpoint, "--listen-peer-urls="+peer, "--initial-advertise-peer-urls="+peer,
		"--heartbeat-interval=20", "--election-timeout=200")
	if err := etcd.Start(); err != nil {
		t.Fatal(err)
	}
	kill = func() {
		_ = etcd.Process.Kill() // It may have ended already.
		_ = etcd.Wait()
	}
	t.Cleanup(kill)
	rig.Eventually(t, func() (err error) {
		if client, err = clientv3.New(clientv3.Config{Endpoints: []string{endpoint}, Logger: zap.NewNop()}); err != nil {
			return err
		}
		ctx, cancel := context.WithTimeout(t.Context(), 250*time.Millisecond)
		defer cancel()
		if _, err = client.Get(ctx, "any"); err != nil {
			client.Close()
		}
		return err
	})
	t.Cleanup(func() { client.Close() })
	return client, kill
}

func TestFaultReplicationStopsAfterAnExternalStoreRestarts(t *testing.T) {
	for name, compacted := range map[string]bool{"with its history": false, "compacted": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			data, host := t.TempDir(), fmt.Sprintf("127.%d.%d.200", 1+rand.N(254), 1+rand.N(254))
			_, kill := runEtcd(t, data, host, 2379)
			f, spec := newFleet(t, 6), rig.Spec{Flags: []string{"--store-endpoints", "http://" + host + ":2379"}}
			first, second := f.Add(spec), f.Add(spec)
			f.AwaitWhole()
			earlier := f.connect(pair{f.radio(first), f.radio(second)})
			f.AwaitStored(1)

			kill()
			f.must(earlier.hangUp(rig.Context(t)))
			if compacted { // Out of the nodes' sight, so that their watches cannot resume.
				client, kill := runEtcd(t, data, host, 2479)
				var revision int64
				for range 3 {
					put, err := client.Put(rig.Context(t), "another-tenant", "x")
					f.must(err)
					revision = put.Header.Revision
				}
				_, err := client.Compact(rig.Context(t), revision, clientv3.WithCompactPhysical())
				f.must(err)
				kill()
			}
			runEtcd(t, data, host, 2379)
			f.AwaitStored(0)
			f.replicates(first, second)
		})
	}
}

func TestFaultReplicationStopsAfterTheVotersRestart(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 4)
	for range 4 {
		f.Add(rig.Spec{Flags: []string{"--store-voters", "3"}})
	}
	f.AwaitWhole()
	var voters []*rig.Member
	var client *rig.Member // It runs on throughout, and must find the store again.
	rig.Eventually(t, func() error {
		status, err := f.Members[0].Status()
		voters, client = nil, nil
		for _, m := range f.Members {
			switch status.Of(m).Store {
			case "client":
				client = m
			case "voter", "leader":
				voters = append(voters, m)
			}
		}
		if client == nil || len(voters) != 3 {
			return fmt.Errorf("not three voters and a client: %+v, %w", status, err)
		}
		return nil
	})
	rig.KillAll(voters...)
	for _, m := range voters {
		m.Start()
	}
	for _, m := range voters {
		m.AwaitReady()
	}
	f.replicates(client, voters[0])
}
