package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"os/signal"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/asynkron/protoactor-go/actor"

	"keyup/actors/radio"
	"keyup/actors/radio/console"
	"keyup/actors/signalling/stack"
	"keyup/config/identity"
)

const (
	radioDevServer = "127.0.0.1"
	radioDevDomain = "example.org"

	radioServerPort, radioServerTLSPort = "5060", "5061"
	// radioStartLimit allows four transmissions of a REGISTER over UDP.
	radioStartLimit = 5 * time.Second
)

type radioCommand struct {
	User string `arg:"" help:"Whose radio it is: alice, alice@example.org or an MCPTT ID."`

	Dev         bool          `help:"Use a node on loopback that runs with --dev: server 127.0.0.1:5060, domain example.org, password NAME-secret, and keys from the public trial KMS."`
	Server      []string      `placeholder:"HOST[:PORT]" help:"A node's SIP address. Repeat it, or use commas, for the other nodes of a cluster."`
	Probe       time.Duration `default:"500ms" placeholder:"DURATION" help:"Between keep-alives during a call. A node that is silent for 2.5 times as long is left for the next."`
	Transport   string        `enum:"udp,tcp,tls" default:"udp" help:"udp, tcp or tls."`
	Domain      string        `placeholder:"NAME" help:"The domain of USER, if that has none."`
	PSI         string        `name:"psi" placeholder:"URI" help:"The service identity, if not sip:mcptt@DOMAIN."`
	SIPIdentity string        `name:"sip-identity" placeholder:"URI" help:"The user's identity in SIP, if not the MCPTT ID."`
	Username    string        `placeholder:"NAME" help:"The name to log in with, if not the user part of USER."`
	Password    string        `env:"KEYUP_RADIO_PASSWORD" placeholder:"TEXT" help:"The password. Other users of this machine can see a flag: prefer the variable."`
	Device      string        `placeholder:"NAME" help:"Tells apart two radios of one user."`

	radioSecurity

	AutoAnswer      bool     `help:"Answer every call, and stay on when standard input ends."`
	IgnoreReferrals bool     `help:"Report forwarding and transfer requests, but do not follow them."`
	Priority        uint8    `placeholder:"N" help:"The priority of floor requests."`
	Script          string   `xor:"commands" placeholder:"FILE" help:"Run the commands in a file, then exit."`
	Execute         []string `xor:"commands" short:"e" sep:"none" placeholder:"COMMAND" help:"Run a command, then exit. May be repeated."`
}

func (*radioCommand) Help() string {
	indented := func(text string) string { return "  " + strings.ReplaceAll(text, "\n", "\n  ") }
	return "The radio sends test patterns in place of audio, and checks those that it hears. " +
		"It exits with 1 if a script's command fails, or speech is lost or altered.\n\n" +
		"Examples, beside `make run`:\n\n" + indented(`keyup radio carol --dev --auto-answer &
keyup radio alice --dev -e 'call carol' -e 'talk 2s' -e hangup
keyup radio bob --dev`) + "\n\nCommands:\n\n" + indented(console.Help)
}

func (c *radioCommand) Run(ctx context.Context) error {
	config, err := c.config(ctx)
	if err != nil {
		return err
	}
	script, scripted, err := c.script(config.User.Domain())
	if err != nil {
		return err
	}
	system := actor.NewActorSystem(actor.WithLoggerFactory(func(*actor.ActorSystem) *slog.Logger {
		return slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelWarn}))
	}))
	defer system.Shutdown()
	limit := radioStartLimit + time.Duration(len(config.Fallbacks))*3*c.Probe // Time to pass over each silent node.
	starting, cancel := context.WithTimeoutCause(ctx, limit, fmt.Errorf("waited %v; is a node running there?", limit))
	defer cancel()
	r, err := radio.Start(starting, system, config)
	if err != nil {
		return err
	}
	fmt.Printf("%s is registered at %v over %s\n", config.User, r.Status().Node, config.Transport)
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	out := stdoutUntilClosed(stop)
	if scripted {
		return console.Play(ctx, r, script, out)
	}
	// A job in the background that reads its terminal then gets an error, instead of being stopped.
	signal.Ignore(syscall.SIGTTIN)
	input := console.Input{Name: "stdin", Text: os.Stdin, Terminal: stdinIs(os.ModeDevice | os.ModeCharDevice), Stay: c.AutoAnswer}
	if input.Terminal && !input.Stay {
		fmt.Println("Type help to see the commands.")
	}
	return console.Follow(ctx, r, input, out)
}

