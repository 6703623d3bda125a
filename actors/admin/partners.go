package admin

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"time"

	"keyup/config"
	"keyup/config/identity"
)

const (
	partnersPath = "/api/v1/partners"
	// changeLimit is how long a change may take. The store gives up sooner, and says why.
	changeLimit = 30 * time.Second
	maxBody     = 512 << 10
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

func (p partnerRoutes) addTo(a *api) {
	const one = partnersPath + "/{name}"
	route(a, http.MethodGet, partnersPath, statusLimit, p.list)
	route(a, http.MethodGet, one, statusLimit, p.get)
	route(a, http.MethodPut, one, changeLimit, p.put)
	route(a, http.MethodPatch, one, changeLimit, p.patch)
	route(a, http.MethodDelete, one, changeLimit, p.remove)
	route(a, http.MethodPost, one+"/invite", changeLimit, p.invite)
}

func (p partnerRoutes) list(*http.Request) (PartnerList, error) { return p.all(), nil }

func (p partnerRoutes) all() PartnerList {
	list := PartnerList{}
	for _, partner := range p.partners.All() {
		list = append(list, p.view(partner))
	}
	return list
}

func (p partnerRoutes) get(r *http.Request) (Partner, error) {
	name, err := partnerName(r)
	if err != nil {
		return Partner{}, err
	}
	all := p.partners.All()
	i := slices.IndexFunc(all, func(partner *config.Partner) bool { return partner.Name == name })
	if i < 0 {
		return Partner{}, noPartner(name)
	}
	return p.view(all[i]), nil
}

func (p partnerRoutes) put(r *http.Request) (Partner, error) {
	return p.change(r, func(name config.PartnerName, old *config.Partner, body []byte) (*config.Partner, error) {
		if err := mayReplace(r, old); err != nil {
			return nil, err
		}
		partner, err := config.DefaultPartner(name).With(body)
		if err == nil {
			err = p.checkAddressee(partner)
		}
		return blameRequest(partner, err)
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

func (p partnerRoutes) patch(r *http.Request) (Partner, error) {
	return p.change(r, func(name config.PartnerName, old *config.Partner, body []byte) (*config.Partner, error) {
		if old == nil {
			return nil, noPartner(name)
		}
		return blameRequest(old.With(body))
	})
}

func (p partnerRoutes) remove(r *http.Request) (Partner, error) {
	return p.change(r, func(name config.PartnerName, old *config.Partner, _ []byte) (*config.Partner, error) {
		if old == nil {
			return nil, noPartner(name)
		}
		return nil, nil
	})
}

// change stores what edit makes of the request's partner.
func (p partnerRoutes) change(r *http.Request, edit func(config.PartnerName, *config.Partner, []byte) (*config.Partner, error)) (Partner, error) {
	name, err := partnerName(r)
	if err != nil {
		return Partner{}, err
	}
	body, err := io.ReadAll(http.MaxBytesReader(nil, r.Body, maxBody))
	if _, large := errors.AsType[*http.MaxBytesError](err); large {
		return Partner{}, Refusal(http.StatusRequestEntityTooLarge, "the body is larger than the limit of %d KiB", maxBody>>10)
	} else if err != nil {
		return Partner{}, Refusal(http.StatusBadRequest, "the body cannot be read: %v", err)
	}
	var before, after *config.Partner
	err = p.partners.Change(r.Context(), name, func(old *config.Partner) (_ *config.Partner, err error) {
		before = old
		after, err = edit(name, old, body)
		return after, err
	})
	switch {
	case err != nil:
		return Partner{}, err
	case after == nil:
		return p.view(before), nil
	}
	return p.view(after), nil
}

func partnerName(r *http.Request) (config.PartnerName, error) {
	return blameRequest(config.ParsePartnerName(r.PathValue("name")))
}

func blameRequest[T any](value T, err error) (T, error) {
	if err != nil {
		err = Refusal(http.StatusBadRequest, "%v", err)
	}
	return value, err
}

func noPartner(name config.PartnerName) error {
	return Refusal(http.StatusNotFound, "no partner is called %s: see keyup partner list", name)
}

func mayReplace(r *http.Request, old *config.Partner) error {
	if old != nil && r.URL.Query().Get("replace") != "true" {
		return Refusal(http.StatusConflict, "there is a partner called %s already: choose another name, or give --replace (in the API, ?replace=true)", old.Name)
	}
	return nil
}
