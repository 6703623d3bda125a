package radio

import (
	"cmp"
	"context"
	"crypto/sha256"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"time"

	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/config/identity"
	"keyup/media/keys"
)

// What a zero in Config stands for.
const (
	DefaultRegistration    = 10 * time.Minute
	DefaultSessionInterval = 30 * time.Minute
	// DefaultKeepAlive is within the 30 s for which the stricter NATs keep a UDP binding.
	DefaultKeepAlive = 25 * time.Second
	// DefaultProbe finds a silent node within two seconds.
	DefaultProbe    = 500 * time.Millisecond
	DefaultTakeOver = 30 * time.Second
)

// MaxNodes is how many nodes a radio can know.
const MaxNodes = 64

// Config says who a radio is and where its server is. User and Server are required, and Password or Token.
type Config struct {
	User identity.ID
	// SIPIdentity is how SIP names the user, if not by the MCPTT ID.
	SIPIdentity identity.ID
	Username    string // For digest. The default is the user part of User.
	Password    string
	// Token, if not nil, gives the current access token. It is asked before each
	// REGISTER, on a goroutine of its own, and its errors must not quote the token.
	Token func(context.Context) (string, error)
	// AuthoriseByPublish has the token and the CSK go in a PUBLISH, and not in the
	// REGISTER. Behind a SIP core only this tells the radio whether the server took them.
	AuthoriseByPublish bool
	// Device tells apart the radios of one user. A radio replaces the
	// registration of an earlier one with the same User and Device.
	Device string

	Server    netip.AddrPort   // The node that is tried first.
	Fallbacks []netip.AddrPort // The other nodes of its cluster, in the order to try them.
	Transport stack.Transport  // The default is UDP.
	// TLS is for that transport. By default the server's certificate must be from
	// one of the host's authorities, and for the domain that we register in (RFC 5922).
	TLS  *tls.Config
	PSI  identity.ID // The default is sip:mcptt@ and the domain of User.
	Bind netip.Addr  // The default is the local address towards Server.

	// Keyring holds the user's keys from its KMS. With it the radio has every protection,
	// and refuses clear speech. Without it the radio has none, and refuses protected speech.
	Keyring *keys.Keyring
	Without Protection // Those to do without, in spite of the keyring.
	// ServerIdentity is to whom the CSK is encrypted. The default is the PSI.
	ServerIdentity identity.ID

	AutoAnswer      bool  // Answer manual calls too, as soon as they ring.
	IgnoreReferrals bool  // Report forwarding and transfer requests, but do not follow them.
	WatchAliases    bool  // Subscribe to the user's aliases at once, and not only at their first use.
	Priority        uint8 // Of floor requests.
	NoQueueing      bool  // Be denied a taken floor rather than wait for it.

	Registration    time.Duration // The lifetime to ask for, of the subscription too.
	SessionInterval time.Duration // The session interval to ask for (RFC 4028).
	KeepAlive       time.Duration // Between keep-alives, on the SIP flow and the media ports.
	// Probe takes the place of KeepAlive on the SIP flow while the radio has a call.
	// A node that then answers nothing for 2.5 times as long is given up for another.
	Probe time.Duration
	// TakeOver is how long a silent call whose node is lost waits for another to take it,
	// and after how much silence the radio asks whether its node still has a call.
	TakeOver time.Duration

	Log *slog.Logger // May be nil.
	// Tap, if not nil, sees each SIP and floor message: a sent one just before it
	// is written. It is called from many goroutines, and must not block or change
	// the message.
	Tap func(Trace)
	// Tamper, if not nil, is given each speech packet and returns the one to send,
	// or nil to lose it. It must not block, nor keep the packet without copying it.
	Tamper func(packet []byte) []byte
}

