package demo

import "sync/atomic"

// Fault is harm done on purpose to one frame, to show that the demo notices.
type Fault string

// The faults.
const (
	NoFault Fault = "none"
	Lose    Fault = "lose"
	Alter   Fault = "alter"
)

// harmedFrame is the one of each radio's frames that a fault strikes.
const harmedFrame = 10

func (f Fault) tamper() func([]byte) []byte {
	var sent atomic.Int64
	return func(packet []byte) []byte {
		switch {
		case sent.Add(1) != harmedFrame:
		case f == Lose:
			return nil
		case f == Alter:
			packet[len(packet)/2] ^= 1
		}
		return packet
	}
}
