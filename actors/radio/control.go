package radio

import (
	"fmt"
	"sync"
	"time"

	"github.com/pion/rtcp"

	"keyup/media/keys"
	"keyup/media/sdp"
)

// reportInterval is the least that RFC 3550 §6.2 recommends.
const reportInterval = 5 * time.Second

// ControlCounts says what has come on a call's protected floor and RTCP channels.
type ControlCounts struct {
	Floor, Reports int // The packets that were authentic and new.
	Refused        int // Those that were forged, replayed or in clear.
}

// control protects a call's floor control and RTCP as SRTCP (TS 33.180 §9.4.6). One lasts
// through the call's take-overs, so its index only rises. The actor and the socket readers share it.
type control struct {
	mu     sync.Mutex
	srtcp  *keys.Control
	counts ControlCounts
}

// startControl follows the server's first description, which may name our SSRC as ours has named its.
// The radio's numbering keeps apart the nonces of all the calls under its one key.
func (c *call) startControl(remote sdp.Description) error {
	if !c.config.protects(Control) {
		return nil
	}
	var ours, theirs uint32
	if c.local.Floor != nil {
		ours, theirs = remote.Floor.FloorSSRC, c.local.Floor.FloorSSRC
	}
	numbers := c.numbering.Claim(c.hop.Key, ours)
	srtcp, err := c.numbering.Control(c.hop.Key, numbers, theirs, 0)
	if err != nil {
		return err
	}
	c.control, c.floorSSRC = &control{srtcp: srtcp}, numbers.SSRC
	return nil
}

// transmitFloor sends a floor message or a keep-alive. Each is sealed afresh, as a copy would be a replay.
func (c *call) transmitFloor(packet []byte) {
	if c.control != nil {
		packet = c.seal((*keys.Control).SealFloor, packet)
	}
	if packet != nil {
		c.floorSocket.send(packet)
	}
}

// sendReport sends the speech's RTCP, which also holds a NAT open. In clear the radio sends none.
func (c *call) sendReport() {
	if c.control == nil {
		return
	}
	c.reportAt = c.now.Add(min(reportInterval, c.config.KeepAlive))
	report, _ := rtcp.Marshal([]rtcp.Packet{ // It fails only for too long a name.
		&rtcp.ReceiverReport{SSRC: c.source.SSRC},
		rtcp.NewCNAMESourceDescription(c.source.SSRC, c.cname()),
	})
	to := c.remote.Speech.RTCP
	if c.remote.Speech.RTCPMux {
		to = c.remote.Speech.RTP
	}
	if packet := c.seal((*keys.Control).SealReport, report); packet != nil {
		c.speechSocket.sendTo(to, packet)
	}
}

func (c *call) cname() string { return fmt.Sprintf("%08x", c.writer.Origin.SessionID) }

// seal returns nil if the hop has no index left.
func (c *call) seal(how func(*keys.Control, []byte) ([]byte, error), packet []byte) []byte {
	c.control.mu.Lock()
	defer c.control.mu.Unlock()
	sealed, err := how(c.control.srtcp, packet)
	if err != nil {
		c.config.Log.Debug("control packet not sent", "user", c.config.User, "error", err)
		return nil
	}
	return sealed
}

// openFloor leaves a packet as it is if there is no protection.
func (c *control) openFloor(packet []byte) (_ []byte, authentic bool) {
	if c == nil {
		return packet, true
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	packet, err := c.srtcp.OpenFloor(packet)
	c.count(&c.counts.Floor, err)
	return packet, err == nil
}

func (c *control) openReport(packet []byte) {
	if c == nil {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	_, err := c.srtcp.OpenReport(packet)
	c.count(&c.counts.Reports, err)
}

func (c *control) count(good *int, err error) {
	if err != nil {
		good = &c.counts.Refused
	}
	*good++
}

func (c *control) tally() ControlCounts {
	if c == nil {
		return ControlCounts{}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.counts
}

// controlHint names the likely cause of a silent floor. A server expects SRTCP of any client with a CSK.
func (c *call) controlHint() string {
	return when(c.config.protects(CSK) && !c.config.protects(Control), ": a radio with a CSK can do without control only if the server has protection.control: off")
}
