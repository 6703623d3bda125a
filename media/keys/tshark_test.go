package keys_test

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"keyup/media/keys/kms"
	"keyup/test/tools"
)

// TestTsharkDecodesIMessage shows a call's message to a decoder that shares no code with ours.
func TestTsharkDecodesIMessage(t *testing.T) {
	t.Parallel()
	tshark := tools.Need(t, "tshark", "tshark")
	text2pcap := tools.Need(t, "text2pcap", "wireshark-common")
	pck, message := send(t, issue(t, kms.Trial(), alice), now, bob)
	capture := filepath.Join(t.TempDir(), "mikey.pcap")
	convert := exec.Command(text2pcap, "-u", "2269,2269", "-", capture)
	convert.Stdin = strings.NewReader(fmt.Sprintf("000000 % x\n", message))
	if output, err := convert.CombinedOutput(); err != nil {
		t.Fatalf("text2pcap: %v\n%s", err, output)
	}
	output, err := exec.Command(tshark, "-n", "-r", capture, "-O", "mikey").Output()
	text := string(output)
	if err != nil || strings.Contains(text, "Malformed") || strings.Contains(text, "Expert Info") {
		t.Fatalf("tshark: %v\n%s", err, text)
	}
	for _, want := range []string{
		"Data Type: SAKKE", "CSB ID: 0x" + pck.ID.String(), "Mar 10, 2026 12:00:00", "RAND len: 16",
		"ID: " + string(alice), "ID: " + string(bob), "ID: " + kms.TrialURI, "Initiator's KMS", "Responder's KMS",
		"SAKKE data length: 273", "ECCSI", "Signature len: 129",
	} {
		if !strings.Contains(text, want) {
			t.Errorf("no %q in\n%s", want, text)
		}
	}
}
