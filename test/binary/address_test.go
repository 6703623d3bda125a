package binary

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"keyup/test/rig"
)

func TestACallAcrossAClusterOnIPv6Loopback(t *testing.T) {
	t.Parallel()
	rig.NeedIPv6(t)
	first := rig.Serve(t, t.TempDir(), "--bind", "::1", "--provision", sampleUsers)
	second := rig.Serve(t, t.TempDir(), "--bind", "::1", "--join", first.Gossip.String())
	carol := startRadio(t, second, "carol")
	alice(t, first, "call dave", "talk 200ms", "hangup").exits(0).says("forwarded")
	if heard, err := carol.AwaitHeard(rig.Context(t), 1, 10); err != nil || heard.Heard != 10 {
		t.Errorf("carol heard %+v: %v", heard, err)
	}
	keyup(t, "cluster", "status", "--dev", "--server", second.HTTP.String()).exits(0).says(`serving .*\[::1\]:`)
}

func TestAnInvitationNamesTheAdvertisedAddress(t *testing.T) {
	t.Parallel()
	police, file := startOrganisation(t, "police.example", "--advertise", "127.0.0.99"), filepath.Join(t.TempDir(), "fire.yaml")
	police.partner("invite", "fire", "--domain", "fire.example", "--gateway", police.gateways["sip-tls"], "--out", file).exits(0)
	_, port, _ := strings.Cut(police.gateways["keyup"], ":")
	outcome{t: t, output: string(must(os.ReadFile(file))(t))}.says(fmt.Sprintf(`gateways:\W*127.0.0.99:%s`, port))
}
