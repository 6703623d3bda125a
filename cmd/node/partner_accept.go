package main

import (
	"context"
	"fmt"
	"slices"
	"time"

	"keyup/actors/admin"
	"keyup/config"
)

const (
	// linkPatience is how long a command waits for a new link to come up.
	linkPatience = 5 * time.Second
	linkPoll     = 100 * time.Millisecond
)

// partnerFileFlags are those of the commands that add a partner from a file.
type partnerFileFlags struct {
	File string `arg:"" help:"A provisioning file that holds one partner, and nothing else."`
	Name string `placeholder:"NAME" help:"What to call the partner here, in place of the file's name for it."`
	termFlags
	Replace bool `help:"Replace the partner of that name, if there is one."`
	adminFlags
	jsonFlag
}

type acceptCommand struct{ partnerFileFlags }

func (*acceptCommand) Help() string {
	return `Compare the fingerprints that it prints with those that the other operator saw, then delete the file.
With --replace, the partner keeps its rights and limits, and stays cut off if it is.

Example:

	keyup partner accept invitation.yaml --name police --may-reach sip:control@fire.example --token-file admin.token`
}

func (c *acceptCommand) Run(ctx context.Context) error {
	partner, client, err := c.open(ctx, config.LoadInvitation)
	if err != nil {
		return err
	}
	if c.Replace {
		all, err := client.Partners(ctx)
		if err != nil {
			return err
		}
		if i := slices.IndexFunc(all, func(old admin.Partner) bool { return old.Name == partner.Name }); i >= 0 {
			old := all[i].Settings
			// The other organisation chose the name, and must not choose whom it replaces.
			if c.Name == "" && !slices.Equal(old.Domains, partner.Domains) {
				return fmt.Errorf("the partner %s has the domains %v, and the invitation has %v: if it is the one to replace, add --name %[1]s",
					old.Name, old.Domains, partner.Domains)
			}
			partner = new(partner.OnTermsOf(&old))
		}
	}
	return c.put(ctx, client, partner)
}

type addCommand struct{ partnerFileFlags }

func (*addCommand) Help() string {
	return `Unlike an invitation, the file may name PEM files, and with --replace it sets every key.

Example, with a file that holds "partners: [{name: county, domains: [county.example], link: sip-udp, gateways: [198.51.100.20]}]":

	keyup partner add county.yaml --token-file admin.token`
}

func (c *addCommand) Run(ctx context.Context) error {
	partner, client, err := c.open(ctx, config.LoadPartner)
	if err != nil {
		return err
	}
	return c.put(ctx, client, partner)
}

func (f partnerFileFlags) open(ctx context.Context, load func(string) (*config.Partner, error)) (partner *config.Partner, client admin.Client, err error) {
	if partner, err = load(f.File); err != nil {
		return nil, client, err
	}
	if f.Name != "" {
		if partner.Name, err = config.ParsePartnerName(f.Name); err != nil {
			return nil, client, fmt.Errorf("--name: %w", err)
		}
	}
	client, _, err = f.ask(ctx)
	return partner, client, err
}

// put succeeds once the partner is stored, whether or not its link comes up.
func (f partnerFileFlags) put(ctx context.Context, client admin.Client, partner *config.Partner) error {
	partner, err := partner.WithKeys(f.keys())
	if err != nil {
		return err
	}
	stored, err := client.PutPartner(ctx, partner, f.Replace)
	if err != nil {
		return err
	}
	if !f.JSON {
		fmt.Printf("The partner is stored:\n\n%s\n", stored.SettingsReport())
	}
	stored = awaitLink(ctx, client, stored)
	return f.print(stored, linkReport(stored))
}

// awaitLink returns the last that it heard of the partner.
func awaitLink(ctx context.Context, client admin.Client, partner admin.Partner) admin.Partner {
	ctx, cancel := context.WithTimeout(ctx, linkPatience)
	defer cancel()
	if partner.State == admin.LinkUp {
		partner.State = admin.LinkDown // It may be the word of the link that was replaced.
	}
	for partner.State == admin.LinkDown {
		time.Sleep(linkPoll)
		latest, err := client.Partner(ctx, partner.Name)
		if err != nil {
			break
		}
		partner = latest
	}
	return partner
}

func linkReport(partner admin.Partner) (report string) {
	switch partner.State {
	case admin.LinkUp:
		report = "The link is up.\n"
	case admin.CutOff:
		report = fmt.Sprintf("It is cut off, until: keyup partner restore %s\n", partner.Name)
	case admin.LinkDown:
		report = fmt.Sprintf("The link is NOT up yet. The nodes go on trying: see keyup partner show %s\n", partner.Name)
	}
	for _, trouble := range partner.Troubles(time.Now()) {
		report += "  " + trouble + "\n"
	}
	return report
}
