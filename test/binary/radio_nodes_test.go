package binary

import (
	"net"
	"regexp"
	"testing"

	"keyup/test/rig"
)

func TestARadioIsGivenSeveralNodes(t *testing.T) {
	t.Parallel()
	silent, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer silent.Close()
	dead, live := silent.LocalAddr().String(), rig.Serve(t, t.TempDir(), "--provision", sampleUsers).SIP.String()
	for _, servers := range [][]string{{"--server", dead + "," + live}, {"--server", dead, "--server", live}} {
		keyup(t, append([]string{"radio", "alice", "--dev", "-e", "status"}, servers...)...).exits(0).says("registered at " + regexp.QuoteMeta(live))
	}
	keyup(t, "radio", "alice", "--dev", "--server", live+",127.0.0.1:0").exits(1).says(`--server "127.0.0.1:0": write it like`)
}
