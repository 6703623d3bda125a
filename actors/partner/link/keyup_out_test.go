package link

import (
	"testing"

	"github.com/asynkron/protoactor-go/remote"
	"google.golang.org/grpc"

	"keyup/actors/partner"
	"keyup/cluster"
	"keyup/config"
)

// echoes answers the first probe so many times, and then reads no more.
func echoes(times int, versions string) func(grpc.ServerStream) error {
	return func(stream grpc.ServerStream) error {
		err := stream.RecvMsg(new(remote.RemoteMessage))
		for i := 0; i < times && err == nil; i++ {
			err = cluster.Welcome(stream, versions)
		}
		<-stream.Context().Done()
		return err
	}
}

func TestAGatewayMustSpeakOurVersion(t *testing.T) {
	t.Parallel()
	police, fire, coast := listen(t, "police", config.LinkKeyup), listen(t, "fire", config.LinkKeyup), listen(t, "coast", config.LinkKeyup)
	police.serve(mockGateway(fire, police, echoes(1, "keyup.partner.v12")), mockGateway(coast, police, echoes(1, "keyup.partner.v2 keyup.partner.v1")))
	police.awaitCause("fire", CauseNoVersion)
	police.awaitNews("coast", true)
}

func TestAGatewayMayOnlyAnswerProbes(t *testing.T) {
	t.Parallel()
	police, fire := listen(t, "police", config.LinkKeyup), listen(t, "fire", config.LinkKeyup)
	police.serve(mockGateway(fire, police, echoes(100, versionsSpoken)))
	police.awaitRefusal("fire", partner.Malformed)
	police.awaitCause("fire", CauseGarbled)
}

func TestAGatewayThatStopsReadingFillsOnlyItsOwnQueue(t *testing.T) {
	t.Parallel()
	police, fire, coast := listen(t, "police", config.LinkKeyup), listen(t, "fire", config.LinkKeyup), listen(t, "coast", config.LinkKeyup)
	coast.serve(coast.settingsFor(police))
	police.serve(mockGateway(fire, police, echoes(1, versionsSpoken)), police.settingsFor(coast))
	eventually(t, "both links", func() bool { return police.State("fire").Up && police.State("coast").Up })
	if police.Send("fire", offerOf(MaxFrameSize), 0) {
		t.Error("an oversized frame was queued")
	}
	const size = 32 << 10
	for queued := 0; police.Send("fire", offerOf(size), 0); queued += size {
		if queued > 2*MaxQueueSize {
			t.Fatalf("%d octets were queued", queued)
		}
	}
	police.reach(coast, 0)
	police.awaitNews("fire", false)
	if !police.State("coast").Up {
		t.Error("the other link went down too")
	}
}
