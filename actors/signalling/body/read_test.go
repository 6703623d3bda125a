package body

import (
	"errors"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"keyup/actors/message"
	"keyup/config/identity"
	"keyup/test/tools"
)

const (
	offer       = "v=0\r\nm=audio 20000 RTP/AVP 96\r\n"
	declaration = `<?xml version="1.0" encoding="UTF-8"?>`
	cleanInfo   = declaration + `<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>` +
		`<session-type>private</session-type>` +
		`<mcptt-request-uri type="Normal"><mcpttURI>sip:bob@example.org</mcpttURI></mcptt-request-uri>` +
		`<anyExt><call-forwarding-ind>true</call-forwarding-ind>` +
		`<forwarding-other-list><entry><uri-entry>sip:carol@example.org</uri-entry><display-name>Carol Müller</display-name></entry></forwarding-other-list>` +
		`</anyExt></mcptt-Params></mcpttinfo>`
	cleanList = declaration + `<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list><entry uri="sip:bob@example.org"/></list></resource-lists>`
	mixed     = "multipart/mixed;boundary=b"
	sdpPart   = "--b\r\nContent-Type: application/sdp\r\n\r\n" + offer + "\r\n"
	infoPart  = "--b\r\nContent-Type: application/vnd.3gpp.mcptt-info+xml\r\n\r\n" + cleanInfo + "\r\n"
	listPart  = "--b\r\nContent-Type: application/resource-lists+xml\r\n\r\n" + cleanList + "\r\n"
	cleanBody = sdpPart + infoPart + listPart + "--b--\r\n"
)

var invitation = Body{
	SDP: []byte(offer),
	Info: &Info{
		SessionType: Private, RequestURI: "sip:bob@example.org", Forwarded: true,
		OtherHistory: []Entry{{ID: "sip:carol@example.org", Name: "Carol Müller"}},
	},
	Targets: []identity.ID{"sip:bob@example.org"},
}

func carrying(contentType, content string) *sip.Request {
	req := sip.NewRequest(sip.INVITE, sip.Uri{Host: "example.org"})
	req.AppendHeader(new(sip.ContentTypeHeader(contentType)))
	req.SetBody([]byte(content))
	return req
}

// edit makes replacements throughout, each of which must apply.
func edit(text string, oldNew ...string) string {
	for i := 0; i < len(oldNew); i += 2 {
		if !strings.Contains(text, oldNew[i]) {
			panic("nothing to replace: " + oldNew[i])
		}
		text = strings.ReplaceAll(text, oldNew[i], oldNew[i+1])
	}
	return text
}

func encoded(charset encoding.Encoding, text string) string {
	out, err := charset.NewEncoder().String(text)
	if err != nil {
		panic(err)
	}
	return out
}

func expectBody(t *testing.T, name string, msg sip.Message, want Body) {
	t.Helper()
	got, err := Read(msg)
	got.Security, want.Security = Security{}, Security{}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%s: %v\n got %+v %+v\nwant %+v %+v", name, err, got, got.Info, want, want.Info)
	}
}

var untidyMultiparts = map[string][2]string{
	"clean":                 {mixed, cleanBody},
	"another order":         {mixed, listPart + infoPart + sdpPart + "--b--"},
	"preamble and epilogue": {mixed, "\r\nA MIME body.\r\n" + cleanBody + "--b\r\nThe end."},
	"quoted boundary":       {`Multipart/Mixed ; charset=x; Boundary = "b"`, cleanBody},
	"boundary with =":       {"multipart/related;boundary=--=_b", edit(cleanBody, "--b", "----=_b")},
	"padded delimiters":     {mixed, edit(cleanBody, "--b\r", "--b \t\r")},
	"unfinished delimiter":  {mixed, edit(cleanBody, "--b--", "--b")},
	"letter case":           {mixed, edit(cleanBody, "Content-Type: application", "content-type:APPLICATION")},
	"compact name":          {mixed, edit(cleanBody, "Content-Type:", "c:")},
	"folded header":         {mixed, edit(cleanBody, "Content-Type: ", "Content-Type:\r\n\t")},
	"more headers":          {mixed, edit(cleanBody, "--b\r\n", "--b\r\nContent-Length:  1\r\nContent-Disposition: recipient-list\r\nContent-Transfer-Encoding: Binary\r\n")},
	"bare LF":               {mixed, edit(cleanBody, "\r\n", "\n", edit(offer, "\r\n", "\n"), offer)},
	"empty part":            {mixed, "--b\r\n" + cleanBody},
	"base64":                {mixed, edit(cleanBody, "\r\n"+offer, "Content-Transfer-Encoding: base64\r\n\r\ndj0wDQptPWF1ZGlvIDIwMDAw\r\nIFJUUC9BVlAgOTYNCg==")},
	"nested": {"multipart/mixed;boundary=bb",
		"--bb\r\nContent-Type: " + mixed + "\r\n\r\n" + cleanBody + "--bb--"},
}

