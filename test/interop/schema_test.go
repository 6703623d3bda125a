package interop

import (
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"net/mail"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"keyup/test/rig"
	"keyup/test/tools"
)

// validXML is [validBodies] for what the runs received.
func validXML(t *testing.T, runs []*sipp, kinds ...string) {
	var messages []string
	for _, run := range runs {
		messages = append(messages, run.received()...)
	}
	validBodies(t, messages, kinds...)
}

// validBodies checks every XML body of the messages against the 3GPP schemas.
// Each of kinds, such as a request-type, must be the name or value of an element in one of them.
func validBodies(t *testing.T, messages []string, kinds ...string) {
	t.Run("schema", func(t *testing.T) {
		xmllint := tools.Need(t, "xmllint", "libxml2-utils")
		schema := tools.Shared(t, "spec/xsd/all.xsd")
		var bodies []string
		for _, message := range messages {
			bodies = append(bodies, xmlBodies(t, message)...)
		}
		for _, kind := range kinds {
			if !slices.ContainsFunc(bodies, regexp.MustCompile(`[>/]`+regexp.QuoteMeta(kind)+`[<>]`).MatchString) {
				t.Errorf("none of the %d XML bodies has %q", len(bodies), kind)
			}
		}
		for _, body := range bodies {
			arguments := []string{"--noout", "--nonet", rig.File(t, "body.xml", body)}
			if !ietfRoot.MatchString(body) {
				arguments = append(arguments, "--schema", schema)
			}
			// A prefix that is not declared is reported, but leaves the exit status 0.
			if report, err := exec.Command(xmllint, arguments...).CombinedOutput(); err != nil || strings.Contains(string(report), "error") {
				t.Errorf("%v\n%s\n%s", err, report, body)
			}
		}
	})
}

// ietfRoot matches the documents of RFC 4826 and RFC 3863, which the schemas leave out. They need only be well formed.
var ietfRoot = regexp.MustCompile(`<(resource-lists|presence) xmlns="urn:ietf:params:xml:ns:(resource-lists|pidf)"`)

var receivedMark = regexp.MustCompile(`message received \[(\d+)\] bytes :\n\n`)

// received returns the messages that the server sent, from SIPp's message log.
func (s *sipp) received() (messages []string) {
	log := s.read("messages")
	for _, at := range receivedMark.FindAllStringSubmatchIndex(log, -1) {
		size, _ := strconv.Atoi(log[at[2]:at[3]]) // The pattern admits only digits.
		if message := log[at[1]:]; size <= len(message) && strings.Contains(message[:size], "SIP/2.0") {
			messages = append(messages, message[:size])
		}
	}
	return messages
}

func xmlBodies(t *testing.T, message string) []string {
	_, afterStartLine, _ := strings.Cut(message, "\r\n")
	parsed, err := mail.ReadMessage(strings.NewReader(afterStartLine))
	if err != nil {
		t.Fatalf("%v\n%s", err, message)
	}
	return xmlParts(t, parsed.Header.Get("Content-Type"), parsed.Body)
}

func xmlParts(t *testing.T, contentType string, body io.Reader) (parts []string) {
	if contentType == "" {
		return nil
	}
	mediaType, parameters, err := mime.ParseMediaType(contentType)
	if err != nil {
		t.Fatal(err)
	}
	if strings.HasSuffix(mediaType, "xml") {
		text, err := io.ReadAll(body)
		if err != nil {
			t.Fatal(err)
		}
		return []string{string(text)}
	}
	for reader := multipart.NewReader(body, parameters["boundary"]); mediaType == "multipart/mixed"; {
		part, err := reader.NextPart()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			t.Fatal(err)
		}
		parts = append(parts, xmlParts(t, part.Header.Get("Content-Type"), part)...)
	}
	return parts
}
