package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"strconv"
	"strings"
	"syscall"

	"keyup/actors/signalling/stack"
	"keyup/cmd/node/wiring"
	"keyup/config"
)

// serveCommand leaves its flags as text and without defaults: config weighs them
// against the variables and the file.
type serveCommand struct {
	Config          string   `placeholder:"FILE" help:"Settings file."`
	Dev             *bool    `help:"Need no other setting: loopback only, domain example.org."`
	Bind            *string  `placeholder:"IP" help:"Address to listen on."`
	Advertise       *string  `placeholder:"IP" help:"Address to put in SIP and SDP, on a node behind a NAT."`
	Domain          *string  `placeholder:"NAME" help:"SIP domain."`
	Data            *string  `placeholder:"DIR" help:"Where the store lives (default keyup-data)."`
	Provision       *string  `placeholder:"FILE" help:"Users, roles, aliases, partners and service settings to apply at start-up and on SIGHUP, all or nothing."`
	Join            []string `placeholder:"HOST[:PORT]" help:"Another node of the cluster. Outside --dev, all need the same KEYUP_CLUSTER_SECRET or cluster.secret_file."`
	Site            *string  `placeholder:"NAME" help:"This node's site. The store's voters are spread over sites."`
	Timing          *string  `placeholder:"PRESET" help:"lan (default), or wan for a cluster across sites."`
	SIPPort         *string  `name:"sip-port" placeholder:"PORT" help:"SIP over UDP and TCP (default 5060; 0 is any free port)."`
	TLSPort         *string  `name:"tls-port" placeholder:"PORT" help:"SIP over TLS (default 5061)."`
	PartnerPort     *string  `placeholder:"PORT" help:"The link from other Keyup systems (default 7950)."`
	PartnerSIPPort  *string  `name:"partner-sip-port" placeholder:"PORT" help:"SIP from partner systems, over UDP and TCP (default 5070)."`
	PartnerTLSPort  *string  `name:"partner-tls-port" placeholder:"PORT" help:"SIP from partner systems, over TLS (default 5071)."`
	HTTPPort        *string  `name:"http-port" placeholder:"PORT" help:"Health, metrics and the admin API (default 8080)."`
	MediaPorts      *string  `placeholder:"FIRST-LAST" help:"UDP ports for media (default 20000-29999)."`
	GossipPort      *string  `placeholder:"PORT" help:"Membership, over UDP and TCP (default 7946)."`
	ActorPort       *string  `placeholder:"PORT" help:"Messages between nodes (default 7947)."`
	StorePeerPort   *string  `placeholder:"PORT" help:"The store, between voters (default 7948)."`
	StoreClientPort *string  `placeholder:"PORT" help:"The store, for other nodes (default 7949)."`
	StoreVoters     *string  `placeholder:"N" help:"The most nodes that vote in the store: 1, 3 or 5 (default)."`
	StoreEndpoints  []string `placeholder:"URL" help:"An external etcd, in place of the embedded one."`
	LogLevel        *string  `placeholder:"LEVEL" help:"debug, info (default), warn or error."`
	LogFormat       *string  `placeholder:"FORMAT" help:"text (default) or json."`
}

func (*serveCommand) Help() string {
	return `A flag beats a KEYUP_* variable, which beats the settings file.

Examples:

	keyup serve --dev --provision config/samples/users.yaml
	keyup serve --dev --bind 127.0.0.2 --data node2 --join 127.0.0.1
	keyup serve --config /etc/keyup/keyup.yaml`
}

func (c *serveCommand) Run(ctx context.Context) error {
	// From the start, so that a SIGHUP that comes early waits, and does not end the process.
	hangUps := make(chan os.Signal, 1)
	signal.Notify(hangUps, syscall.SIGHUP)

	settings, err := config.LoadSettings(config.Sources{File: c.Config, Environment: config.Environment(), Flags: c.given()})
	if err != nil {
		return err
	}
	log := newLogger(settings.Log)
	options := wiring.Options{Settings: settings, Version: version, Log: log}
	if settings.Provision != "" {
		if options.Provisioning, err = config.LoadProvisioning(settings.Provision); err != nil {
			return err
		}
		for _, note := range options.Provisioning.Notes {
			log.Warn("a part of the provisioning file is passed over", "note", note)
		}
	}
	node, err := wiring.Start(ctx, options)
	switch {
	case err == nil:
	case errors.Is(ctx.Err(), context.Canceled):
		log.Info("stopped before it was ready", "cause", err)
		return nil
	default:
		return err
	}
	announce(log, node, settings)
	if settings.Dev {
		suggest(node, options)
	}
	go reloadOn(ctx, hangUps, node, settings, log)

	<-ctx.Done()
	log.Info("stopping")
	if err := node.Stop(); err != nil {
		return err
	}
	log.Info("stopped")
	return nil
}