func TestUntidyMultiparts(t *testing.T) {
	for name, c := range untidyMultiparts {
		expectBody(t, name, carrying(c[0], c[1]), invitation)
	}
}

var untidyInfos = map[string]string{
	"clean":             cleanInfo,
	"no declaration":    edit(cleanInfo, declaration, ""),
	"no namespace":      edit(cleanInfo, ` xmlns="urn:3gpp:ns:mcpttInfo:1.0"`, ""),
	"mistyped space":    edit(cleanInfo, "mcpttInfo:1.0", "mcpttinfo:1.0"),
	"prefix":            edit(cleanInfo, declaration, "", "<", "<m:", "<m:/", "</m:", "xmlns=", "xmlns:m="),
	"indented":          "\r\n " + edit(cleanInfo, "><", ">\r\n\t<", ">true<", "> true\n<", ">sip:", "> sip:"),
	"bare text":         edit(cleanInfo, "<mcpttURI>", "", "</mcpttURI>", "", ` type="Normal"`, ""),
	"mcpttString":       edit(cleanInfo, "mcpttURI", "mcpttString"),
	"needless wrapper":  edit(cleanInfo, ">true<", "><mcpttBoolean>1</mcpttBoolean><"),
	"letter case":       edit(cleanInfo, ">true<", ">True<", ">private<", ">Private<", "bob@example", "bob@EXAMPLE"),
	"CDATA and comment": edit(cleanInfo, ">private<", "><![CDATA[pri]]><!-- x -->v&#97;te<"),
	"no anyExt":         edit(cleanInfo, "<anyExt>", "", "</anyExt>", ""),
	"anyExt of root":    edit(cleanInfo, "</mcptt-Params>", "", "<anyExt>", "</mcptt-Params><anyExt>"),
	"empty and false":   edit(cleanInfo, "<anyExt>", "<mcptt-client-id/><emergency-ind/><call-transfer-ind>0</call-transfer-ind><anyExt>"),
	"unknown elements":  edit(cleanInfo, "<anyExt>", `<new><session-type>chat</session-type></new><session-type xmlns="urn:vendor">x</session-type><anyExt>`),
	"final NUL":         cleanInfo + "\x00",
	"UTF-8 mark":        "\uFEFF" + cleanInfo,
	"UTF-16LE":          encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), edit(cleanInfo, "UTF-8", "UTF-16")),
	"UTF-16BE, no mark": encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), cleanInfo),
	"UTF-16 in name":    edit(cleanInfo, "UTF-8", "utf-16"),
	"ISO-8859-1":        encoded(charmap.ISO8859_1, edit(cleanInfo, `="UTF-8"`, ` = 'ISO-8859-1'`)),
}

func TestUntidyInfo(t *testing.T) {
	want := Body{Info: invitation.Info}
	for name, text := range untidyInfos {
		expectBody(t, name, carrying(TypeInfo, text), want)
	}
	latin := encoded(charmap.ISO8859_1, edit(cleanInfo, declaration, ""))
	expectBody(t, "charset parameter", carrying(TypeInfo+"; charset=iso-8859-1", latin), want)
}

func TestUntidyServiceElements(t *testing.T) {
	noon := time.Date(2026, 1, 31, 12, 0, 0, 0, time.UTC)
	for element, want := range map[string]Info{
		"<emergency-ind> 0 </emergency-ind>":                                            {Emergency: False},
		"<forward-immediate>1</forward-immediate>":                                      {ForwardImmediate: True},
		"<functional-alias-URI>sip:duty@example.org</functional-alias-URI>":             {CallerAlias: "sip:duty@example.org"},
		"<PrivateCallKMSURI>kms.example.org</PrivateCallKMSURI>":                        {TargetKMS: "kms.example.org"},
		"<PrivateCallKMSURI><uri-entry>kms.example.org</uri-entry></PrivateCallKMSURI>": {TargetKMS: "kms.example.org"},
		"<urgency-ind>High</urgency-ind>":                                               {Urgency: UrgencyHigh},
		"<time-of-request>2026-01-31T12:00:00</time-of-request>":                        {TimeOfRequest: noon},
		"<time-of-request>2026-01-31T13:00:00.25+01:00</time-of-request>":               {TimeOfRequest: noon},
	} {
		expectBody(t, element, carrying(TypeInfo, "<mcpttinfo>"+element+"</mcpttinfo>"), Body{Info: &want})
	}
}

