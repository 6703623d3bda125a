package binary

import (
	"net/url"
	"os/exec"
	"slices"
	"testing"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/client/pkg/v3/transport"
	"go.etcd.io/etcd/server/v3/embed"
	"go.uber.org/zap"

	"keyup/cluster/trust"
	"keyup/cluster/trust/trusttest"
	"keyup/test/rig"
)

// startEtcd runs an etcd that wants a client certificate, and the user root with the given password.
func startEtcd(t *testing.T, files trust.Files, password string) (endpoint string, stop func()) {
	t.Helper()
	settings := embed.NewConfig()
	settings.Dir, settings.ZapLoggerBuilder = t.TempDir(), embed.NewZapLoggerBuilder(zap.NewNop())
	settings.ListenPeerUrls = []url.URL{{Scheme: "http", Host: "127.0.0.1:0"}}
	settings.ListenClientUrls = []url.URL{{Scheme: "https", Host: "127.0.0.1:0"}}
	settings.ClientTLSInfo = transport.TLSInfo{CertFile: files.Cert, KeyFile: files.Key, TrustedCAFile: files.CA, ClientCertAuth: true}
	settings.EnableGRPCGateway, settings.BcryptCost = false, 4
	etcd := must(embed.StartEtcd(settings))(t)
	t.Cleanup(etcd.Close)
	ctx := rig.Context(t)
	select {
	case <-etcd.Server.ReadyNotify():
	case <-ctx.Done():
		t.Fatal("etcd never became ready")
	}
	must(etcd.Server.UserAdd(ctx, &pb.AuthUserAddRequest{Name: "root", Password: password}))(t)
	must(etcd.Server.UserGrantRole(ctx, &pb.AuthUserGrantRoleRequest{User: "root", Role: "root"}))(t)
	must(etcd.Server.AuthEnable(ctx, &pb.AuthEnableRequest{}))(t)
	return "https://" + etcd.Clients[0].Addr().String(), etcd.Server.HardStop
}

func TestAnExternalEtcdHoldsTheState(t *testing.T) {
	ca, loopback := trusttest.NewAuthority(t), "127.0.0.1"
	endpoint, stopEtcd := startEtcd(t, ca.Issue(loopback), "etcd-password")
	login := append(variables("STORE", ca.Issue(loopback)), "KEYUP_STORE_ENDPOINTS="+endpoint, "KEYUP_STORE_USERNAME=root")
	spec := rig.Spec{Env: slices.Concat(login, []string{"KEYUP_STORE_PASSWORD_FILE=" + rig.File(t, "password", "etcd-password\n")})}

	command := exec.CommandContext(rig.Context(t), rig.Binary(t), onAnyPorts(t.TempDir())...)
	command.Env = slices.Concat(login, []string{"KEYUP_STORE_PASSWORD=wrong"})
	run(t, command).exits(1).says("external etcd at "+endpoint, "password")

	c := rig.NewCluster(t, handsetUsers)
	first, second := c.Add(spec), c.Add(spec)
	c.AwaitWhole()
	ask(t, first, "status").exits(0).says(row(first, "serving", "client"), row(second, "serving", "client"), "Quorum: yes.*external etcd")
	forwardBob(t, first)
	bobIsForwarded(t, first, second)

	// A node with an empty directory, and nobody to join, has only etcd to learn from.
	rig.KillAll(first, second)
	third := c.Add(spec)
	bobIsForwarded(t, third, third)

	stopEtcd()
	awaitStatus(t, third, "Quorum: NO.*external etcd").exits(1)
	bobIsForwarded(t, third, third)
}
