package interop

import (
	"bufio"
	"encoding/hex"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"keyup/test/rig"
	"keyup/test/tools"
)

// A capture is the traffic of one loopback address.
type capture struct {
	t            *testing.T
	tshark, file string
	// options tell tshark what the ports are for.
	options, ports []string
	// opaque matches the packets that tshark could read only with a key.
	opaque string
}

// record captures the UDP traffic of a host while traffic runs.
func record(t *testing.T, host netip.Addr, traffic func()) *capture {
	t.Helper()
	c := &capture{t: t, tshark: tools.Need(t, "tshark", "tshark"), file: filepath.Join(t.TempDir(), "capture.pcapng")}
	command := exec.CommandContext(t.Context(), c.tshark, "-n", "-i", "lo", "-f", "udp and host "+host.String(),
		"-w", c.file, "-P", "-l", "-T", "fields", "-e", "udp.dstport")
	command.Cancel = func() error { return command.Process.Signal(os.Interrupt) } // A kill would orphan its dumpcap.
	var complaints strings.Builder
	command.Stderr = &complaints
	ports, err := command.StdoutPipe()
	if err == nil {
		err = command.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	lines := bufio.NewScanner(ports)
	start, end := listen(t, host), listen(t, host)
	if !mark(t, start, lines) {
		_ = command.Wait() // It has said why.
		tools.Unavailable(t, "tshark cannot capture on loopback: "+complaints.String())
	}
	traffic()
	complete := mark(t, end, lines)
	_ = command.Cancel() // Wait tells what became of it.
	_, _ = io.Copy(io.Discard, ports)
	if err := command.Wait(); err != nil || !complete {
		t.Fatalf("the capture was cut short: %v\n%s", err, &complaints)
	}
	for _, marker := range []*net.UDPConn{start, end} {
		c.decode(portOf(marker), "data")
	}
	return c
}

// mark sends datagrams to its own socket until tshark lists one, and so has all before it.
func mark(t *testing.T, socket *net.UDPConn, ports *bufio.Scanner) bool {
	listed := make(chan bool, 1)
	go func() {
		for ports.Scan() {
			if ports.Text() == portOf(socket) {
				listed <- true
				return
			}
		}
		listed <- false
	}()
	for patience := rig.Context(t).Done(); ; {
		if _, err := socket.WriteTo([]byte("mark"), socket.LocalAddr()); err != nil {
			t.Fatal(err)
		}
		select {
		case ok := <-listed:
			return ok
		case <-patience:
			t.Fatal("tshark lists no packets")
		case <-time.After(100 * time.Millisecond):
		}
	}
}

// decode names a port's protocol. A free port may be one that tshark knows for something else.
func (c *capture) decode(port, protocol string) {
	c.options, c.ports = append(c.options, "-d", "udp.port=="+port+","+protocol), append(c.ports, port)
}

// field returns a field's values in the packets that match the filter.
func (c *capture) field(filter, name string) (values []string) {
	c.t.Helper()
	const separator = "\x1f"
	if c.opaque != "" {
		filter = "(" + filter + ") && !(" + c.opaque + ")"
	}
	arguments := append([]string{"-n", "-r", c.file, "-Y", filter, "-T", "fields", "-E", "aggregator=" + separator, "-e", name}, c.options...)
	output, err := exec.Command(c.tshark, arguments...).Output()
	if err != nil {
		c.t.Fatalf("tshark %q: %v", arguments, err)
	}
	for line := range strings.Lines(string(output)) {
		values = append(values, strings.Split(strings.TrimSuffix(line, "\n"), separator)...)
	}
	return values
}

// leaveOut keeps some packets from all later questions.
func (c *capture) leaveOut(filter string) { c.opaque = filter }

// decodeMedia names the ports that any SDP has.
func (c *capture) decodeMedia() {
	for _, media := range distinct(c.field("sdp", "sdp.media")) {
		words := strings.Fields(media)
		c.decode(words[1], map[string]string{"audio": "rtp", "application": "rtcp"}[words[0]])
	}
}

// payloads returns the datagrams that match the filter.
func (c *capture) payloads(filter string) (datagrams []string) {
	c.t.Helper()
	for _, payload := range c.field(filter, "udp.payload") {
		datagram, err := hex.DecodeString(strings.ReplaceAll(payload, ":", ""))
		if err != nil {
			c.t.Fatal(err)
		}
		datagrams = append(datagrams, string(datagram))
	}
	return datagrams
}

// A datagram is one of a capture, with its ports.
type datagram struct {
	from, to string
	payload  []byte
}

// datagrams returns them all, in order, whatever tshark takes them for.
func (c *capture) datagrams() (all []datagram) {
	c.t.Helper()
	output, err := exec.Command(c.tshark, "-n", "-r", c.file, "-Y", "udp.payload", "-T", "fields", "-E", "occurrence=f",
		"-e", "udp.srcport", "-e", "udp.dstport", "-e", "udp.payload").Output()
	if err != nil {
		c.t.Fatalf("tshark: %v", err)
	}
	for line := range strings.Lines(string(output)) {
		var d datagram
		if _, err := fmt.Sscanf(strings.ReplaceAll(line, ":", ""), "%s %s %x", &d.from, &d.to, &d.payload); err != nil {
			c.t.Fatalf("tshark lists %q: %v", line, err)
		}
		all = append(all, d)
	}
	return all
}

// acceptsAll checks that tshark decodes every packet, and finds no fault in any.
func (c *capture) acceptsAll() {
	c.t.Helper()
	if faults := c.objections(); len(faults) > 0 {
		c.t.Errorf("tshark objects: %q", faults)
	}
	if unknown := c.field(`!(sip || rtp || rtcp || udp.payload == "mark")`, "udp.payload"); len(unknown) > 0 {
		c.t.Errorf("tshark cannot place %q", unknown)
	}
}

// objections returns what tshark finds malformed or warns of.
func (c *capture) objections() []string {
	return c.field("_ws.malformed || _ws.expert.severity >= warning", "_ws.expert.message")
}
