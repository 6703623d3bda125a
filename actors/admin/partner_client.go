package admin

import (
	"context"
	"net/http"
	"net/url"

	"keyup/config"
)

// Partners lists the partner systems.
func (c Client) Partners(ctx context.Context) (PartnerList, error) {
	return exchange[PartnerList](ctx, c, statusLimit, http.MethodGet, c.Server.JoinPath(partnersPath), nil)
}

// Partner returns one partner system.
func (c Client) Partner(ctx context.Context, name config.PartnerName) (Partner, error) {
	return exchange[Partner](ctx, c, statusLimit, http.MethodGet, c.partnerURL(name, false), nil)
}

// PutPartner adds a partner, or if it may, replaces one whole.
func (c Client) PutPartner(ctx context.Context, partner *config.Partner, replace bool) (Partner, error) {
	return exchange[Partner](ctx, c, changeLimit, http.MethodPut, c.partnerURL(partner.Name, replace), partner.Keys())
}

// ChangePartner sets some keys of a partner, and leaves the rest.
func (c Client) ChangePartner(ctx context.Context, name config.PartnerName, keys config.PartnerKeys) (Partner, error) {
	return exchange[Partner](ctx, c, changeLimit, http.MethodPatch, c.partnerURL(name, false), keys)
}

// RemovePartner forgets a partner, and its keys.
func (c Client) RemovePartner(ctx context.Context, name config.PartnerName) (Partner, error) {
	return exchange[Partner](ctx, c, changeLimit, http.MethodDelete, c.partnerURL(name, false), nil)
}

// Invite adds a partner with new keys, or if it may, gives one new keys.
func (c Client) Invite(ctx context.Context, name config.PartnerName, invite Invite, replace bool) (Invitation, error) {
	return exchange[Invitation](ctx, c, changeLimit, http.MethodPost, c.partnerURL(name, replace).JoinPath("invite"), invite)
}

func (c Client) partnerURL(name config.PartnerName, replace bool) *url.URL {
	target := c.Server.JoinPath(partnersPath, url.PathEscape(string(name)))
	if replace {
		target.RawQuery = "replace=true"
	}
	return target
}
