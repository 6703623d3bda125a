package floor

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"keyup/test/tools"
)

// TestTsharkDecodes shows each type of message, with every field it can carry,
// to a decoder that shares no code with ours.
func TestTsharkDecodes(t *testing.T) {
	t.Parallel()
	tshark := tools.Need(t, "tshark", "tshark")
	text2pcap := tools.Need(t, "text2pcap", "wireshark-common")
	m := Message{
		SSRC: serverSSRC, Priority: 5, Duration: 30 * time.Second, SpeechSSRC: aliceSpeech, Sequence: 9, Position: 1,
		Talker: "sip:alice@example.org", Alias: "sip:duty-officer@example.org", Location: LocationNotProvided,
		DenyCause: DenyQueueFull, RevokeCause: RevokeTooLong, CauseText: "sorry",
		Source: FromControllingFunction, Acked: Release, Indicator: NormalCall, Track: sampleTrack,
	}
	cases := []struct {
		message Type
		want    []string
	}{
		{Request, []string{"Floor Priority: 5", "sip:duty-officer@example.org"}},
		{Granted, []string{"Duration: 30", "Floor Priority: 5", "SSRC: 2694881440"}},
		{Taken, []string{"Identity: sip:alice@example.org", "is permitted to request", "Sequence Number: 9", "Not provided"}},
		{Deny, []string{"Queue full", "sorry"}},
		{Release, []string{"Normal call"}},
		{Idle, []string{"Sequence Number: 9"}},
		{Revoke, []string{"Media burst too long", "sorry"}},
		{QueuePositionRequest, nil},
		{QueuePositionInfo, []string{"Position Info: 1", "Priority Level: 5"}},
		{Ack, []string{"controlling MCPTT function", "Floor Release"}},
	}
	var dump strings.Builder
	for _, c := range cases {
		m.Type = c.message
		wire, err := m.Marshal()
		if err != nil {
			t.Fatal(err)
		}
		fmt.Fprintf(&dump, "000000 % x\n", wire)
	}
	capture := filepath.Join(t.TempDir(), "floor.pcap")
	convert := exec.Command(text2pcap, "-u", "5001,5003", "-", capture)
	convert.Stdin = strings.NewReader(dump.String())
	if output, err := convert.CombinedOutput(); err != nil {
		t.Fatalf("text2pcap: %v\n%s", err, output)
	}
	output, err := exec.Command(tshark, "-n", "-r", capture, "-d", "udp.port==5003,rtcp", "-O", "rtcp").Output()
	frames := strings.Split(strings.TrimSpace(string(output)), "\n\n")
	if err != nil || len(frames) != len(cases) {
		t.Fatalf("tshark: %v\n%s", err, output)
	}
	for i, c := range cases {
		if strings.Contains(frames[i], "Malformed") || strings.Contains(frames[i], "Expert Info") {
			t.Errorf("tshark objects to %v:\n%s", c.message, frames[i])
		}
		for _, want := range append(c.want, c.message.String(), "Participant Type: radio", "Reference: 7") {
			if !strings.Contains(frames[i], want) {
				t.Errorf("%v lacks %q:\n%s", c.message, want, frames[i])
			}
		}
	}
}
