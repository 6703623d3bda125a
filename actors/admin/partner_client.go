package admin

import (
	"context"
	"net/http"
	"net/url"

	"keyup/actors/admin/api"
	"keyup/config"
)

// Partners lists the partner systems.
func (c Client) Partners(ctx context.Context) (PartnerList, error) {
	all := PartnerList{}
	for page, err := range api.All[Partner](ctx, c.Client, api.Call{Path: []string{"partners"}}) {
		if err != nil {
			return nil, err
		}
		all = append(all, page.Items...)
	}
	return all, nil
}

// Partner returns one partner system.
func (c Client) Partner(ctx context.Context, name config.PartnerName) (Partner, error) {
	return api.Do[Partner](ctx, c.Client, partnerCall(http.MethodGet, name, false))
}

// PutPartner adds a partner, or if it may, replaces one whole.
func (c Client) PutPartner(ctx context.Context, partner *config.Partner, replace bool) (Partner, error) {
	call := partnerCall(http.MethodPut, partner.Name, replace)
	call.JSON = partner.Keys()
	return api.Do[Partner](ctx, c.Client, call)
}

// ChangePartner sets some keys of a partner, and leaves the rest.
func (c Client) ChangePartner(ctx context.Context, name config.PartnerName, keys config.PartnerKeys) (Partner, error) {
	call := partnerCall(http.MethodPatch, name, false)
	call.JSON = keys
	return api.Do[Partner](ctx, c.Client, call)
}

// RemovePartner forgets a partner, and its keys.
func (c Client) RemovePartner(ctx context.Context, name config.PartnerName) (Partner, error) {
	return api.Do[Partner](ctx, c.Client, partnerCall(http.MethodDelete, name, false))
}

// Invite adds a partner with new keys, or if it may, gives one new keys.
func (c Client) Invite(ctx context.Context, name config.PartnerName, invite Invite, replace bool) (Invitation, error) {
	call := partnerCall(http.MethodPost, name, replace)
	call.Path, call.JSON = append(call.Path, "invite"), invite
	return api.Do[Invitation](ctx, c.Client, call)
}

func partnerCall(method string, name config.PartnerName, replace bool) api.Call {
	call := api.Call{Method: method, Path: []string{"partners", string(name)}, Limit: api.ChangeLimit}
	if replace {
		call.Query = url.Values{"replace": {"true"}}
	}
	return call
}
