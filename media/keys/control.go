package keys

import (
	"encoding/binary"
	"errors"
	"slices"

	"github.com/pion/rtcp"
)

// channel is one of the two ports at which a hop's control packets arrive.
type channel uint8

const (
	floorChannel channel = iota
	reportChannel
	channels
)

const (
	// maxSources is how many SSRCs a peer may use on one channel of one hop.
	maxSources = 256
	// reportsLeave is how many of an epoch's indexes RTCP leaves to floor control, so that a flood of it cannot end the call.
	reportsLeave = IndexesPerEpoch / 2
)

var (
	errOtherSender = errors.New("keys: the packet's SSRC is not the peer's")
	errReplayed    = errors.New("keys: the packet is old, or our own")
	errSources     = errors.New("keys: the peer has used too many SSRCs")
)

// Control protects one call's floor control and RTCP on one hop. All that it sends has one SSRC
// and a rising index. One goroutine at a time may use it.
type Control struct {
	numbering *Numbering
	own, peer uint32
	// It sends with the current key, and still opens the one before.
	current, former keyedHop
	sources         [channels][]uint32
}

type keyedHop struct {
	*Hop
	key fingerprint
}

// Control returns the protection of a hop that has claimed its numbers, in this epoch or an
// earlier one. Peer, unless 0, is the only SSRC that is taken on the floor channel.
func (n *Numbering) Control(key HopKey, numbers Numbers, peer, epoch uint32) (*Control, error) {
	hop, err := key.Hop(numbers.FirstIndex, epoch)
	if err != nil {
		return nil, err
	}
	c := &Control{numbering: n, own: numbers.SSRC, peer: peer, current: keyedHop{hop, key.fingerprint()}}
	n.adopt(source{c.current.key, c.own}, hop.index)
	return c, nil
}

// Rekey sends with another key from now on. The index goes on rising.
func (c *Control) Rekey(key HopKey) error {
	hop, err := key.Hop(0, 0)
	if err != nil {
		return err
	}
	next := keyedHop{hop, key.fingerprint()}
	switch next.key {
	case c.current.key:
		return nil
	case c.former.key:
		next = c.former
	}
	next.index, next.limit = c.current.index, c.current.limit
	c.current, c.former = next, c.current
	c.numbering.adopt(source{next.key, c.own}, next.index)
	return nil
}

// SealFloor protects a datagram for the floor channel, which it gives the hop's SSRC.
func (c *Control) SealFloor(packet []byte) ([]byte, error) {
	if len(packet) < rtcpHeaderSize {
		return nil, errShort
	}
	packet = slices.Clone(packet)
	binary.BigEndian.PutUint32(packet[4:], c.own)
	return c.current.Seal(packet)
}

// SealReport protects the speech's RTCP. The nonce has the SSRC of a compound's first packet, and a
// forwarded one's is for a stranger to choose. So an empty report of our own goes in front (RFC 3550 §7.2).
func (c *Control) SealReport(packet []byte) ([]byte, error) {
	if c.current.limit-c.current.index <= reportsLeave {
		return nil, errors.New("keys: RTCP has used its share of the hop's indexes")
	}
	return c.current.Seal(append(EmptyReport(c.own), packet...))
}

// EmptyReport returns a receiver report that says nothing.
func EmptyReport(ssrc uint32) []byte {
	return binary.BigEndian.AppendUint32([]byte{0x80, byte(rtcp.TypeReceiverReport), 0, 1}, ssrc)
}

// OpenFloor returns what a datagram of the floor channel holds, if it is the peer's and new.
func (c *Control) OpenFloor(packet []byte) ([]byte, error) {
	if c.peer != 0 && SenderOf(packet) != c.peer {
		return nil, errOtherSender
	}
	return c.open(floorChannel, packet)
}

// OpenReport is the same for the speech's RTCP, whose SSRC the peer chooses. It undoes [Control.SealReport].
func (c *Control) OpenReport(packet []byte) ([]byte, error) {
	if startsWith(packet, rtcp.TypeApplicationDefined) { // A floor message, which must not be passed on.
		return nil, errReplayed
	}
	report, err := c.open(reportChannel, packet)
	if err != nil {
		return nil, err
	}
	first, rest := report[:rtcpHeaderSize], report[rtcpHeaderSize:]
	if slices.Equal(first, EmptyReport(SenderOf(first))) && startsWith(rest, rtcp.TypeSenderReport, rtcp.TypeReceiverReport) {
		return rest, nil
	}
	return report, nil
}

func startsWith(packet []byte, types ...rtcp.PacketType) bool {
	return len(packet) >= rtcpHeaderSize && slices.Contains(types, rtcp.PacketType(packet[1]))
}

func (c *Control) open(on channel, packet []byte) ([]byte, error) {
	sender := SenderOf(packet)
	known := slices.Contains(c.sources[on], sender)
	switch {
	case sender == c.own:
		return nil, errOtherSender
	case !known && len(c.sources[on]) == maxSources:
		return nil, errSources
	}
	hop := c.current
	data, err := hop.Open(packet) // It goes by the MKI.
	if err != nil && c.former.Hop != nil {
		hop = c.former
		data, err = hop.Open(packet)
	}
	if err != nil {
		return nil, err
	}
	if !known {
		c.sources[on] = append(c.sources[on], sender)
	}
	if index, _ := indexAt(packet, hopTrailer); !c.numbering.admit(source{hop.key, sender}, c.peer != 0 && sender == c.peer, on, index) {
		return nil, errReplayed
	}
	return data, nil
}
