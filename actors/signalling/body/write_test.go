package body

import (
	"bytes"
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"os/exec"
	"reflect"
	"testing"

	"github.com/emiago/sipgo/sip"

	"keyup/config/identity"
	"keyup/test/tools"
)

const hostileName = "</display-name>]]><!-- &amp; \"'\r\n--keyup-part--\r\nZoë 📻"

var fullInfo = Info{
	SessionType: Private, RequestURI: "sip:bob@example.org", CallingUser: "tel:+15555550101",
	CalledParty: "sip:carol&dave's@example.org", ClientID: "urn:uuid:1", Emergency: True,
	RequestType: ForwardRequest, ResponseType: TransferResponse, ReleaseReason: CallExpiry,
	ToAlias: true, Forwarded: true, Transferred: true,
	ForwardingReason: NotAvailable, ForwardedBy: "sip:alice@example.org", ForwardingTarget: "sip:dave@example.org",
	ForwardingTargetOrig: "sip:duty-officer@example.org", ForwardingTargetName: hostileName, ForwardingSequence: 2,
	ImmediateHistory:  []Entry{{"sip:alice@example.org", hostileName}, {ID: "sip:bob@example.org"}},
	OtherHistory:      []Entry{{"sip:carol@example.org", "Carol"}},
	ForwardingOutcome: Success, TransferOutcome: Fail,
}

func written(b Body) *sip.Request {
	req := message("text/plain", "an earlier body")
	b.Write(req)
	return req
}

func TestCleanForm(t *testing.T) {
	for want, b := range map[string]Body{
		message("multipart/mixed;boundary=keyup-part", edit(cleanBody, "--b", "--keyup-part")).String(): invitation,
		message(TypeSDP, offer).String():                              {SDP: invitation.SDP},
		message(TypeInfo, cleanInfo).String():                         {Info: invitation.Info},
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
		Other: []Part{{"application/octet-stream;x=y", []byte("\r\n\x00\r")}},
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

func TestInfoIsValidAgainstTheSchema(t *testing.T) {
	schema, xmllint := tools.Shared(t, "spec/xsd/all.xsd"), tools.Need(t, "xmllint", "libxml2-utils")
	validate := func(info Info) ([]byte, error) {
		cmd := exec.CommandContext(t.Context(), xmllint, "--nonet", "--noout", "--schema", schema, "-")
		cmd.Stdin = bytes.NewReader(writeInfo(&info))
		return cmd.CombinedOutput()
	}
	for _, info := range []Info{
		{},
		fullInfo,
		{RequestType: TransferRequest, ResponseType: ForwardResponse, ReleaseReason: AdministratorAction, ForwardingReason: Immediate},
		{ReleaseReason: NotSelected, ForwardingReason: ManualInput, ForwardingTargetName: "\x00\x1b\xff\uFFFE"},
	} {
		if out, err := validate(info); err != nil {
			t.Errorf("%v: %s\n%s", err, out, writeInfo(&info))
		}
	}
	if _, err := validate(Info{ForwardingReason: "whim"}); err == nil {
		t.Error("xmllint does not check what is in anyExt")
	}
}

func BenchmarkWriteInvite(b *testing.B) {
	msg := message("", "")
	b.ReportAllocs()
	for b.Loop() {
		invitation.Write(msg)
	}
}
