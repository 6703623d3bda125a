package radio_test

import (
	"net"
	"net/netip"
	"sync"
	"testing"
	"time"

	"keyup/actors/radio"
	"keyup/test/rig"
)

// link lies between one radio and the node, as a NAT and a poor network do. It
// can hold up or change what the node sends, and add to it.
type link struct {
	conn *net.UDPConn

	mu         sync.Mutex
	radio      netip.AddrPort
	rule       func(message string) (deliver []string)
	keepAlives int
}

func listen(t *testing.T) *net.UDPConn {
	t.Helper()
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

func addressOf(conn *net.UDPConn) netip.AddrPort { return conn.LocalAddr().(*net.UDPAddr).AddrPort() }

func read(t *testing.T, conn *net.UDPConn) []byte {
	t.Helper()
	buffer := make([]byte, 4096)
	_ = conn.SetReadDeadline(time.Now().Add(rig.Patience))
	size, err := conn.Read(buffer)
	if err != nil {
		t.Fatal(err)
	}
	return buffer[:size]
}

func (w *world) link() *link {
	l := &link{conn: listen(w.t)}
	go func() {
		buffer := make([]byte, 1<<16)
		for {
			size, from, err := l.conn.ReadFromUDPAddrPort(buffer)
			if err != nil {
				return
			}
			l.pass(string(buffer[:size]), from, w.server())
		}
	}()
	return l
}

func (l *link) pass(message string, from, node netip.AddrPort) {
	l.mu.Lock()
	defer l.mu.Unlock()
	to, messages := l.radio, []string{message}
	if from != node {
		l.radio, to = from, node
		if message == "\r\n\r\n" {
			l.keepAlives++
		}
	} else if l.rule != nil {
		messages = l.rule(message)
	}
	for _, m := range messages {
		_, _ = l.conn.WriteToUDPAddrPort([]byte(m), to)
	}
}

func (l *link) through(c *radio.Config) { c.Server = addressOf(l.conn) }

func (l *link) apply(rule func(message string) []string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.rule = rule
}

func (l *link) toRadio(message string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	_, _ = l.conn.WriteToUDPAddrPort([]byte(message), l.radio)
}

// hold keeps back the messages that have all the texts. Release waits for one,
// and lets it and any later ones through.
func (l *link) hold(parts ...string) (release func()) {
	held := make(chan string, 1)
	l.apply(func(message string) []string {
		if !hasAll(message, parts...) {
			return []string{message}
		}
		select {
		case held <- message:
		default:
		}
		return nil
	})
	return func() {
		message := <-held
		l.apply(nil)
		l.toRadio(message)
	}
}
