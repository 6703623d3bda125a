package admin

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/netip"
	"slices"
	"strings"

	"keyup/actors/admin/api"
	"keyup/actors/admin/audit"
	"keyup/config"
	"keyup/config/identity"
)

// A PartnerChange returns what a partner is to become, where nil is none.
type PartnerChange func(old *config.Partner) (*config.Partner, error)

// Partners is what the API needs of its node for partner systems.
type Partners interface {
	// All returns them in the order of their names.
	All() []*config.Partner
	// Change returns once the outcome is stored. It may call change more than once.
	Change(ctx context.Context, name config.PartnerName, change PartnerChange) error
	// Link says how this node finds a partner. It does no I/O.
	Link(name config.PartnerName) (up bool, gateways []Gateway)
	// Self describes this system to a partner on such a link.
	Self(link config.Link) System
}

// System is this system, as a partner needs to know it.
type System struct {
	// Domains starts with the node's own.
	Domains []string
	PSI     identity.ID
	// Gateways are the serving nodes, and Port is this node's.
	Gateways []netip.AddrPort
	Port     uint16
}

// partnerRoutes serves /api/v1/partners. A body holds a partner's keys as a
// provisioning file has them. A change is answered with the partner that it was about.
type partnerRoutes struct{ partners Partners }

func (p partnerRoutes) addTo(a *api.API) {
	const one = "/partners/{name}"
	replace, keys := []api.Param{{Name: "replace", Meaning: "true allows for a partner of that name."}}, []string{api.JSON, "application/yaml"}
	change := func(name, method, path, summary string, query []api.Param, takes []string) api.Op {
		return api.Op{Name: name, Method: method, Path: path, Summary: summary, Query: query, Takes: takes, Tagged: true, Limit: api.ChangeLimit}
	}
	api.Route(a, api.Op{Name: "listPartners", Method: http.MethodGet, Path: "/partners", Query: api.Paged(), Summary: "The partner systems, by name."}, p.list)
	api.Route(a, api.Op{Name: "getPartner", Method: http.MethodGet, Path: one, Tagged: true, Summary: "A partner's settings, and its link as this node sees it."}, p.get)
	api.Route(a, change("putPartner", http.MethodPut, one, "Add a partner, with the keys of a provisioning file.", replace, keys), p.put)
	api.Route(a, change("changePartner", http.MethodPatch, one, "Set some keys of a partner.", nil, keys), p.patch)
	api.Route(a, change("removePartner", http.MethodDelete, one, "Forget a partner, and its keys.", nil, nil), p.remove)
	api.RouteWith(a, change("invitePartner", http.MethodPost, one+"/invite", "Add a partner with new keys, and make its invitation.", replace, nil), p.invite)
}

func (p partnerRoutes) list(r *api.Request) (api.Page[Partner], error) {
	paging, err := r.Paging()
	if err != nil {
		return api.Page[Partner]{}, err
	}
	return api.PageOf(p.partners.All(), paging, func(partner *config.Partner) string { return string(partner.Name) }, p.view), nil
}

// tagOf goes by the settings alone, so that a link that comes up spoils no change.
func tagOf(partner *config.Partner) api.ETag {
	if partner == nil {
		return ""
	}
	keys, _ := json.Marshal(partner.Keys()) // They are made to be sent as JSON.
	return api.TagOf(keys)
}

func (p partnerRoutes) all() PartnerList {
	list := PartnerList{}
	for _, partner := range p.partners.All() {
		list = append(list, p.view(partner))
	}
	return list
}

func (p partnerRoutes) get(r *api.Request) (Partner, error) {
	name, err := partnerName(r)
	if err != nil {
		return Partner{}, err
	}
	all := p.partners.All()
	i := slices.IndexFunc(all, func(partner *config.Partner) bool { return partner.Name == name })
	if i < 0 {
		return Partner{}, noPartner(name)
	}
	r.Tag(tagOf(all[i]))
	return p.view(all[i]), nil
}

