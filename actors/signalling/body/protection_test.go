package body

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/message"
	"keyup/config/identity"
	"keyup/media/keys"
)

func hop(id keys.KeyID, fill byte) Protection {
	key, err := keys.NewHopKey(id, bytes.Repeat([]byte{fill}, 16), make([]byte, 16))
	if err != nil {
		panic(err)
	}
	return Protection{Key: key, User: "sip:alice@example.org", Encrypt: true, Sign: true}
}

var (
	firstHop, secondHop = hop(0x20000001, 1), hop(0x20000002, 2)
	encrypting          = Protection{Key: firstHop.Key, User: firstHop.User, Encrypt: true}
	signing             = Protection{Key: firstHop.Key, User: firstHop.User, Sign: true}
)

// everything has a part of each kind. Whatever has "secret" in it is confidential, as are the coordinates.
var everything = Body{
	SDP: []byte(offer),
	Info: &Info{
		AccessToken: NewToken("secret.token"), SessionType: Private, RequestURI: "sip:secret1@example.org", CallingUser: "sip:secret2@example.org",
		CalledParty: "sip:secret&3@example.org", ClientID: "urn:secret:<ü>", Emergency: False, Alert: False,
		CallerAlias: "sip:secret4@example.org", CalledAlias: "sip:secret5@example.org", ForwardingTargetName: hostileName,
	},
	Targets:  []identity.ID{"sip:secret6@example.org", "sip:secret7@example.org"},
	Location: LocationAt(-45, -90, false),
	Presence: &Presence{Entity: "sip:secret8@example.org", ClientID: "c", Aliases: []Alias{{ID: "sip:secret9@example.org"}}},
	Settings: &Settings{"c", message.Mode_MANUAL},
	MIKEY:    []byte("\x01\x1a\x00\r\n\xff\r"),
}

func protected(p Protection, b Body) *sip.Request {
	req := carrying("", "")
	p.Write(b, req)
	return req
}

// altered replaces the first match of a pattern, which must have one.
func altered(msg *sip.Request, pattern, replacement string) *sip.Request {
	text, re := string(msg.Body()), regexp.MustCompile(pattern)
	at := re.FindStringSubmatchIndex(text)
	if at == nil {
		panic("nothing to replace: " + pattern)
	}
	return carrying(msg.ContentType().Value(), text[:at[0]]+string(re.ExpandString(nil, replacement, text, at))+text[at[1]:])
}

func expectOpened(t *testing.T, p Protection, msg sip.Message, want Body, security Security) {
	t.Helper()
	want.Security = security
	if got, err := p.Read(msg); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%v\n got %+v %+v\nwant %+v %+v", err, got, got.Info, want, want.Info)
	}
}

func TestProtectedBodiesSurvive(t *testing.T) {
	reader := Protection{Key: firstHop.Key, User: firstHop.User}
	for _, c := range []struct {
		writer Protection
		want   Security
	}{
		{Protection{}, Security{HasXML: true, Exposed: true}},
		{Protection{Encrypt: true, Sign: true}, Security{HasXML: true, Exposed: true}},
		{reader, Security{HasXML: true, Exposed: true}},
		{encrypting, Security{HasXML: true, Encrypted: true}},
		{signing, Security{HasXML: true, Exposed: true, Signed: true}},
		{firstHop, Security{HasXML: true, Encrypted: true, Signed: true}},
	} {
		msg := protected(c.writer, everything)
		expectOpened(t, reader, msg, everything, c.want)
		for _, value := range []string{"secret", "12582912", ">false<"} {
			if bytes.Contains(msg.Body(), []byte(value)) == c.want.Encrypted {
				t.Errorf("%+v: %s in\n%s", c.want, value, msg.Body())
			}
		}
	}
	for _, b := range []Body{{SDP: everything.SDP}, {MIKEY: everything.MIKEY}, {}} {
		if got, want := protected(firstHop, b).String(), written(b).String(); got != want {
			t.Errorf("with no XML to protect, wrote %s", got)
		}
		expectOpened(t, reader, written(b), b, Security{})
	}
}

