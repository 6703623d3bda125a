package interop

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"keyup/test/rig"
	"keyup/test/tools"
)

// baresipAccount is the line that docs/phones.md gives.
const baresipAccount = `<sip:%[1]s@example.org>;auth_pass=secret;outbound="sip:%[2]s;transport=%[3]s";audio_codecs=pcma`

const baresipConfig = `
sip_listen 127.0.0.1:0
net_interface 127.0.0.1
dns_server %[2]s
ctrl_tcp_listen %[1]s
audio_source aufile,%[3]s/voice.wav
audio_player aubridge,speaker
audio_alert aubridge,bell
audio_path %[3]s
snd_path %[3]s
module_path /usr/lib/baresip/modules
module g711.so
module srtp.so
module aufile.so
module aubridge.so
module sndfile.so
module_tmp account.so
module_app menu.so
module_app ctrl_tcp.so
`

// A softphone is a running baresip, which says one tone for as long as it is in a
// call. Only its test's goroutine may use it.
type softphone struct {
	t      *testing.T
	user   string
	tone   hertz
	folder string
	log    tools.Log

	control net.Conn
	reader  *bufio.Reader
	unread  []baresipEvent
}

// baresipEvent is an event or a command's response, as the module ctrl_tcp sends them.
type baresipEvent struct {
	Type     string `json:"type"`
	Peer     string `json:"peeruri"`
	Name     string `json:"peerdisplayname"`
	Param    string `json:"param"` // Such as why a call closed.
	Response bool   `json:"response"`
	OK       bool   `json:"ok"`
	Data     string `json:"data"`
}

// newSoftphone starts a baresip, and returns once it has registered.
func newSoftphone(t *testing.T, server *rig.Process, user, transport string, tone hertz) *softphone {
	t.Helper()
	return startSoftphone(t, user, fmt.Sprintf(baresipAccount, user, server.SIP, transport), tone)
}

func startSoftphone(t *testing.T, user, account string, tone hertz) *softphone {
	t.Helper()
	p := &softphone{t: t, user: user, tone: tone, folder: t.TempDir()}
	control := netip.AddrPortFrom(newHost(), firstPort)
	p.write("config", fmt.Appendf(nil, baresipConfig, control, silentNameServer(t), p.folder))
	p.write("accounts", nil)
	p.write("voice.wav", tone.wav(2*rig.Patience))
	p.run(control)
	// Only now is there someone to hear of the registration.
	p.do("uanew", account)
	p.await("REGISTER_OK")
	return p
}

func (p *softphone) write(name string, content []byte) {
	if err := os.WriteFile(filepath.Join(p.folder, name), content, 0o600); err != nil {
		p.t.Fatal(err)
	}
}

// silentNameServer returns the address of a name server that fails the test if it is asked.
func silentNameServer(t *testing.T) net.Addr {
	socket := listen(t, newHost())
	asked := make(chan string, 1)
	go func() {
		query := make([]byte, 512)
		if size, err := socket.Read(query); err == nil {
			asked <- string(query[:size])
		}
	}()
	t.Cleanup(func() {
		if len(asked) > 0 {
			t.Errorf("baresip looked up a name: %q", <-asked)
		}
	})
	return socket.LocalAddr()
}

func (p *softphone) run(control netip.AddrPort) {
	p.t.Helper()
	command := exec.CommandContext(p.t.Context(), tools.Need(p.t, "baresip", "baresip-core"), "-4", "-s", "-f", p.folder)
	command.Env = append(os.Environ(), "LD_PRELOAD="+p.loopbackLibrary())
	command.Stdout, command.Stderr = &p.log, &p.log
	if err := command.Start(); err != nil {
		p.t.Fatal(err)
	}
	p.t.Cleanup(func() {
		_ = command.Wait() // The test's context has ended, which kills it.
		if p.t.Failed() {
			p.t.Logf("%s's baresip:\n%.30000s", p.user, &p.log)
		}
	})
	rig.Eventually(p.t, func() (err error) {
		p.control, err = net.Dial("tcp", control.String())
		return err
	})
	p.t.Cleanup(func() { p.control.Close() })
	p.reader = bufio.NewReader(p.control)
}

// loopbackLibrary builds the library that keeps baresip's sockets on loopback.
func (p *softphone) loopbackLibrary() string {
	p.t.Helper()
	library := filepath.Join(p.folder, "loopback.so")
	build := exec.Command(tools.Need(p.t, "gcc", "gcc"), "-shared", "-fPIC", "-o", library, filepath.Join("testdata", "loopback.c"))
	if output, err := build.CombinedOutput(); err != nil {
		p.t.Fatalf("%v\n%s", err, output)
	}
	return library
}

// do gives a command, as a netstring, and waits until it has been carried out.
func (p *softphone) do(command, parameters string) {
	p.t.Helper()
	text, err := json.Marshal(map[string]string{"command": command, "params": parameters})
	if err == nil {
		_, err = fmt.Fprintf(p.control, "%d:%s,", len(text), text)
	}
	if err != nil {
		p.t.Fatal(err)
	}
	response := p.next(func(e baresipEvent) bool { return e.Response })
	if !response.OK {
		p.t.Fatalf("%s cannot %s: %s", p.user, command, response.Data)
	}
}

func (p *softphone) await(kind string) baresipEvent {
	p.t.Helper()
	return p.next(func(e baresipEvent) bool { return e.Type == kind })
}

// next returns the first event that is wanted, and keeps the others.
func (p *softphone) next(wanted func(baresipEvent) bool) baresipEvent {
	p.t.Helper()
	_ = p.control.SetReadDeadline(time.Now().Add(rig.Patience)) // The read reports a closed connection.
	for {
		if i := slices.IndexFunc(p.unread, wanted); i >= 0 {
			event := p.unread[i]
			p.unread = slices.Delete(p.unread, i, i+1)
			return event
		}
		event, err := readBaresipEvent(p.reader)
		if err != nil {
			p.t.Fatalf("%s: %v; unread: %+v", p.user, err, p.unread)
		}
		p.unread = append(p.unread, event)
	}
}

func readBaresipEvent(reader *bufio.Reader) (event baresipEvent, err error) {
	var size int
	if _, err := fmt.Fscanf(reader, "%d:", &size); err != nil {
		return event, err
	}
	text := make([]byte, size+len(","))
	if _, err := io.ReadFull(reader, text); err != nil {
		return event, err
	}
	return event, json.Unmarshal(text[:size], &event)
}
