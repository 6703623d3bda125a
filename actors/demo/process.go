package demo

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"os/exec"
	"slices"
	"strings"

	"keyup/actors/admin"
	"keyup/actors/admin/api"
	"keyup/config"
)

const (
	// keptLines is how much of a node's log explains its failure.
	keptLines = 10
	// maxMetrics bounds the octets read of a node's metrics.
	maxMetrics = 1 << 20
)

// process is one node of a cluster.
type process struct {
	number  int // From 1.
	command *exec.Cmd

	ready     chan struct{} // Closed once sip and http are set.
	sip, http netip.AddrPort
	exited    chan struct{} // Closed once log is complete.
	log       []string
}

func (p *process) String() string { return fmt.Sprint("node ", p.number) }

// startProcess runs a node on free ports, until the context ends.
func startProcess(ctx context.Context, number int, executable, keyring string, flags ...string) (*process, error) {
	arguments := append([]string{"serve", "--dev", "--log-format", "json", "--store-voters", "3", "--media-ports", "0"}, flags...)
	for _, port := range []string{"sip", "tls", "http", "gossip", "actor", "store-peer", "store-client", "partner", "partner-sip", "partner-tls"} {
		arguments = append(arguments, "--"+port+"-port", "0")
	}
	p := &process{number: number, ready: make(chan struct{}), exited: make(chan struct{})}
	p.command = exec.CommandContext(ctx, executable, arguments...)
	p.command.SysProcAttr = endingWithDemo()
	// The user's own settings could join it to a real cluster.
	p.command.Env = slices.DeleteFunc(p.command.Environ(), func(v string) bool { return strings.HasPrefix(v, "KEYUP_") })
	if keyring != "" {
		p.command.Env = append(p.command.Env, "KEYUP_KEYRING="+keyring)
	}
	log, err := p.command.StderrPipe()
	if err == nil {
		err = p.command.Start()
	}
	if err != nil {
		return nil, fmt.Errorf("cannot start %v: %w", p, err)
	}
	go p.follow(log)
	return p, nil
}

func (p *process) follow(log io.Reader) {
	defer close(p.exited)
	for lines := bufio.NewScanner(log); lines.Scan(); {
		p.log = append(p.log[max(len(p.log)-keptLines+1, 0):], lines.Text())
		var entry struct {
			Message string         `json:"msg"`
			SIP     netip.AddrPort `json:"sip"`
			HTTP    netip.AddrPort `json:"http"`
		}
		if !p.sip.IsValid() && json.Unmarshal(lines.Bytes(), &entry) == nil && entry.Message == "ready" && entry.SIP.IsValid() {
			p.sip, p.http = entry.SIP, entry.HTTP
			close(p.ready)
		}
	}
	_, _ = io.Copy(io.Discard, log) // After a line that is too long, the node must still be able to write.
	_ = p.command.Wait()            // The status stays in ProcessState.
}

func (p *process) awaitReady(ctx context.Context) error {
	var cause error
	select {
	case <-p.ready:
		return nil
	case <-p.exited:
		cause = fmt.Errorf("it ended with %v", p.command.ProcessState)
	case <-ctx.Done():
		cause = context.Cause(ctx)
	}
	p.kill()
	return fmt.Errorf("%v did not become ready: %w. Its log ends:\n%s", p, cause, strings.Join(p.log, "\n"))
}

// kill is kill -9, and returns once the process is gone.
func (p *process) kill() {
	_ = p.command.Process.Kill() // It fails only if the process has ended.
	<-p.exited
}

func (p *process) status(ctx context.Context) (admin.Status, error) {
	return operatorOf(p.http).Status(ctx)
}

func operatorOf(server netip.AddrPort) admin.Client {
	return admin.Client{Client: api.Client{Server: &url.URL{Scheme: "http", Host: server.String()}, Token: config.NewSecret(config.DevAdminToken)}}
}

// relays reports whether the node carries the speech of any call.
func (p *process) relays(ctx context.Context) bool {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+p.http.String()+"/metrics", nil)
	if err != nil {
		return false
	}
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Do(request)
	if err != nil {
		return false
	}
	defer response.Body.Close()
	for lines := bufio.NewScanner(io.LimitReader(response.Body, maxMetrics)); lines.Scan(); {
		if count, found := strings.CutPrefix(lines.Text(), "keyup_relay_routes "); found {
			return count != "0"
		}
	}
	return false
}
