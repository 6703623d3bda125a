package interop

import (
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"strings"
	"testing"
)

// partsOf splits a body with the standard library's reader, and returns the parts by type.
func partsOf(t *testing.T, m message) map[string]string {
	t.Helper()
	_, parameters, err := mime.ParseMediaType(m.header.Get("Content-Type"))
	if err != nil {
		t.Fatal(err)
	}
	parts := map[string]string{}
	for reader := multipart.NewReader(strings.NewReader(m.body), parameters["boundary"]); ; {
		part, err := reader.NextRawPart()
		if errors.Is(err, io.EOF) {
			return parts
		} else if err != nil {
			t.Fatal(err)
		}
		content, err := io.ReadAll(part)
		if err != nil {
			t.Fatal(err)
		}
		parts[part.Header.Get("Content-Type")] += string(content)
	}
}

// The server writes its own SDP and information. The location goes on octet for octet, and so
// does a part that it does not know, unless the callee would take that for the server's word.
func TestFaultRewritingTheSDPLosesOtherParts(t *testing.T) {
	t.Parallel()
	const locationType = "application/vnd.3gpp.mcptt-location-info+xml"
	server := serve(t, toleratedUsers)
	caller, callee := loggedIn(t, server, "alice", tcp, asItCame), loggedIn(t, server, "bob", tcp, asItCame)
	report := func(text string) string {
		return `<location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0"><Report ReportType='Emergency'><TriggerId>` + text + "</TriggerId></Report></location-info>"
	}
	plain, _ := callOnce(caller, callee, cleanInvite)
	want := partsOf(t, plain)
	for kind, location := range map[string]string{
		"like SDP":          report("\r\nc=IN IP4 192.0.2.1\r\nm=audio 15070 RTP/AVP 96\r\n"),
		"like our boundary": report("\r\n--keyup-part\r\nContent-Type: application/sdp\r\n\r\nv=0\r\n--keyup-part--\r\n"),
		"like the caller's": report("\r\n--parts\r\n --part\r\n--part-\r\n"),
		"not ASCII":         "\uFEFF" + report("Zürich 東京 📻 &#xD; %s $1"),
		"line ends":         "\r\n" + report("\n\r\r\n\n") + "\r\n\r\n \t\r",
		"not text":          "\x00\xff\xfe\r\n\x00\x80",
	} {
		offer, _ := callOnce(caller, callee, edited(cleanInvite, sdpPart,
			"--part\r\nContent-Type: application/vnd.3gpp.mcptt-regroup+xml\r\n\r\n<a/>\r\n"+
				"--part\r\nContent-Type: application/vnd.vendor;v=1\r\n\r\n"+location+"\r\n--part\r\nContent-Type: "+locationType+"\r\n\r\n"+location+"\r\n"+sdpPart))
		got := partsOf(t, offer)
		for _, mediaType := range []string{locationType, "application/vnd.vendor;v=1"} {
			if got[mediaType] != location {
				t.Errorf("%s: %s became %q", kind, mediaType, got[mediaType])
			}
		}
		if sdp := got["application/sdp"]; !strings.Contains(sdp, "c=IN IP4 "+server.SIP.Addr().String()+"\r") || strings.Contains(sdp, " 15070 RTP") {
			t.Errorf("%s: the SDP does not name the relay:\n%s", kind, sdp)
		}
		for mediaType, content := range want {
			if ownToEachCall.ReplaceAllString(got[mediaType], "") != ownToEachCall.ReplaceAllString(content, "") {
				t.Errorf("%s: %s became\n%s", kind, mediaType, got[mediaType])
			}
		}
		if len(got) != len(want)+2 {
			t.Errorf("%s: the parts are %q", kind, got)
		}
	}
}