func (p partnerRoutes) put(r *api.Request) (Partner, error) {
	return p.change(r, func(name config.PartnerName, old *config.Partner, body []byte) (*config.Partner, error) {
		if err := mayReplace(r, old); err != nil {
			return nil, err
		}
		partner, err := config.DefaultPartner(name).With(body)
		if err == nil {
			err = p.checkAddressee(partner)
		}
		return api.BlameRequest(partner, err)
	})
}

// checkAddressee refuses an invitation that is another system's. Its link would be up, and no call would pass.
func (p partnerRoutes) checkAddressee(partner *config.Partner) error {
	ours := p.partners.Self(partner.Link).Domains
	if len(partner.KnowsUsAs) == 0 || slices.ContainsFunc(ours, func(domain string) bool { return slices.Contains(partner.KnowsUsAs, domain) }) {
		return nil
	}
	return fmt.Errorf("the invitation is for %s, and this system is %s: name the right one with --server, or ask for another invitation",
		strings.Join(partner.KnowsUsAs, ", "), ours[0])
}

func (p partnerRoutes) patch(r *api.Request) (Partner, error) {
	return p.change(r, func(name config.PartnerName, old *config.Partner, body []byte) (*config.Partner, error) {
		if old == nil {
			return nil, noPartner(name)
		}
		return api.BlameRequest(old.With(body))
	})
}

func (p partnerRoutes) remove(r *api.Request) (Partner, error) {
	return p.change(r, func(name config.PartnerName, old *config.Partner, _ []byte) (*config.Partner, error) {
		if old == nil {
			return nil, noPartner(name)
		}
		return nil, nil
	})
}

// change stores what edit makes of the request's partner.
func (p partnerRoutes) change(r *api.Request, edit func(config.PartnerName, *config.Partner, []byte) (*config.Partner, error)) (Partner, error) {
	name, err := partnerName(r)
	if err != nil {
		return Partner{}, err
	}
	body, err := r.Content()
	if err != nil {
		return Partner{}, err
	}
	var before, after *config.Partner
	err = p.partners.Change(r.Context(), name, func(old *config.Partner) (_ *config.Partner, err error) {
		if err := r.Expect(tagOf(old)); err != nil {
			return nil, err
		}
		before = old
		after, err = edit(name, old, body)
		return after, err
	})
	if err != nil {
		return Partner{}, err
	}
	if r.Note("%s", noteOf(before, after)); after == nil {
		return p.view(before), nil
	}
	r.Tag(tagOf(after))
	return p.view(after), nil
}

func partnerName(r *api.Request) (config.PartnerName, error) {
	return api.BlameRequest(config.ParsePartnerName(r.PathValue("name")))
}

func noPartner(name config.PartnerName) error {
	return api.Refusal(http.StatusNotFound, "no partner is called %s: see keyup partner list", name)
}

func mayReplace(r *api.Request, old *config.Partner) error {
	if old != nil && r.URL.Query().Get("replace") != "true" {
		return api.Refusal(http.StatusConflict, "there is a partner called %s already: choose another name, or give --replace (in the API, ?replace=true)", old.Name)
	}
	return nil
}

// noteOf says how a partner has changed, where nil is none. Of a secret it says only that it is new.
func noteOf(before, after *config.Partner) string {
	if after == nil {
		return audit.Note(before.PublicKeys(), nil)
	}
	var old config.Keys
	if before != nil {
		old = before.PublicKeys()
	} else {
		before = &config.Partner{}
	}
	var secrets []string
	if after.Key.Reveal() != before.Key.Reveal() {
		secrets = append(secrets, "key changed")
	}
	if !maps.Equal(after.FloorKey.Keys(), before.FloorKey.Keys()) {
		secrets = append(secrets, "floor_key changed")
	}
	return audit.Note(old, after.PublicKeys(), secrets...)
}