// given returns the flags that are on the command line, by the name of their setting.
func (c *serveCommand) given() map[string]string {
	flags := map[string]string{}
	for setting, value := range map[string]*string{
		"bind": c.Bind, "advertise": c.Advertise, "domain": c.Domain, "data": c.Data, "provision": c.Provision,
		"sip.port": c.SIPPort, "sip.tls_port": c.TLSPort, "http.port": c.HTTPPort, "media.ports": c.MediaPorts,
		"cluster.site": c.Site, "cluster.timing": c.Timing, "cluster.gossip_port": c.GossipPort, "cluster.actor_port": c.ActorPort,
		"store.peer_port": c.StorePeerPort, "store.client_port": c.StoreClientPort, "store.voters": c.StoreVoters,
		"partners.port": c.PartnerPort, "partners.sip_port": c.PartnerSIPPort, "partners.tls_port": c.PartnerTLSPort,
		"log.level": c.LogLevel, "log.format": c.LogFormat,
	} {
		if value != nil {
			flags[setting] = *value
		}
	}
	if c.Dev != nil {
		flags["dev"] = strconv.FormatBool(*c.Dev)
	}
	for setting, list := range map[string][]string{"join": c.Join, "store.endpoints": c.StoreEndpoints} {
		if len(list) > 0 {
			flags[setting] = strings.Join(list, ",")
		}
	}
	return flags
}

func newLogger(settings config.LogSettings) *slog.Logger {
	options := &slog.HandlerOptions{Level: settings.Level, ReplaceAttr: wiring.Discreet}
	if settings.Format == config.LogJSON {
		return slog.New(slog.NewJSONHandler(os.Stderr, options))
	}
	return slog.New(slog.NewTextHandler(os.Stderr, options))
}

func announce(log *slog.Logger, node *wiring.Node, settings config.Settings) {
	tls := "off"
	if address := node.SIP.Local(stack.TLS); address.IsValid() {
		tls = address.String()
	}
	log.Info("ready", "version", version, "node", node.Host.Name(), "site", settings.Cluster.Site, "domain", settings.Domain, "users", node.Directory.Users(),
		"sip", node.SIP.Local(stack.UDP).String(), "tls", tls, "http", node.HTTP().String(), "gossip", node.Host.Self().Gossip.String())
	if node.Directory.Users() == 0 {
		log.Warn("nobody can register, as no user is provisioned; see --provision")
	}
}

// suggest tells a newcomer what to try.
func suggest(node *wiring.Node, options wiring.Options) {
	web, token := options.Settings.HTTP, "your token"
	address := "http://" + node.HTTP().String()
	if web.TLSCert != "" {
		address = "https://" + node.HTTP().String()
	}
	if web.AdminToken.Matches(config.DevAdminToken) {
		token = fmt.Sprintf("the token %q", config.DevAdminToken)
	}
	fmt.Printf("\nKeyup is serving. The console is at %s/\nSign in with %s, and try the three radios under Calls.\n\n", address, token)
	if options.Provisioning != nil && len(options.Provisioning.Users) >= 2 {
		suggestRadios(node, options)
	}
	fmt.Printf("Metrics are at %s/metrics. Ctrl-C stops the node.\n\n", address)
}

// suggestRadios has the first two users of the file call each other.
func suggestRadios(node *wiring.Node, options wiring.Options) {
	radio := func(user config.Profile) string {
		command := fmt.Sprintf("%s radio %s --dev", os.Args[0], shortName(user))
		if server := node.SIP.Local(stack.UDP).String(); server != "127.0.0.1:5060" {
			command += " --server " + server
		}
		if options.Settings.Keyring != "" {
			command += " --keyring FILE"
		}
		if user.Login.Username != user.ID.User() {
			command += " --username " + user.Login.Username
		}
		if user.Login.Password != user.ID.User()+"-secret" {
			command += " --password PASSWORD"
		}
		return command
	}
	caller, callee := options.Provisioning.Users[0], options.Provisioning.Users[1]
	fmt.Printf(`Or start two radios, each in a terminal of its own:

    %s --auto-answer
    %s

In the second, type "call %s", then "talk", then "hangup"; "help" lists the rest.
A call in which nobody talks for %v is released.

`, radio(callee), radio(caller), shortName(callee), node.Directory.Service().Calls.HangTime)
}

// shortName returns a user's name as a radio in dev mode takes it.
func shortName(user config.Profile) string {
	if user.ID.Domain() == "example.org" {
		return user.ID.User()
	}
	return string(user.ID)
}