func TestEachValueInClearIsExposed(t *testing.T) {
	bodies := []Body{{Targets: everything.Targets}, {Presence: &Presence{Entity: "sip:a@b"}}, {Presence: &Presence{Aliases: everything.Presence.Aliases}}}
	for field, value := range reflect.ValueOf(*everything.Info).Fields() {
		if !value.IsZero() && field.Name != "SessionType" && field.Name != "ForwardingTargetName" {
			bodies = append(bodies, Body{Info: &Info{}})
			reflect.ValueOf(bodies[len(bodies)-1].Info).Elem().FieldByIndex(field.Index).Set(value)
		}
	}
	for _, b := range bodies {
		expectOpened(t, firstHop, written(b), b, Security{HasXML: true, Exposed: true})
	}
	for _, b := range []Body{{Info: &Info{SessionType: Private}}, {Location: everything.Location}, {Settings: everything.Settings}} {
		expectOpened(t, firstHop, written(b), b, Security{HasXML: true})
	}
	half := altered(protected(encrypting, Body{Info: &Info{ClientID: "c"}}), "<mcptt-Params>", "$0<emergency-ind>true</emergency-ind>")
	expectOpened(t, firstHop, half, Body{Info: &Info{ClientID: "c", Emergency: True}}, Security{HasXML: true, Encrypted: true, Exposed: true})
}

func TestUntidyEncryption(t *testing.T) {
	b := Body{Info: &Info{RequestURI: "sip:bob@example.org"}, Targets: everything.Targets[:1]}
	for _, change := range [][2]string{
		{` type="Encrypted"`, ""},
		{`"Encrypted"`, `"encrypted"`},
		{`<KeyInfo.*</KeyInfo>`, ""},
		{`<CipherValue>....`, "$0\r\n\t "},
		{`<EncryptedData`, "<mcpttURI>sip:mallory@example.org</mcpttURI>$0"},
		{`==;alg=128-aes-gcm@[^"]*`, ";alg=128-AES-GCM@protected.example.org"},
	} {
		expectOpened(t, firstHop, altered(protected(encrypting, b), change[0], change[1]), b, Security{HasXML: true, Encrypted: true})
	}
}