func TestTargets(t *testing.T) {
	nested := `<r:resource-lists xmlns:r="urn:ietf:params:xml:ns:resource-lists" xmlns:c="urn:c"><r:list name="x">` +
		`<r:entry c:uri="x" uri=" sip:bob@example.org;user=phone"><r:display-name>Bob</r:display-name></r:entry>` +
		`<r:list><r:entry uri="tel:+1-555-555-0102"/></r:list></r:list></r:resource-lists>`
	expectBody(t, "nested", carrying(TypeTargets, nested), Body{Targets: []identity.ID{"sip:bob@example.org", "tel:+15555550102"}})
	expectBody(t, "empty", carrying(TypeTargets, "<resource-lists/>"), Body{Targets: []identity.ID{}})
}

func TestOtherBodies(t *testing.T) {
	expectBody(t, "none", sip.NewResponse(200, "OK"), Body{})
	expectBody(t, "stray line end", carrying("", "\r\n"), Body{})
	expectBody(t, "bare SDP", carrying("Application/SDP", offer), Body{SDP: []byte(offer)})
	expectBody(t, "part with no type", carrying(mixed, "--b\r\n\r\n--bb\r\n--b--"), Body{Other: []Part{{ContentType: "text/plain", Content: []byte("--bb")}}})
}

func TestRefusals(t *testing.T) {
	gzipped := carrying(TypeSDP, offer)
	gzipped.AppendHeader(sip.NewHeader("Content-Encoding", "gzip"))
	info := func(oldNew ...string) sip.Message { return carrying(TypeInfo, edit(cleanInfo, oldNew...)) }
	for _, c := range []struct {
		msg   sip.Message
		kind  error // Nil for a malformed body.
		cause string
	}{
		{carrying("text/html", "x"), ErrUnsupportedType, "text/html"},
		{gzipped, ErrUnsupportedType, "gzip"},
		{info("UTF-8", "EBCDIC"), ErrUnsupportedType, "EBCDIC"},
		{carrying(mixed, edit(cleanBody, "sdp\r\n", "sdp\r\nContent-Encoding: gzip\r\n")), ErrUnsupportedType, "gzip"},
		{info("Normal", "Encrypted"), ErrEncrypted, "no key"},
		{carrying(mixed, strings.Repeat("--b\r\n\r\nx\r\n", MaxParts+1)+"--b--"), ErrTooLarge, "16 parts"},
		{info("<anyExt>", strings.Repeat("<x>", MaxDepth)), ErrTooLarge, "16 deep"},
		{info("<entry>", strings.Repeat("<entry>sip:a@b</entry>", MaxEntries)+"<entry>"), ErrTooLarge, "64 entries"},
		{carrying(TypeTargets, edit(cleanList, "<list>", "<list>"+strings.Repeat(`<entry uri="sip:a@b"/>`, MaxEntries))), ErrTooLarge, "64 entries"},
		{carrying("", offer), nil, "no Content-Type"},
		{carrying("multipart/mixed", cleanBody), nil, "no boundary"},
		{carrying("multipart/mixed;boundary=c", cleanBody), nil, `boundary "c"`},
		{carrying(mixed, sdpPart+infoPart), nil, "closing boundary"},
		{carrying(mixed, edit(cleanBody, "sdp\r\n\r\n", "sdp\r\n")), nil, "no empty line"},
		{carrying(mixed, sdpPart+cleanBody), nil, "two application/sdp parts"},
		{carrying(mixed, infoPart+cleanBody), nil, "two application/vnd.3gpp.mcptt-info+xml parts"},
		{carrying(TypeInfo, cleanList), nil, `root element is "resource-lists"`},
		{carrying(TypeInfo, "text"), nil, "no root element"},
		{info("</mcpttinfo>", ""), nil, "unexpected EOF"},
		{info("ü", "\xfc"), nil, "invalid UTF-8"},
		{info(declaration, `<!DOCTYPE x [<!ENTITY e "private">]>`, ">private<", ">&e;<"), nil, "DOCTYPE"},
		{info(">true<", ">maybe<"), nil, `call-forwarding-ind: "maybe"`},
		{info("sip:bob@example.org", "bob"), nil, `mcptt-request-uri: "bob"`},
		{info("<anyExt>", "<anyExt><mcptt-request-uri>sip:dave@example.org</mcptt-request-uri>"), nil, "twice"},
		{info("<anyExt>", "<anyExt><forwarding-sequence-number>-1</forwarding-sequence-number>"), nil, "not a count"},
		{info("<anyExt>", "<anyExt><transfer-call-outcome>so-so</transfer-call-outcome>"), nil, "not success or fail"},
		{info("<anyExt>", "<emergency-ind>false</emergency-ind><emergency-ind>true</emergency-ind><anyExt>"), nil, "twice"},
		{info("<anyExt>", "<anyExt><user-requested-priority>high</user-requested-priority>"), nil, "not a count"},
		{info("<anyExt>", "<anyExt><urgency-ind>now</urgency-ind>"), nil, "not low, normal or high"},
		{info("<anyExt>", "<anyExt><time-of-request>9999-01-01T00:00:00Z</time-of-request>"), nil, "not a time"},
		{info("<anyExt>", "<anyExt><replaces-header-value>a;to-tag=b;from-tag=c&#13;&#10;Via: x</replaces-header-value>"), nil, "Replaces"},
		{info("<anyExt>", "<anyExt><replaces-header-value>"+strings.Repeat("a", 512)+";to-tag=b;from-tag=c</replaces-header-value>"), nil, "512 octets"},
		{carrying(TypePresence, edit(cleanPresence, "<status>", "<status>"+strings.Repeat(`<fa:functionalAlias functionalAliasID="sip:a@b"/>`, MaxEntries))), ErrTooLarge, "64 entries"},
		{carrying(TypePresence, edit(cleanPresence, "sip:duty@example.org", "duty")), nil, `functionalAlias: "duty"`},
		{carrying(TypePresence, edit(cleanPresence, "sip:alice@example.org", "alice")), nil, `entity: "alice"`},
		{carrying(TypePresence, edit(cleanPresence, ">p1<", ">"+strings.Repeat("p", MaxPublicationID+1)+"<")), nil, "p-id-fa: it is longer"},
		{carrying(TypeSettings, edit(cleanSettings, "automatic", "never")), nil, "not automatic or manual"},
		{carrying(TypeTargets, edit(cleanList, "uri=", "url=")), nil, "not an MCPTT ID"},
	} {
		_, err := Read(c.msg)
		if err == nil || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("got %v, want an error about %s", err, c.cause)
		}
		for _, kind := range []error{ErrUnsupportedType, ErrEncrypted, ErrIntegrity, ErrTooLarge} {
			if errors.Is(err, kind) != errors.Is(c.kind, kind) {
				t.Errorf("%v: want the kind %v", err, c.kind)
			}
		}
	}
}

