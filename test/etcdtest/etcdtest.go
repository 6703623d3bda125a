// Package etcdtest gives a test an external etcd.
package etcdtest

import (
	"net/url"
	"testing"

	"go.etcd.io/etcd/server/v3/embed"
	"go.uber.org/zap"
)

// Start runs an etcd with its default limits until the test ends, and returns its endpoint.
func Start(t testing.TB) string {
	t.Helper()
	settings, anyPort := embed.NewConfig(), []url.URL{{Scheme: "http", Host: "127.0.0.1:0"}}
	settings.Dir, settings.ZapLoggerBuilder = t.TempDir(), embed.NewZapLoggerBuilder(zap.NewNop())
	settings.ListenPeerUrls, settings.ListenClientUrls, settings.EnableGRPCGateway = anyPort, anyPort, false
	etcd, err := embed.StartEtcd(settings)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(etcd.Close)
	<-etcd.Server.ReadyNotify()
	return "http://" + etcd.Clients[0].Addr().String()
}