func TestBadProtectionIsRefused(t *testing.T) {
	sealed, signed := protected(encrypting, everything), protected(signing, everything)
	list := protected(encrypting, Body{Targets: everything.Targets})
	stranger, sameID := firstHop, hop(firstHop.Key.ID, 3)
	stranger.User = "sip:bob@example.org"
	holding := func(content string) *sip.Request {
		return altered(sealed, "<CipherValue>[^<]*", "<CipherValue>"+toBase64(firstHop.cipher().seal([]byte(content))))
	}
	extra := "--keyup-part\r\nContent-Type: %s\r\n\r\n<a/>\r\n--keyup-part--"
	for i, c := range []struct {
		reader Protection
		msg    *sip.Request
		kind   error
		cause  string
	}{
		{Protection{}, sealed, ErrEncrypted, "no key"},
		{Protection{}, list, ErrEncrypted, "no key"},
		{secondHop, sealed, ErrEncrypted, "names key 20000001, not 20000002"},
		{secondHop, list, ErrEncrypted, "names key 20000001, not 20000002"},
		{stranger, sealed, ErrEncrypted, "for this user"},
		{sameID, list, ErrEncrypted, "for this user"},
		{firstHop, altered(sealed, "<CipherValue>", "${0}AAAA"), ErrEncrypted, "mcptt-access-token: it was altered"},
		{firstHop, altered(sealed, "<CipherValue>[^<]*", "<CipherValue>?"), ErrEncrypted, "altered"},
		{firstHop, altered(sealed, "aes128-gcm", "aes128-cbc"), ErrEncrypted, "not AES-128-GCM"},
		{firstHop, altered(list, "128-aes-gcm", "rot13"), ErrEncrypted, "rot13"},
		{firstHop, carrying(TypeInfo, edit(cleanInfo, "Normal", "Encrypted")), ErrEncrypted, "no EncryptedData"},
		{firstHop, holding("<secret"), ErrEncrypted, "not XML"},
		{firstHop, holding(`<!DOCTYPE secret>`), ErrEncrypted, "not XML"},
		{firstHop, holding("<EncryptedData/>"), ErrEncrypted, "encrypted twice"},
		{firstHop, holding(strings.Repeat("<a>", MaxDepth-1) + strings.Repeat("</a>", MaxDepth-1)), ErrTooLarge, "16 deep"},
		{firstHop, altered(sealed, "mcptt-access-token(.*?)mcptt-access-token", "alert-ind${1}alert-ind"), nil, "alert-ind: the value is not valid"},

		{Protection{}, signed, ErrIntegrity, "no key"},
		{secondHop, signed, ErrIntegrity, "names key 20000001"},
		{stranger, signed, ErrIntegrity, "for this user"},
		{sameID, signed, ErrIntegrity, "for this user"},
		{firstHop, altered(signed, "secret1", "mallory"), ErrIntegrity, TypeInfo + " part is not as it was signed"},
		{firstHop, altered(signed, "</mcpttinfo>", ""), ErrIntegrity, "not as it was signed"},
		{firstHop, altered(signed, "<DigestValue>", "$0 "), ErrIntegrity, "altered"},
		{firstHop, altered(signed, "(<SignatureValue>.{24})[^<]*", "$1"), ErrIntegrity, "altered"},
		{firstHop, altered(signed, "<SignatureValue>[^<]*", "<SignatureValue>"), ErrIntegrity, "altered"},
		{firstHop, altered(signed, "hmac-sha256", "hmac-md5"), ErrIntegrity, "not HMAC-SHA256"},
		{firstHop, altered(signed, "xml-exc-c14n", "none"), ErrIntegrity, "canonical form"},
		{firstHop, altered(signed, "<Signature .*?</Signature>", ""), ErrIntegrity, TypeInfo + " part has no signature"},
		{firstHop, altered(signed, "<Signature .*</Signature>", ""), ErrIntegrity, "no Signature"},
		{firstHop, altered(signed, "<SignedInfo.*?</SignedInfo>", ""), ErrIntegrity, "no SignedInfo"},
		{firstHop, altered(signed, "</signatures>", ""), ErrIntegrity, "EOF"},
		{firstHop, altered(signed, "Content-ID: <", "${0}x"), ErrIntegrity, "not in the body"},
		{firstHop, altered(protected(signing, invitation), "--keyup-part--", fmt.Sprintf(extra, "text/xml")), ErrIntegrity, "text/xml part has no signature"},
		{firstHop, altered(protected(signing, invitation), "--keyup-part--", fmt.Sprintf(extra, TypeSignatures)), ErrIntegrity, "two"},
		{firstHop, altered(protected(signing, invitation), "(?s)(Content-ID: <[^>]*>)(.*)--keyup-part--", "$1$2"+fmt.Sprintf(extra, TypeLocation+"\r\n$1")), ErrIntegrity, "no signature"},
		{firstHop, altered(signed, "<Signature .*?</Signature>", strings.Repeat("$0", MaxParts)), ErrTooLarge, "16 references"},
		{firstHop, altered(signed, "<SignatureMethod", strings.Repeat("<a/>", MaxSignedNodes)+"$0"), ErrTooLarge, "512 elements"},
	} {
		_, err := c.reader.Read(c.msg)
		if err == nil || !strings.Contains(err.Error(), c.cause) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%d: got %v, want an error about %s", i, err, c.cause)
		}
		for _, kind := range []error{ErrEncrypted, ErrIntegrity, ErrTooLarge} {
			if errors.Is(err, kind) != errors.Is(c.kind, kind) {
				t.Errorf("%d: %v: want the kind %v", i, err, c.kind)
			}
		}
	}
}

