package cms_test

import (
	"bytes"
	"io"
	"maps"
	"regexp"
	"strings"
	"testing"

	"keyup/config"
	"keyup/config/cms"
	"keyup/config/identity"
)

func TestAForeignProfileIsUnderstood(t *testing.T) {
	got := read(t, sample(t, "profile.xml"))
	got.Users[0].KeptXML = ""
	wantSame(t, got, fromYAML(t, `
users:
  - id: sip:alice@example.org
    name: Alice Müller
    password_login: false
    may_call: [sip:bob@example.org, sip:carol@example.org]
    commencement: [manual]
    may_raise_emergency: true
    max_clients: 2
    may_transfer_to: [sip:bob@example.org]
    may_forward_to: anyone
    may_forward_when: [immediate, no-answer, not-available]
    forwarding: {to: sip:carol@example.org, when: [no-answer], after: 90.5s}
    aliases: [{id: sip:duty-officer@example.org, inside: {centre: [-45, -90], radius: 500m}}]`))
}

func TestAForeignServiceConfigurationIsUnderstood(t *testing.T) {
	got := read(t, sample(t, "service.xml"))
	got.Service.KeptXML = ""
	wantSame(t, got, fromYAML(t, `
service:
  calls: {emergency_timeout: 0, hang_time: 45s, max_with_floor: 25h}
  floor: {talk_limit: 1m, queue_depth: 4, max_queue_wait: 0, end_of_media: 5s, grace: 2s, idle_repeat: 700ms, revoke_repeat: 800ms,
          grant_repeat: 2s, idle_repeats: 7, grant_repeats: 20}
  protection: {integrity: required}
  resource_priority: {normal: mcpttq.1, emergency: mcpttq.15}
  forwarding: {max_immediate: 3}
aliases:
  - {id: sip:duty-officer@example.org, users: [sip:alice@example.org], max_holders: 2, take_over: true, priority: 9}`))
}

var layout = regexp.MustCompile(`\n *`)

func wantIn(t *testing.T, document string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(layout.ReplaceAllString(document, ""), part) {
			t.Errorf("%s is not in:\n%s", part, document)
		}
	}
}

func TestWhatIsNotUsedComesBackInItsPlace(t *testing.T) {
	first := read(t, files{"alice.xml": sample(t, "profile.xml"), "service.xml": sample(t, "service.xml")}.zip(t))
	zipped := export(t, first)
	wantSame(t, read(t, string(zipped)), first)
	profile, service := unzip(t, zipped)["users/alice@example.org.xml"], unzip(t, zipped)["service-config.xml"]
	wantIn(t, profile, `user-profile-index="3" n0:batch="7"`, `<Name xml:lang="en">Day shift</Name><Status>`,
		`<display-name xml:lang="de">Alice Müller<`, `<cp:rule id="r1"><cp:actions><allow-emergency-group-call>true<`,
		`<PrivateCallList><PrivateCallURI index="1"><uri-entry>sip:bob@example.org</uri-entry><display-name>Bob &amp; crew<`,
		`</PrivateCallProSeUser></PrivateCallList><EmergencyCall>`, `<OffNetwork index="0"><User-Info-ID>A1B2C3D4E5F6<`,
		`<OnNetwork index="0"><MCPTTGroupInfo><entry><uri-entry>sip:station-4@`, `</EnterSpecificArea><ExitSpecificArea>`, `<IncludedAngle>45<`,
		`<anyExt><allow-adhoc-group-call>false<`, `<note xmlns="urn:example:vendor">Press <key>PTT</key> twice</note>`)
	wantIn(t, service, `<min-length-alias>3<`, `<time-limit>PT60S</time-limit><time-warning>PT5S<`, `<T11-end-of-RTP-dual>PT11S<`,
		`<imminent-peril-resource-priority><resource-priority-namespace>mcpttq<`, `<display-name>Alice<`, `</on-network><off-network>`)

	for name, write := range map[string]func(io.Writer, *config.Provisioning, config.Secrets) error{"out.yaml": config.WriteYAML, "out.csv": config.WriteCSV} {
		var text bytes.Buffer
		must(0, write(&text, first, config.WithSecrets))(t)
		again := unzip(t, export(t, must(config.ParseProvisioning(name, text.Bytes()))(t)))
		if !maps.Equal(again, unzip(t, zipped)) {
			t.Errorf("by way of %s: %v", name, again)
		}
	}

	// As the API changes a user.
	keys := first.Users[0].Keys().Merged(config.Keys{"may_call": "nobody", "name": nil, "max_clients": 5})
	edited := string(system.Profile(&must(config.FromEntries(config.Entry{Kind: config.KindUser, Keys: keys}))(t).Users[0]))
	wantIn(t, edited, `</uri-entry></MCPTTUserID>`, `<PrivateCallList><PrivateCallProSeUser>`, `<MaxAffiliationsN2>12<`, `authorizations>5<`)
	wantValid(t, sample(t, "profile.xml"), sample(t, "service.xml"), profile, service, edited)
}

func TestSettingsWithoutTheirRightAreKeptUnused(t *testing.T) {
	first := read(t, edit(t, sample(t, "profile.xml"), "forwarding>true", "forwarding>false", "transfer>true", "transfer>false"))
	if alice := first.Users[0]; alice.Forwarding.To != "" || !alice.MayForwardTo.Nobody() || !alice.MayTransferTo.Nobody() {
		t.Errorf("got %+v", alice)
	}
	again := string(system.Profile(&first.Users[0]))
	wantIn(t, again, "<call-forwarding-target>sip:carol@", "<AllowedMCPTTIdsForCallTransfer><entry><uri-entry>sip:bob@")
	wantSame(t, read(t, again), first)
}

func TestAProfileWithNoPasswordKeepsTheStoredLogin(t *testing.T) {
	old := &fromYAML(t, `users: [{id: sip:alice@example.org, username: a1, password: secret, sip_identity: "tel:+15555550101"}]`).Users[0]
	got := must(cms.Read("alice.xml", []byte(sample(t, "profile.xml")), func(identity.ID) *config.Profile { return old }))(t).Users[0]
	if !got.PasswordLogin || got.Login != (config.Login{Username: "a1"}) || got.SIPIdentity != old.SIPIdentity {
		t.Errorf("got %+v", got)
	}
}

func TestKeptTextThatIsNoDocumentIsNotLost(t *testing.T) {
	p := fromYAML(t, `{service: {kept_xml: "<other/>"}, users: [{id: sip:alice@example.org, password: a, kept_xml: "<b> & so"}]}`)
	wantSame(t, read(t, string(export(t, p))), p)
}
