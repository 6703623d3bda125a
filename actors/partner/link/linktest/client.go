package linktest

import (
	"crypto/tls"
	"log/slog"
	"net/netip"
	"testing"

	"github.com/asynkron/protoactor-go/actor"
	"github.com/asynkron/protoactor-go/remote"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	"keyup/cluster"
)

// StockClient returns an actor system with Proto.Actor's own remoting, which
// reaches a gateway with those TLS settings. It lasts for the test.
func StockClient(t testing.TB, gateway netip.AddrPort, c *tls.Config) *actor.ActorSystem {
	system := cluster.NewActorSystem(slog.New(slog.DiscardHandler))
	settings := remote.Configure("127.0.0.1", 0, remote.WithDialOptions(grpc.WithTransportCredentials(credentials.NewTLS(c)), grpc.WithNoProxy()))
	settings.MaxRetryCount = 1
	remoting := remote.NewRemote(system, settings)
	remoting.Start()
	t.Cleanup(func() {
		system.EventStream.Publish(&remote.EndpointTerminatedEvent{Address: gateway.String()})
		remoting.Shutdown(false)
		system.Shutdown()
	})
	return system
}