// complete checks the configuration and fills in its defaults.
func (c *Config) complete() (err error) {
	if c.User, err = identity.Parse(string(c.User)); err != nil {
		return err
	}
	if c.PSI, err = identity.Parse(cmp.Or(string(c.PSI), "sip:mcptt@"+c.User.Domain())); err != nil {
		return fmt.Errorf("the service identity: %w", err)
	}
	if c.SIPIdentity, err = identity.Parse(string(cmp.Or(c.SIPIdentity, c.User))); err != nil {
		return fmt.Errorf("the SIP identity: %w", err)
	}
	if c.ServerIdentity, err = identity.Parse(string(cmp.Or(c.ServerIdentity, c.PSI))); err != nil {
		return fmt.Errorf("the server's identity: %w", err)
	}
	c.TLS = cmp.Or(c.TLS.Clone(), &tls.Config{})
	c.TLS.ServerName = cmp.Or(c.TLS.ServerName, c.registrar())
	c.Username, c.Transport = cmp.Or(c.Username, c.User.User()), cmp.Or(c.Transport, stack.UDP)
	switch {
	case dialog.Printable(c.Username) != c.Username:
		return fmt.Errorf("the user name %.40q cannot go in a SIP header", c.Username)
	case c.Password == "" && c.Token == nil:
		return errors.New("no password is set")
	case min(c.Registration, c.SessionInterval, c.KeepAlive, c.Probe, c.TakeOver) < 0:
		return errors.New("an interval is negative")
	}
	if err := cmp.Or(c.checkKeyring(), c.completeNodes()); err != nil {
		return err
	}
	c.Probe = max(cmp.Or(c.Probe, DefaultProbe), 10*time.Millisecond)
	c.Registration = max(cmp.Or(c.Registration, DefaultRegistration), time.Second)
	c.SessionInterval = max(cmp.Or(c.SessionInterval, DefaultSessionInterval), time.Second)
	c.KeepAlive, c.TakeOver = cmp.Or(c.KeepAlive, DefaultKeepAlive), cmp.Or(c.TakeOver, DefaultTakeOver)
	c.Log = cmp.Or(c.Log, slog.New(slog.DiscardHandler))
	if !c.Bind.IsValid() || c.Bind.IsUnspecified() {
		c.Bind, err = addressTowards(c.Server)
	}
	return err
}

// registrar returns the domain in which the radio registers.
func (c *Config) registrar() string {
	if uri := dialog.URI(c.SIPIdentity); c.SIPIdentity != c.User && uri.Scheme != "tel" {
		return uri.Host
	}
	return dialog.URI(c.PSI).Host
}

// completeNodes drops repeats, so that every radio of a cluster can be given the same Fallbacks.
func (c *Config) completeNodes() error {
	var nodes []netip.AddrPort
	for _, node := range c.nodes() {
		node = netip.AddrPortFrom(node.Addr().Unmap(), node.Port())
		switch address := node.Addr(); {
		case !node.IsValid() || node.Port() == 0 || address.IsUnspecified():
			return errors.New("each server needs an address and a port, like 127.0.0.1:5060")
		case slices.Contains(nodes, node):
		case len(nodes) == MaxNodes:
			return fmt.Errorf("a radio can know %d servers at most", MaxNodes)
		case len(nodes) > 0 && (address.Is4() != nodes[0].Addr().Is4() || address.IsLoopback() != nodes[0].Addr().IsLoopback()):
			return fmt.Errorf("the servers %v and %v cannot be reached from one local address", nodes[0], node)
		default:
			nodes = append(nodes, node)
		}
	}
	c.Server, c.Fallbacks = nodes[0], nodes[1:]
	return nil
}

func (c *Config) nodes() []netip.AddrPort { return append([]netip.AddrPort{c.Server}, c.Fallbacks...) }

// where names the nodes, for an error.
func (c *Config) where() string {
	return c.Server.String() + when(len(c.Fallbacks) > 0, " or any other node")
}

// addressTowards looks up a route. Connecting a UDP socket sends nothing.
func addressTowards(server netip.AddrPort) (netip.Addr, error) {
	probe, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(server))
	if err != nil {
		return netip.Addr{}, err
	}
	defer probe.Close()
	return probe.LocalAddr().(*net.UDPAddr).AddrPort().Addr().Unmap(), nil
}

// instance returns the radio's +sip.instance and client ID: a name-based UUID
// (RFC 9562 §6.5), so that it is the same after a restart.
func (c *Config) instance() string {
	id := sha256.Sum256([]byte("keyup radio " + string(c.User) + " " + c.Device))
	id[6], id[8] = id[6]&0x0f|0x80, id[8]&0x3f|0x80
	return fmt.Sprintf("urn:uuid:%x-%x-%x-%x-%x", id[:4], id[4:6], id[6:8], id[8:10], id[10:16])
}

func (c *Config) stack(pong func(stack.Flow)) stack.Config {
	config := stack.Config{Address: c.Bind, DialTLS: c.TLS, MaxTransactions: maxTransactions, Log: c.Log, Pong: pong}
	if c.Tap != nil {
		config.Tap = c.traceSIP
	}
	return config
}