// stdoutUntilClosed writes to standard output, and is called when nobody reads that any more.
type stdoutUntilClosed func()

func (closed stdoutUntilClosed) Write(text []byte) (int, error) {
	n, err := os.Stdout.Write(text)
	if err != nil {
		closed()
	}
	return n, err
}

// script returns the commands that are known beforehand, if they are.
func (c *radioCommand) script(domain string) (script console.Script, scripted bool, err error) {
	switch {
	case len(c.Execute) > 0:
		script, err = console.ReadScript("-e", strings.NewReader(strings.Join(c.Execute, "\n")), domain)
	case c.Script == "-", c.Script == "" && !c.AutoAnswer && stdinIs(0):
		script, err = console.ReadScript("stdin", os.Stdin, domain)
	case c.Script != "":
		var file *os.File
		if file, err = os.Open(c.Script); err == nil {
			defer file.Close()
			script, err = console.ReadScript(c.Script, file, domain)
		}
	default:
		return nil, false, nil
	}
	return script, true, err
}

// stdinIs reports whether standard input is a file of that type; 0 is a regular one.
func stdinIs(kind os.FileMode) bool {
	info, err := os.Stdin.Stat()
	return err == nil && info.Mode().Type() == kind
}

func (c *radioCommand) config(ctx context.Context) (config radio.Config, err error) {
	if c.Dev {
		c.Domain = cmp.Or(c.Domain, radioDevDomain)
		if len(c.Server) == 0 {
			c.Server = []string{radioDevServer}
		}
	}
	user, err := identity.Resolve(c.User, c.Domain)
	if err != nil {
		return config, fmt.Errorf("%w (a bare name needs --domain, or --dev)", err)
	}
	if c.Dev {
		c.Password = cmp.Or(c.Password, user.User()+"-secret")
	}
	config = radio.Config{
		User: user, Username: c.Username, Password: c.Password, Device: c.Device, SIPIdentity: identity.ID(c.SIPIdentity),
		Transport: stack.Transport(c.Transport), PSI: identity.ID(c.PSI), AutoAnswer: c.AutoAnswer, Priority: c.Priority,
		IgnoreReferrals: c.IgnoreReferrals, WatchAliases: true, Probe: c.Probe,
	}
	switch {
	case len(c.Server) == 0:
		return config, errors.New("give the server's address with --server, or use --dev")
	case c.Password == "" && c.TokenFile == "":
		return config, errors.New("give the password in KEYUP_RADIO_PASSWORD or with --password")
	}
	if err := c.apply(&config, c.Dev); err != nil {
		return config, err
	}
	nodes, err := c.nodes(ctx)
	if err == nil {
		config.Server, config.Fallbacks = nodes[0], nodes[1:]
	}
	return config, err
}

func (c *radioCommand) nodes(ctx context.Context) (nodes []netip.AddrPort, err error) {
	if len(c.Server) > radio.MaxNodes {
		return nil, fmt.Errorf("--server: a radio can know %d nodes at most", radio.MaxNodes)
	}
	for _, server := range c.Server {
		node, err := c.serverAddress(ctx, strings.TrimSpace(server))
		if err != nil {
			return nil, fmt.Errorf("--server %.80q: %w", server, err)
		}
		nodes = append(nodes, node)
	}
	return nodes, nil
}

func (c *radioCommand) serverAddress(ctx context.Context, server string) (netip.AddrPort, error) {
	host, digits, err := net.SplitHostPort(server)
	if err != nil {
		host, digits = strings.Trim(server, "[]"), radioServerPort
		if stack.Transport(c.Transport) == stack.TLS {
			digits = radioServerTLSPort
		}
	}
	port, err := strconv.ParseUint(digits, 10, 16)
	if err != nil || port == 0 || host == "" {
		return netip.AddrPort{}, errors.New("write it like 127.0.0.1:5060, with a port from 1 to 65535")
	}
	if literal, _ := netip.ParseAddr(host); c.Dev && !literal.IsLoopback() && host != "localhost" {
		return netip.AddrPort{}, errors.New("--dev has public secrets, so it allows only a loopback address")
	}
	addresses, err := net.DefaultResolver.LookupNetIP(ctx, "ip", host)
	if err != nil {
		return netip.AddrPort{}, err
	}
	chosen := addresses[0].Unmap()
	for _, address := range addresses {
		if address = address.Unmap(); !chosen.Is4() && address.Is4() { // A node listens on IPv4 by default.
			chosen = address
		}
	}
	return netip.AddrPortFrom(chosen, uint16(port)), nil
}
