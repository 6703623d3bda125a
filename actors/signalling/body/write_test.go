package body

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"os/exec"
	"reflect"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/config/identity"
	"keyup/test/tools"
)

const hostileName = "</display-name>]]><!-- &amp; \"'\r\n--keyup-part--\r\nZoë 📻"

var fullInfo = Info{
	AccessToken: NewToken("head.secret-claims.signature"), SessionType: Private, RequestURI: "sip:bob@example.org", CallingUser: "tel:+15555550101",
	CalledParty: "sip:carol&dave's@example.org", ClientID: "urn:uuid:1", Emergency: True,
	RequestType: ForwardRequest, ResponseType: TransferResponse, ReleaseReason: CallExpiry,
	ToAlias: true, Forwarded: true, Transferred: true,
	ForwardingReason: NotAvailable, ForwardedBy: "sip:alice@example.org", ForwardingTarget: "sip:dave@example.org",
	ForwardingTargetOrig: "sip:duty-officer@example.org", ForwardingTargetName: hostileName, ForwardingSequence: 2,
	ImmediateHistory:  []Entry{{"sip:alice@example.org", hostileName, 2, NotAvailable}, {ID: "sip:bob@example.org"}},
	OtherHistory:      []Entry{{"sip:carol@example.org", "Carol", 1, ManualInput}},
	ForwardingOutcome: Success, TransferOutcome: Fail, RemoteOutcome: Success,
	Alert: False, CallerAlias: "sip:driver@example.org", CalledAlias: "sip:signaller@example.org", Priority: 7,
	Announced: true, Replaces: "<a&b>@host;to-tag=1;from-tag=2",
	ForwardedByAlias: "sip:guard@example.org", ForwardingTargetIsAlias: true, ForwardingAliasName: hostileName, TargetKMS: "kms.example.org",
	SettingsOwner: "sip:erin@example.org", ForwardImmediate: True, ForwardNoAnswer: False, ForwardManualInput: True, ForwardNotAvailable: False,
	Urgency: UrgencyHigh, TimeOfRequest: time.Date(2026, 1, 31, 9, 30, 0, 0, time.UTC), NotifyRemoteUser: true,
}

func written(b Body) *sip.Request {
	req := carrying("text/plain", "an earlier body")
	b.Write(req)
	return req
}

func TestCleanForm(t *testing.T) {
	for want, b := range map[string]Body{
		carrying("multipart/mixed;boundary=keyup-part", edit(cleanBody, "--b", "--keyup-part")).String(): invitation,
		carrying(TypeSDP, offer).String():                             {SDP: invitation.SDP},
		carrying(TypeInfo, cleanInfo).String():                        {Info: invitation.Info},
		"INVITE sip:example.org SIP/2.0\r\nContent-Length: 0\r\n\r\n": {},
	} {
		if got := written(b).String(); got != want {
			t.Errorf("got:\n%s\nwant:\n%s", got, want)
		}
	}
}

func TestEveryFieldSurvives(t *testing.T) {
	for field, value := range reflect.ValueOf(fullInfo).Fields() {
		if value.IsZero() {
			t.Errorf("fullInfo lacks %s", field.Name)
		}
		var alone Info
		reflect.ValueOf(&alone).Elem().FieldByIndex(field.Index).Set(value)
		expectBody(t, field.Name, written(Body{Info: &alone}), Body{Info: &alone})
	}
}

func TestPartsCannotBreakOut(t *testing.T) {
	b := Body{
		SDP: []byte("v=0\r\n--keyup-part\r\n"), Info: &fullInfo, Targets: []identity.ID{fullInfo.CalledParty},
		Other: []Part{{"application/octet-stream;x=y", []byte("\r\n\x00\r"), "a@b"}},
	}
	msg := written(b)
	expectBody(t, "our reader", msg, b)

	_, params, err := mime.ParseMediaType(msg.ContentType().Value())
	if err != nil {
		t.Fatal(err)
	}
	parts := multipart.NewReader(bytes.NewReader(msg.Body()), params["boundary"])
	for _, want := range [][]byte{b.SDP, writeInfo(b.Info), writeTargets(b.Targets), b.Other[0].Content} {
		part, err := parts.NextPart()
		if err != nil {
			t.Fatal(err)
		}
		if got, err := io.ReadAll(part); err != nil || !bytes.Equal(got, want) {
			t.Errorf("mime/multipart read %q, %v; want %q", got, err, want)
		}
	}
	if _, err := parts.NextPart(); !errors.Is(err, io.EOF) {
		t.Errorf("after the last part: %v", err)
	}
}

// validate checks a document against the 3GPP schemas.
func validate(t *testing.T, document []byte) error {
	schema, xmllint := tools.Shared(t, "spec/xsd/all.xsd"), tools.Need(t, "xmllint", "libxml2-utils")
	cmd := exec.CommandContext(t.Context(), xmllint, "--nonet", "--noout", "--schema", schema, "-")
	cmd.Stdin = bytes.NewReader(document)
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%w: %s\n%s", err, out, document)
	}
	return nil
}

func TestInfoIsValidAgainstTheSchema(t *testing.T) {
	for _, info := range []Info{
		{},
		fullInfo,
		{RequestType: TransferRequest, ResponseType: ForwardResponse, ReleaseReason: AdministratorAction, ForwardingReason: Immediate},
		{ReleaseReason: NotSelected, ForwardingReason: ManualInput, ForwardingTargetName: "\x00\x1b\xff\uFFFE"},
		{RequestType: CallBackRequest, ResponseType: CallBackResponse, Urgency: UrgencyLow, Emergency: False},
		{RequestType: CallBackCancelRequest, ResponseType: CallBackCancelResponse, Urgency: UrgencyNormal},
		{RequestType: RemoteCallRequest, ResponseType: RemoteCallResponse, RemoteOutcome: Fail},
		{RequestType: ForwardSettingsRequest},
		{RequestType: ForwardSettingsResponse},
		{RequestType: AliasStatusRequest, SessionType: FirstToAnswer},
	} {
		if err := validate(t, writeInfo(&info)); err != nil {
			t.Error(err)
		}
	}
	if validate(t, writeInfo(&Info{ForwardingReason: "whim"})) == nil {
		t.Error("xmllint does not check what is in anyExt")
	}
}

func BenchmarkWriteInvite(b *testing.B) {
	msg := carrying("", "")
	b.ReportAllocs()
	for b.Loop() {
		invitation.Write(msg)
	}
}
