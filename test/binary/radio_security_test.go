package binary

import (
	"slices"
	"testing"

	"keyup/media/keys/kms"
	"keyup/test/rig"
)

func TestTheRadiosKeysAndTrust(t *testing.T) {
	t.Parallel()
	node := rig.Serve(t, t.TempDir(), "--provision", sampleUsers)
	bob := startRadio(t, node, "bob")
	keyring := func(issuer *kms.KMS) string {
		return rig.File(t, "alice.keyring", string(rig.KeyringFrom(t, issuer, "sip:alice@example.org").Marshal()))
	}
	radio := func(user string, flags ...string) outcome {
		return keyup(t, slices.Concat([]string{"radio", user, "--dev", "-e", "call " + bob.User().User(), "-e", "talk 100ms", "-e", "hangup"}, flags)...)
	}
	udp, trial := "--server="+node.SIP.String(), keyring(kms.Trial())
	radio("alice", udp, "--keyring", trial, "--authorise-by-publish").exits(0)
	radio("alice", udp, "--without", "control,confidentiality,integrity").exits(0)
	radio("alice", "--server", node.TLS, "--transport", "tls").exits(0).says("over tls")

	radio("alice", udp, "--clear").exits(1).says("488")
	radio("alice", udp, "--keyring", keyring(kms.New("kms.example.org", "example.org"))).exits(1).says("403", "a keyring from the same KMS")
	radio("carol", udp, "--keyring", trial).exits(1).says("the keyring is that of sip:alice@example.org")
	radio("alice", udp, "--keyring", sampleUsers).exits(1).says("--keyring .*users.yaml: ")
	radio("alice", udp, "--token-file", rig.File(t, "token", "\n")).exits(1).says("no access token: it is empty")
	radio("alice", udp, "--transport", "tls", "--tls-ca", sampleUsers).exits(1).says("holds no PEM certificate")
	radio("alice", udp, "--without", "all").exits(2).says("speech")
	keyup(t, "radio", "alice@example.org", udp, "--password", "alice-secret").exits(1).says("--keyring, or choose --clear")
}
