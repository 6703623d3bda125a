package radio

import (
	"errors"
	"math"
	"math/rand/v2"
	"time"

	"keyup/actors/radio/speech"
	"keyup/media/keys"
	"keyup/media/sdp"
)

// media is a call's sockets, and what has been agreed about them.
type media struct {
	local, remote sdp.Description
	writer        sdp.Writer
	keying        string // The value of a=key-mgmt.
	keyID         keys.KeyID

	speechSocket, floorSocket *socket // Nil once closed; the second also without floor control.
	source                    speech.Source
	floorSSRC                 uint32
	talker                    *speech.Talker   // Nil until the key is known.
	listener                  *speech.Listener // The speech socket's, once it listens.
	control                   *control         // Nil in clear, and until the server's description is known.
	pinholesAt, reportAt      time.Time
	relay                     relay // The one whose floor we know.
	floorHeardAt              time.Time
}

// openMedia opens the call's sockets. If its speech is protected, it cannot connect until it has a key.
func (c *call) openMedia(payloadType uint8) error {
	var failures [3]error
	if !c.config.protects(EndToEnd) {
		failures[0] = c.useKey(nil)
	}
	c.speechSocket, failures[1] = openSocket(c.config.Bind)
	if !c.options.NoFloorControl && failures[1] == nil {
		c.floorSocket, failures[2] = openSocket(c.config.Bind)
	}
	if err := errors.Join(failures[:]...); err != nil {
		c.closeSockets()
		return err
	}
	c.source, c.floorSSRC = speech.Source{PayloadType: payloadType, SSRC: newSSRC()}, newSSRC()
	c.describeSelf()
	return nil
}

// newSSRC avoids zero, which reads as none.
func newSSRC() uint32 { return 1 + rand.N[uint32](math.MaxUint32) }

// aimAt takes the server's description.
func (c *call) aimAt(remote sdp.Description) {
	c.remote = remote
	c.speechSocket.aim(c.now, remote.Speech.RTP)
	if c.local.Floor == nil {
		return
	}
	c.floorSocket.aim(c.now, remote.Floor.Address)
	// Only the first offer may ask for the floor (TS 24.380 §14.2.5).
	c.local.Floor.ImplicitRequest, c.local.Floor.Granted = false, false
	if remote.Floor.FloorSSRC != 0 && c.control == nil {
		c.floorSSRC = remote.Floor.FloorSSRC
	}
}

func (c *call) startMedia() {
	c.openPinholes()
	c.speechSocket.listen(c.hearPacket)
}

// openPinholes lets the server through a NAT, and shows it our address there,
// though we may have nothing to say (RFC 6263 §4). Floor control ignores the
// empty receiver report.
func (c *call) openPinholes() {
	c.pinholesAt = c.now.Add(c.config.KeepAlive)
	c.speechSocket.send(c.source.Pinhole())
	if c.local.Floor != nil {
		c.transmitFloor(keys.EmptyReport(c.floorSSRC))
	}
	c.sendReport()
}

func (c *call) tendPinholes() {
	if c.due(c.pinholesAt) {
		c.openPinholes()
	}
	if c.due(c.reportAt) {
		c.sendReport()
	}
}

// stopMedia accounts for speech in both directions, and frees the sockets.
func (c *call) stopMedia() {
	c.stopTalking("the call ended")
	c.stopListening()
	c.closeSockets()
}

func (c *call) closeSockets() {
	c.speechSocket.close()
	c.floorSocket.close()
	c.speechSocket, c.floorSocket = nil, nil
}
