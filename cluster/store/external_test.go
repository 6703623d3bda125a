package store

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os/exec"
	"testing"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"

	"keyup/cluster/trust/trusttest"
	"keyup/test/tools"
)

// externalEtcd is one process of a real etcd, with its default limits.
type externalEtcd struct {
	t        *testing.T
	endpoint string
	command  []string
	process  *exec.Cmd
}

func startEtcd(t *testing.T, c *testCluster, scheme string, members int, flags ...string) (all []*externalEtcd) {
	program := tools.Need(t, "etcd", "etcd-server")
	host := func(i int) string { return fmt.Sprintf("127.%d.%d.%d", c.subnet[0], c.subnet[1], 200+i) }
	initial := ""
	for i := range members {
		initial += fmt.Sprintf(",m%d=http://%s:2380", i, host(i))
	}
	for i := range members {
		e := &externalEtcd{t: t, endpoint: scheme + "://" + net.JoinHostPort(host(i), "2379")}
		peer := "http://" + net.JoinHostPort(host(i), "2380")
		e.command = append([]string{
			program, fmt.Sprint("--name=m", i), "--data-dir=" + t.TempDir(), "--initial-cluster=" + initial[1:],
			"--listen-client-urls=" + e.endpoint, "--advertise-client-urls=" + e.endpoint,
			"--listen-peer-urls=" + peer, "--initial-advertise-peer-urls=" + peer, "--heartbeat-interval=50", "--election-timeout=500",
		}, flags...)
		e.start()
		t.Cleanup(e.kill)
		all = append(all, e)
	}
	return all
}

func (e *externalEtcd) start() {
	e.process = exec.Command(e.command[0], e.command[1:]...)
	must(e.t, e.process.Start())
}

func (e *externalEtcd) kill() {
	_ = e.process.Process.Kill() // It may have ended already.
	_ = e.process.Wait()
}

func TestExternalEtcd(t *testing.T) {
	t.Parallel()
	c := newCluster(t)
	etcd := startEtcd(t, c, "http", 3)
	c.adjust = func(cfg *Config) {
		cfg.External.Endpoints = []string{etcd[0].endpoint, etcd[1].endpoint, etcd[2].endpoint}
	}
	a, b := c.add("a").start(), c.add("a").start()
	if voters, _ := a.Voters(t.Context()); a.ID() != b.ID() || len(voters) > 0 || a.ClientAddr().IsValid() || a.config.Data.hasData() {
		t.Errorf("the IDs are %s and %s, the voters %v and the port %s", a.ID(), b.ID(), voters, a.ClientAddr())
	}
	calls := numbered(a.calls(), 500, 5000)
	for _, call := range calls {
		a.calls().PutBehind(call.Key, call.Value)
	}
	must(t, a.Flush(t.Context()))
	if won := claimAll(t, calls, a, b); won != len(calls) {
		t.Errorf("%d claims won", won)
	}
	a.apply(t, numbered(a.calls(), 127, 1)...)
	fails(t, a.Apply(t.Context(), numbered(a.calls(), 128, 1)), "too large", "--max-txn-ops")
	for _, megabytes := range []int{7, 12} { // etcd refuses the one, and gRPC the other.
		fails(t, a.Apply(t.Context(), numbered(a.calls(), megabytes, 250_000)), "too large", "--max-request-bytes")
	}

	for _, e := range etcd {
		e.kill()
		a.write("lost", e.endpoint)
		b.shows("lost", e.endpoint)
		e.start()
		eventually(t, "the member serves again", func() bool {
			_, err := a.externalID(t.Context(), e.endpoint)
			return err == nil
		})
	}
	etcd[0].kill()
	etcd[1].kill()
	lacksQuorum(t, a.calls().Put(t.Context(), "refused", nil))
	b.kill()
	b.start().shows("lost", etcd[2].endpoint)

	b.kill()
	if _, err := OpenLone(t.Context(), b.dir, nil); !errors.Is(err, ErrOtherStore) {
		t.Errorf("without the endpoints, it opened with %v", err)
	}
}

func TestExternalEtcdWithTLSAndAPassword(t *testing.T) {
	t.Parallel()
	c, authority := newCluster(t), trusttest.NewAuthority(t)
	server := authority.Issue(fmt.Sprintf("127.%d.%d.200", c.subnet[0], c.subnet[1]))
	etcd := startEtcd(t, c, "https", 1, "--cert-file="+server.Cert, "--key-file="+server.Key, "--trusted-ca-file="+server.CA, "--bcrypt-cost=4")[0]
	external := External{Endpoints: []string{etcd.endpoint}, TLS: authority.Issue("127.0.0.1")}
	keys, err := external.tls()
	must(t, err)
	admin, err := clientv3.New(clientv3.Config{Endpoints: external.Endpoints, TLS: keys, Logger: zap.NewNop()})
	must(t, err)
	defer admin.Close()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	done := func(_ any, err error) { must(t, err) }
	for _, name := range []string{"root", "keyup"} {
		done(admin.UserAdd(ctx, name, "sesame"))
		done(admin.RoleAdd(ctx, name))
		done(admin.UserGrantRole(ctx, name, name))
	}
	done(admin.RoleGrantPermission(ctx, "keyup", externalRoot, string(prefixEnd(externalRoot)), clientv3.PermissionType(clientv3.PermReadWrite)))
	done(admin.AuthEnable(ctx))

	c.adjust = func(cfg *Config) { cfg.External = external }
	n := c.add("a")
	external.Username, external.Password = "keyup", "wrong"
	fails(t, n.open(ctx), etcd.endpoint, "authentication failed")
	external.Password = "sesame"
	n.start().write("before", "1")
	etcd.kill()
	etcd.start() // It has forgotten the node's token.
	eventually(t, "writes resume", func() bool { return n.calls().Put(ctx, "after", []byte("1")) == nil })
	holds(t, n.calls(), contents{"before": "1", "after": "1"})
}
