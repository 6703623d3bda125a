package interop

import (
	"bytes"
	"encoding/binary"
	"regexp"
	"slices"
	"testing"
)

// exposure counts what an eavesdropper can read.
type exposure struct{ speech, floor, identities int }

var (
	sipStart = regexp.MustCompile(`^(SIP/2\.0 \d|[A-Z]+ \S+ SIP/2\.0\r\n)`)
	// An MCPTT ID in the info body, a target list or a PIDF document.
	clearIdentity = regexp.MustCompile(`<mcpttURI>|(uri|entity|functionalAliasID)="sip:[a-z-]+@(example\.org|fire\.example)"`)
	mediaPort     = regexp.MustCompile(`(?m)^(?:m=audio |m=application |a=rtcp:)(\d+)`)
)

// exposedIn needs no SDP, and no key's ID. A radio's frame begins with the header of
// AMR-WB in mode 2, and a count of four octets; a floor message has its name at the ninth.
func exposedIn(datagrams []datagram) (found exposure) {
	const rtpHeader, frameSize, lastOfBurst = 12, 33, 0x20
	for _, d := range datagrams {
		switch p := d.payload; {
		case sipStart.Match(p):
			if _, content, _ := bytes.Cut(p, []byte("\r\n\r\n")); clearIdentity.Match(content) {
				found.identities++
			}
		case len(p) >= 12 && string(p[8:12]) == "MCPT":
			found.floor++
		case len(p) >= rtpHeader+frameSize && binary.BigEndian.Uint32(p[rtpHeader:])&^(lastOfBurst<<16) == 0xf140_0000:
			found.speech++
		}
	}
	return found
}

// nonce is what must never repeat under AES-GCM (RFC 7714 §9.1), with the MKI for the key.
type nonce struct{ mki, ssrc, index uint32 }

// nonceOf reads an RTCP packet as SRTCP under a CSK, and reports whether it is that.
func nonceOf(p []byte) (n nonce, sealed bool) {
	const header, tag, trailer, encrypted, cskTag = 8, 16, 8, 1 << 31, 2
	if len(p) < header+tag+trailer {
		return n, false
	}
	index := binary.BigEndian.Uint32(p[len(p)-trailer:])
	n = nonce{mki: binary.BigEndian.Uint32(p[len(p)-4:]), ssrc: binary.BigEndian.Uint32(p[4:]), index: index &^ encrypted}
	return n, index&encrypted != 0 && n.mki>>28 == cskTag
}

// lastWord returns the place of the last datagram from the SIP port of the node that the demo killed.
func lastWord(t *testing.T, datagrams []datagram, output string) (last int) {
	t.Helper()
	find := func(pattern string) string {
		match := regexp.MustCompile(pattern).FindStringSubmatch(output)
		if match == nil {
			t.Fatalf("no %q in\n%s", pattern, output)
		}
		return match[1]
	}
	sipPort := find("node " + find(`kill -9 of node (\d)`) + `: process \d+, SIP at [\d.]+:(\d+)`)
	for i, d := range datagrams {
		if d.from == sipPort {
			last = i
		}
	}
	return last
}

func mediaPortsIn(d datagram) (ports []string) {
	if sipStart.Match(d.payload) {
		for _, match := range mediaPort.FindAllSubmatch(d.payload, -1) {
			ports = append(ports, string(match[1]))
		}
	}
	return ports
}

// TestTsharkDecodesTheDemo shows that the same search finds all that is in clear.
func TestCaptureOfTheProtectedDemoHoldsNothingClearAndNoNonceTwice(t *testing.T) {
	t.Parallel()
	c, output := recordDemo(t, "--nodes", "3", "alias-target")
	datagrams := c.datagrams()
	if found := exposedIn(datagrams); found != (exposure{}) {
		t.Errorf("in clear: %+v", found)
	}
	var media []string
	for _, d := range datagrams {
		media = append(media, mediaPortsIn(d)...)
	}
	death := lastWord(t, datagrams, output)

	const protectedFrame, floorMessage = 12 + 33 + 16 + 4, 204
	var frames, reports int
	// A radio keeps its port, so a key and SSRC that move to another are the dead relay's, and then its heir's.
	used, portBefore, inherited := map[nonce]bool{}, map[nonce]string{}, map[uint32]bool{}
	for i, d := range datagrams {
		p := d.payload
		switch isRTCP := len(p) >= 2 && p[1] >= 192 && p[1] <= 223; {
		case !slices.Contains(media, d.from), len(p) == 12 && !isRTCP: // The second only opens a NAT.
			continue
		case !isRTCP && len(p) == protectedFrame:
			frames++
			continue
		}
		n, sealed := nonceOf(p)
		if !sealed || used[n] {
			t.Errorf("port %s sent %x, which is not SRTCP, or repeats %+v", d.from, p, n)
		}
		used[n] = true
		switch source := (nonce{mki: n.mki, ssrc: n.ssrc}); {
		case p[1] != floorMessage:
			reports++
		case i < death:
			portBefore[source] = d.from
		case portBefore[source] != "" && portBefore[source] != d.from:
			inherited[n.mki] = true
		}
	}
	t.Logf("%d speech packets and %d of SRTCP, of which %d are reports", frames, len(used), reports)
	if frames < 200 || reports == 0 || len(inherited) != 2 {
		t.Errorf("the heir sent floor messages with the dead node's key and SSRC to %d parties; want 2, and speech and reports", len(inherited))
	}
}

func TestCaptureOfEveryFlowOfTheProtectedDemoHoldsNothingClear(t *testing.T) {
	t.Parallel()
	c, _ := recordDemo(t)
	datagrams := c.datagrams()
	if found := exposedIn(datagrams); found != (exposure{}) || len(datagrams) < 500 {
		t.Errorf("in clear, of %d datagrams: %+v", len(datagrams), found)
	}
}