func TestReportIsEncryptedForEachHop(t *testing.T) {
	report := edit(cleanReport, "<CurrentCoordinate>", `<CurrentServingEcgi type="Normal"><Ecgi>secret</Ecgi></CurrentServingEcgi><CurrentCoordinate>`,
		"</Report>", `<v:room xmlns:v="urn:vendor" type="Normal">secret ü&#xD;</v:room></Report>`)
	sent := Body{Location: &message.Location{Report: []byte(report), Position: everything.Location.GetPosition()}}
	atServer, err := firstHop.Read(protected(firstHop, sent))
	if err != nil {
		t.Fatal(err)
	}
	onward := protected(secondHop, atServer)
	expectOpened(t, secondHop, onward, sent, Security{HasXML: true, Encrypted: true, Signed: true})
	if regexp.MustCompile("secret|12582912|IAAAAQ").Match(onward.Body()) {
		t.Errorf("passed on %s", onward.Body())
	}
}

func TestNoProtectedLocationFailsACall(t *testing.T) {
	call := Body{SDP: everything.SDP}
	for _, reader := range []Protection{{}, secondHop} {
		expectOpened(t, reader, protected(encrypting, Body{SDP: call.SDP, Location: everything.Location}), call, Security{HasXML: true})
	}
	for _, report := range []string{"not XML", edit(cleanReport, "</Report>", strings.Repeat("<altitude/>", 100)+"</Report>")} {
		expectOpened(t, firstHop, protected(firstHop, Body{SDP: call.SDP, Location: &message.Location{Report: []byte(report)}}), call, Security{})
	}
}

func TestProtectedXMLIsValidAgainstTheSchema(t *testing.T) {
	parts, err := partsOf(protected(encrypting, Body{Info: &fullInfo, Location: everything.Location}))
	if err != nil || len(parts) != 2 {
		t.Fatal(parts, err)
	}
	for _, part := range parts {
		if err := validate(t, part.Content); err != nil || !bytes.Contains(part.Content, []byte("CipherValue")) {
			t.Errorf("%v: %s", err, part.Content)
		}
	}
}

func TestPeek(t *testing.T) {
	request, answer := []byte("REGISTER sip:example.org SIP/2.0\r\n\r\n"), []byte("SIP/2.0 200 OK\r\n\r\n")
	both := Body{Other: []Part{{ContentType: TypeMessage, Content: request}, {ContentType: "Message/SIP", Content: answer}}}
	for msg, want := range map[*sip.Request]Envelope{
		written(Body{}):                {},
		written(both):                  {Messages: [][]byte{request, answer}},
		written(everything):            {MIKEY: everything.MIKEY},
		protected(signing, everything): {MIKEY: everything.MIKEY},
	} {
		if got, err := Peek(msg); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, %v from %s", got, err, msg.Body())
		}
	}
	twice := written(Body{Other: slices.Repeat([]Part{{ContentType: TypeMIKEY, Content: []byte("x")}}, 2)})
	if _, err := Peek(twice); err == nil {
		t.Error("chose between two MIKEY parts")
	}
}

func TestTokenNeverPrints(t *testing.T) {
	info := Info{AccessToken: NewToken("secret")}
	var out bytes.Buffer
	for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%q", "%d"} {
		fmt.Fprintf(&out, verb+verb+verb, info.AccessToken, &info, struct{ hidden Info }{info})
	}
	slog.New(slog.NewJSONHandler(&out, nil)).Info("", "token", info.AccessToken, "info", info)
	if err := json.NewEncoder(&out).Encode(info); err != nil || strings.Contains(out.String(), "secret") {
		t.Error(out.String(), err)
	}
}

func BenchmarkProtectedInvite(b *testing.B) {
	b.ReportAllocs()
	for b.Loop() {
		if _, err := firstHop.Read(protected(firstHop, invitation)); err != nil {
			b.Fatal(err)
		}
	}
}
