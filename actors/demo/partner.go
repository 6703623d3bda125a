package demo

import (
	"context"
	"fmt"
	"io"
	"net/netip"
	"os"
	"path/filepath"

	"keyup/actors/admin"
	"keyup/config"
)

// Partner is the one node of a second system, which knows nothing of the first as yet.
type Partner struct {
	Node
	Gateway   netip.AddrPort // Its port for Keyup partners.
	Directory string         // Where the invitation may be left.
}

// join does what `keyup partner invite` and `accept` do, and returns once every node has its link.
func (p *Partner) join(ctx context.Context, nodes []Node, out io.Writer) error {
	ctx, cancel := context.WithTimeout(ctx, flowLimit)
	defer cancel()
	const fire = config.PartnerName(partnerServer)
	invite := admin.Invite{Partner: config.PartnerKeys{"domains": PartnerDomain, "gateways": p.Gateway}}
	invitation, err := operatorOf(nodes[0].HTTP).Invite(ctx, fire, invite, false)
	if err != nil {
		return err
	}
	inviter, err := p.accept(ctx, invitation)
	if err != nil {
		return err
	}
	if err := awaitLink(ctx, p.Node, inviter.Name); err != nil {
		return err
	}
	for _, node := range nodes {
		if err := awaitLink(ctx, node, fire); err != nil {
			return err
		}
	}
	fmt.Fprintf(out, "A second system, %s, is serving at %s with its own store and secret, and two radios: frank and grace.\n"+
		"It has accepted an invitation, and the two are linked over mutual TLS: ━━ in a ladder, timed at the fire system's end.\n", PartnerDomain, p.SIP)
	return nil
}

func (p *Partner) accept(ctx context.Context, invitation admin.Invitation) (admin.Partner, error) {
	file := filepath.Join(p.Directory, "invitation.yaml")
	if err := os.WriteFile(file, []byte(invitation.File), 0o600); err != nil {
		return admin.Partner{}, err
	}
	inviter, err := config.LoadInvitation(file)
	if err != nil {
		return admin.Partner{}, err
	}
	return operatorOf(p.HTTP).PutPartner(ctx, inviter, false)
}

func awaitLink(ctx context.Context, from Node, to config.PartnerName) error {
	return poll(ctx, func() error {
		partner, err := operatorOf(from.HTTP).Partner(ctx, to)
		if err == nil && partner.State != admin.LinkUp {
			return fmt.Errorf("the link is not up:\n%s", partner.Report())
		}
		return err
	})
}