func TestOtherClientsBodies(t *testing.T) {
	const client = "urn:uuid:00000000-0000-4000-8000-00000000000a"
	for file, want := range map[string]struct {
		info     *Info
		targets  []identity.ID
		sdpEnd   string
		other    string
		presence *Presence
		settings *Settings
	}{
		"invite-floor-ssrc": {info: &Info{SessionType: Private, ClientID: client}, targets: []identity.ID{"sip:bob.mcptt@example.org"}, sdpEnd: "=3166165441\r\n"},
		"invite-tel-target": {info: &Info{SessionType: Private}, targets: []identity.ID{"tel:+15555550102"}, sdpEnd: "mc_priority=5"},
		"publish-alias": {info: &Info{RequestURI: "sip:alice.mcptt@example.org"}, presence: &Presence{
			Entity: "sip:alice.mcptt@example.org", ClientID: client, Publication: "p1", Aliases: []Alias{{ID: "sip:duty-officer@example.org"}}, TakeOver: true,
		}},
		"publish-authorisation": {info: &Info{AccessToken: NewToken("TOKEN"), ClientID: client}, settings: &Settings{client, message.Mode_AUTOMATIC}},
		"register-third-party":  {other: TypeMessage},
		"register-invalid-host": {},
	} {
		sample, err := os.ReadFile(tools.Shared(t, "samples/"+file+".sip"))
		if err != nil {
			t.Fatal(err)
		}
		msg, err := sip.ParseMessage(sample)
		if err != nil {
			t.Fatal(err)
		}
		got, err := Read(msg)
		var other string
		for _, part := range got.Other {
			other += part.MediaType()
		}
		if err != nil || !reflect.DeepEqual(got.Info, want.info) || !reflect.DeepEqual(got.Targets, want.targets) ||
			!reflect.DeepEqual(got.Presence, want.presence) || !reflect.DeepEqual(got.Settings, want.settings) ||
			!strings.HasSuffix(string(got.SDP), want.sdpEnd) || other != want.other {
			t.Errorf("%s: got %+v %+v, %v", file, got, got.Info, err)
		}
	}
}

func BenchmarkReadInvite(b *testing.B) {
	msg := carrying(mixed, cleanBody)
	b.ReportAllocs()
	for b.Loop() {
		if _, err := Read(msg); err != nil {
			b.Fatal(err)
		}
	}
}
