package main

import (
	"context"
	"fmt"
	"time"

	"keyup/actors/admin"
	"keyup/config"
)

type partnerCommand struct {
	Invite  inviteCommand         `cmd:"" help:"Add a partner with new keys, and write the file that its operator accepts."`
	Accept  acceptCommand         `cmd:"" help:"Add the partner that sent an invitation."`
	Add     addCommand            `cmd:"" help:"Add a partner from a file of your own, as for another vendor's system."`
	List    listPartnersCommand   `cmd:"" help:"List the partners, and how their links are."`
	Show    showPartnerCommand    `cmd:"" help:"Show a partner's settings, certificates and gateways."`
	Set     setPartnerCommand     `cmd:"" help:"Change some of a partner's keys."`
	Cut     cutPartnerCommand     `cmd:"" help:"Cut a partner off, and keep its settings."`
	Restore restorePartnerCommand `cmd:"" help:"Let a partner that was cut off back in."`
	Remove  removePartnerCommand  `cmd:"" help:"Forget a partner, and its keys."`
}

func (*partnerCommand) Help() string {
	return `One side invites, and the other accepts. Every change takes effect at once, on every node.

Examples:

	keyup partner invite fire --domain fire.example --gateway 198.51.100.10 --out fire.yaml
	keyup partner accept fire.yaml --server 198.51.100.10 --token-file admin.token
	keyup partner list --dev
	keyup partner cut fire --dev`
}

// partnerFlags are those of every command that is about one partner.
type partnerFlags struct {
	Name string `arg:"" help:"The partner's name in this system."`
	adminFlags
	jsonFlag
}

func (f partnerFlags) open(ctx context.Context) (admin.Client, config.PartnerName, error) {
	name, err := config.ParsePartnerName(f.Name)
	if err != nil {
		return admin.Client{}, "", err
	}
	client, _, err := f.ask(ctx)
	return client, name, err
}

// change sets some keys, and prints what report makes of the outcome.
func (f partnerFlags) change(ctx context.Context, keys config.PartnerKeys, report func(admin.Partner) string) error {
	client, name, err := f.open(ctx)
	if err != nil {
		return err
	}
	partner, err := client.ChangePartner(ctx, name, keys)
	if err != nil {
		return err
	}
	return f.print(partner, report(partner))
}

type listPartnersCommand struct {
	adminFlags
	jsonFlag
}

func (*listPartnersCommand) Help() string {
	return "Each node has links of its own: this is the view of the one that is asked.\n\n" + example("partner list --dev")
}

func (c *listPartnersCommand) Run(ctx context.Context) error {
	client, _, err := c.ask(ctx)
	if err != nil {
		return err
	}
	list, err := client.Partners(ctx)
	if err != nil {
		return err
	}
	return c.print(list, list.Report(time.Now()))
}

type showPartnerCommand struct{ partnerFlags }

func (*showPartnerCommand) Help() string { return example("partner show fire --dev") }

func (c *showPartnerCommand) Run(ctx context.Context) error {
	client, name, err := c.open(ctx)
	if err != nil {
		return err
	}
	partner, err := client.Partner(ctx, name)
	if err != nil {
		return err
	}
	return c.print(partner, partner.Report())
}

type setPartnerCommand struct {
	partnerFlags
	Changes []string `arg:"" name:"key=value" help:"A key of a provisioning file's partner, and its new value."`
}

func (*setPartnerCommand) Help() string {
	return `A list has commas between its items, and replaces the old one. An empty value clears a key.
For trust, certificate and key, give the path of a PEM file on this machine.
Other users of this machine can see a command line: for a floor key, prefer keyup partner add --replace.

Examples:

	keyup partner set fire max_calls=50 may_reach=sip:control@example.org,sip:duty-officer@example.org
	keyup partner set fire gateways=198.51.100.10,198.51.100.11:7950
	keyup partner set county certificate=ours.crt key=ours.key`
}

func (c *setPartnerCommand) Run(ctx context.Context) error {
	keys, err := config.ReadPartnerKeys(c.Changes)
	if err != nil {
		return err
	}
	return c.change(ctx, keys, admin.Partner.SettingsReport)
}

type cutPartnerCommand struct{ partnerFlags }

func (*cutPartnerCommand) Help() string { return example("partner cut fire --dev") }

func (c *cutPartnerCommand) Run(ctx context.Context) error {
	return c.change(ctx, config.PartnerKeys{"enabled": false}, func(p admin.Partner) string {
		return fmt.Sprintf("%s is cut off, until: keyup partner restore %[1]s\n", p.Name)
	})
}

type restorePartnerCommand struct{ partnerFlags }

func (*restorePartnerCommand) Help() string { return example("partner restore fire --dev") }

func (c *restorePartnerCommand) Run(ctx context.Context) error {
	return c.change(ctx, config.PartnerKeys{"enabled": true}, func(p admin.Partner) string {
		return fmt.Sprintf("%s is restored. To see its link come up: keyup partner show %[1]s\n", p.Name)
	})
}

type removePartnerCommand struct{ partnerFlags }

func (*removePartnerCommand) Help() string { return example("partner remove fire --dev") }

func (c *removePartnerCommand) Run(ctx context.Context) error {
	client, name, err := c.open(ctx)
	if err != nil {
		return err
	}
	partner, err := client.RemovePartner(ctx, name)
	if err != nil {
		return err
	}
	return c.print(partner, fmt.Sprintf("%s is removed, with its keys.\n", name))
}

// termFlags are what this system's operator decides for a new partner. They stay
// text, as those of serve do, for config to read.
type termFlags struct {
	MayReach []string `placeholder:"ID" help:"The users and aliases here that it may reach; or anyone (default), or nobody."`
	MaxCalls *string  `placeholder:"N" help:"The most calls with it at once (default 1000)."`
	MaxRate  *string  `placeholder:"N" help:"The most new requests that a node takes from it in a second (default 200)."`
}

func (f termFlags) keys() config.PartnerKeys {
	keys := config.PartnerKeys{}
	if f.MayReach != nil {
		keys["may_reach"] = f.MayReach
	}
	for key, value := range map[string]*string{"max_calls": f.MaxCalls, "max_rate": f.MaxRate} {
		if value != nil {
			keys[key] = *value
		}
	}
	return keys
}
