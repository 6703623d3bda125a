package sandbox

import (
	"math/rand/v2"
	"os"
	"slices"
	"sync/atomic"
	"time"
)

// Link is what befalls a packet between two sites, in each direction.
type Link struct {
	Delay time.Duration
	Loss  float64 // The share of packets that is dropped.
}

// Cut says which packets between a site and the others are dropped, without a word to their sender.
type Cut uint32

// The cuts.
const (
	Healed     Cut = iota
	NodesOnly      // Clients still reach every node.
	Everything     // Clients reach only the nodes of their own site.
)

// maxInFlight is how many packets a device or the delay line holds. One more is dropped.
const maxInFlight = 16384

// router carries IPv4 packets between tun devices. Any goroutine may set link and cuts.
type router struct {
	devices []*os.File // By site.
	link    atomic.Pointer[Link]
	cuts    [256]atomic.Uint32
	delayed chan packet
}

type packet struct {
	octets []byte
	to     *os.File
	due    time.Time
}

// An end is the source or the destination of a packet.
type end struct {
	site   Site
	client bool
}

func endAt(address []byte) end { return end{Site(address[2]), address[3] == clientHost} }

func newRouter() *router {
	r := &router{delayed: make(chan packet, maxInFlight)}
	r.link.Store(&Link{})
	return r
}

// read routes what a device sends, until it is closed.
func (r *router) read(device *os.File) {
	const headerSize, version4 = 20, 4
	for buffer := make([]byte, 1<<16); ; {
		size, err := device.Read(buffer)
		if err != nil {
			return
		}
		if size >= headerSize && buffer[0]>>4 == version4 {
			r.route(buffer[:size], endAt(buffer[12:16]), endAt(buffer[16:20]))
		}
	}
}

func (r *router) route(octets []byte, from, to end) {
	if int(to.site) >= len(r.devices) {
		return
	}
	device := r.devices[to.site]
	if to.client {
		device = r.devices[observer]
	}
	var link Link
	if from.site != to.site && from.site != observer && to.site != observer {
		link = *r.link.Load()
		cut := Cut(max(r.cuts[from.site].Load(), r.cuts[to.site].Load()))
		if cut == Everything || cut == NodesOnly && !from.client && !to.client || rand.Float64() < link.Loss {
			return
		}
	}
	if link.Delay == 0 {
		_, _ = device.Write(octets) // A network may lose a packet.
		return
	}
	select {
	case r.delayed <- packet{slices.Clone(octets), device, time.Now().Add(link.Delay)}:
	default:
	}
}

// deliverDelayed needs only one queue, as all links have the same delay.
func (r *router) deliverDelayed() {
	for p := range r.delayed {
		time.Sleep(time.Until(p.due))
		_, _ = p.to.Write(p.octets)
	}
}
