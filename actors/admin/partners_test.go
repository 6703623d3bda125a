package admin

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"keyup/actors/admin/api"
	"keyup/config"
)

// partnerBook keeps partners in memory. No link of its comes up.
type partnerBook struct {
	byName sync.Map
}

func (b *partnerBook) partner(name config.PartnerName) *config.Partner {
	stored, _ := b.byName.Load(name)
	partner, _ := stored.(*config.Partner)
	return partner
}

func (b *partnerBook) All() (all []*config.Partner) {
	for _, partner := range b.byName.Range {
		all = append(all, partner.(*config.Partner))
	}
	return all
}

func (b *partnerBook) Change(_ context.Context, name config.PartnerName, change PartnerChange) error {
	switch partner, err := change(b.partner(name)); {
	case err != nil:
		return err
	case partner == nil:
		b.byName.Delete(name)
	default:
		b.byName.Store(name, partner)
	}
	return nil
}

func (b *partnerBook) Link(name config.PartnerName) (bool, []Gateway) {
	return false, []Gateway{{Address: b.partner(name).Gateways[0], Cause: "connection refused"}}
}

func (*partnerBook) Self(config.Link) System {
	return System{
		Domains: []string{"police.example", "annex.example", "fire.example"}, PSI: "sip:ptt@police.example",
		Gateways: []netip.AddrPort{netip.MustParseAddrPort("192.0.2.1:7000")}, Port: 7000,
	}
}

func servePartners(t *testing.T) (*partnerBook, Client) {
	book := &partnerBook{}
	return book, listen(t, token, &scripted{status: Status{Node: "north", Quorum: true}}, book)
}

func fireWith(more config.PartnerKeys) Invite {
	keys := config.PartnerKeys{"domains": "fire.example", "gateways": "192.0.2.10"}
	maps.Copy(keys, more)
	return Invite{Partner: keys}
}

// invite returns the invitation, and the partner that it describes.
func invite(t *testing.T, c Client, request Invite, replace bool) (Invitation, config.Partner) {
	t.Helper()
	invitation, err := c.Invite(t.Context(), "fire", request, replace)
	if err != nil {
		t.Fatal(err)
	}
	file, err := config.ParseProvisioning("f", []byte(invitation.File))
	if err != nil {
		t.Fatal(err)
	}
	return invitation, file.Partners[0]
}

func TestAnInvitationIsTheOtherEndOfTheLink(t *testing.T) {
	book, client := servePartners(t)
	_, police := invite(t, client, fireWith(config.PartnerKeys{"link": "sip-tls", "max_calls": 5}), false)
	fire := book.partner("fire")
	const want = "police [police.example annex.example] sip-tls [192.0.2.1:7000] sip:ptt@police.example 1000"
	if got := fmt.Sprint(police.Name, " ", police.Domains, " ", police.Link, " ", police.Gateways, " ", police.PSI, " ", police.MaxCalls); got != want {
		t.Errorf("we are described as %s; want %s", got, want)
	}
	if !reflect.DeepEqual(fire.FloorKey, police.FloorKey) || fire.Key.Matches(police.Key.Reveal()) || fire.CertifiedAs == police.CertifiedAs {
		t.Error("the two ends must share the floor key, and neither key nor name")
	}
	for shower, checker := range map[*config.Partner]*config.Partner{fire: &police, &police: fire} {
		pair, err := tls.X509KeyPair([]byte(shower.Certificate), shower.Key.Bytes())
		if err != nil {
			t.Fatal(err)
		}
		roots := x509.NewCertPool()
		roots.AppendCertsFromPEM([]byte(checker.Trust))
		for _, usage := range []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth, x509.ExtKeyUsageServerAuth} {
			options := x509.VerifyOptions{Roots: roots, DNSName: checker.CertifiedAs, KeyUsages: []x509.ExtKeyUsage{usage}, CurrentTime: time.Now().AddDate(4, 11, 0)}
			if _, err := pair.Leaf.Verify(options); err != nil {
				t.Error(err)
			}
		}
	}
}

func TestInvitingAgainRenewsKeysAndKeepsTerms(t *testing.T) {
	book, client := servePartners(t)
	invite(t, client, fireWith(config.PartnerKeys{"enabled": false, "may_reach": "nobody"}), false)
	old := book.partner("fire")
	_, err := client.Invite(t.Context(), "fire", fireWith(nil), false)
	wantRefusal(t, err, http.StatusConflict, "--replace")

	request := fireWith(nil)
	request.OurGateways, request.OurDomains = []string{"2001:db8::1", "198.51.100.1:9"}, []string{"annex.example"}
	invitation, us := invite(t, client, request, true)
	if now := book.partner("fire"); now.Trust == old.Trust || !now.MayReach.Nobody() || invitation.Partner.State != CutOff {
		t.Errorf("it is now %+v", now)
	}
	if got := fmt.Sprint(us.Gateways, us.Domains); got != "[[2001:db8::1]:7000 198.51.100.1:9] [annex.example]" {
		t.Errorf("we are described as %s", got)
	}
}

func TestPartnerRequestsThatAreRefused(t *testing.T) {
	book, client := servePartners(t)
	invite(t, client, fireWith(nil), false)
	fire := book.partner("fire")
	for _, test := range []struct {
		method, path string
		body         any
		status       int
		cause        string
	}{
		{http.MethodGet, "city", nil, http.StatusNotFound, "no partner is called city"},
		{http.MethodPatch, "city", nil, http.StatusNotFound, "no partner"},
		{http.MethodDelete, "city", nil, http.StatusNotFound, "no partner"},
		{http.MethodPut, "a b", nil, http.StatusBadRequest, "not the name of a partner"},
		{http.MethodPut, "fire", fire.Keys(), http.StatusConflict, "already"},
		{http.MethodPut, "city", nil, http.StatusBadRequest, "domains is missing"},
		{http.MethodPatch, "fire", config.PartnerKeys{"trust": "partners_test.go"}, http.StatusBadRequest, "give the PEM text itself"},
		{http.MethodPatch, "fire", config.PartnerKeys{"users": nil, "kms": "k"}, http.StatusBadRequest, "partner fire: "},
		{http.MethodPatch, "fire", strings.Repeat("x", 512<<10), http.StatusRequestEntityTooLarge, "limit of 512 KiB"},
		{http.MethodPost, "city/invite", config.PartnerKeys{"domain": "a"}, http.StatusBadRequest, "unknown field"},
		{http.MethodPost, "city/invite", fireWith(config.PartnerKeys{"link": "sip-udp"}), http.StatusBadRequest, "keyup partner add"},
		{http.MethodPost, "city/invite", Invite{Partner: fireWith(nil).Partner, OurGateways: []string{"here"}}, http.StatusBadRequest, "--our-gateway"},
	} {
		_, err := api.Do[Partner](t.Context(), client.Client, api.Call{Method: test.method, Path: strings.Split("partners/"+test.path, "/"), JSON: test.body})
		wantRefusal(t, err, test.status, test.cause)
	}
	if !slices.Equal(book.All(), []*config.Partner{fire}) {
		t.Errorf("the refusals left %+v", book.All())
	}
}

func TestListingsShowLinksAndNoKeys(t *testing.T) {
	book, client := servePartners(t)
	look := func() (all string) {
		for _, path := range []string{"cluster", "partners"} {
			answer, err := api.Do[json.RawMessage](t.Context(), client.Client, api.Call{Path: []string{path}})
			if err != nil {
				t.Fatal(err)
			}
			all += string(answer)
		}
		status, _ := client.Status(t.Context())
		return all + status.Report()
	}
	if shown := look(); strings.Contains(strings.ToLower(shown), "partner") {
		t.Errorf("with no partner, it shows %s", shown)
	}
	invitation, _ := invite(t, client, fireWith(nil), false)
	expires := invitation.Partner.Expires
	shown := look() + invitation.Partner.Report() + PartnerList{invitation.Partner}.Report(expires.Add(-time.Hour))
	for _, want := range []string{
		`"partners":[{"name":"fire"`, "fire     keyup  down   0 of 1 up  " + day(expires) + "  fire.example",
		"fire: gateway 192.0.2.10:7950 is down: connection refused.", "fire: a certificate expires on " + day(expires),
	} {
		if !strings.Contains(shown, want) {
			t.Errorf("no %q in %s", want, shown)
		}
	}
	for _, secret := range []string{"PRIVATE", book.partner("fire").FloorKey.Keys()["key"], book.partner("fire").FloorKey.Keys()["rand"]} {
		if strings.Contains(shown, secret) {
			t.Errorf("a key shows in %s", shown)
		}
	}
}

func TestNewKeysKeepTheKindOfLink(t *testing.T) {
	book, client := servePartners(t)
	invite(t, client, fireWith(config.PartnerKeys{"link": "sip-tls"}), false)
	_, police := invite(t, client, fireWith(nil), true)
	if fire := book.partner("fire"); fire.Link != config.LinkSIPTLS || police.Link != config.LinkSIPTLS || fire.Gateways[0].Port() != 5071 {
		t.Errorf("the link is %s to %v, and %s back", fire.Link, fire.Gateways, police.Link)
	}
}

func TestAnotherSystemsInvitationIsRefused(t *testing.T) {
	book, client := servePartners(t)
	_, police := invite(t, client, fireWith(config.PartnerKeys{"domains": "ambulance.example"}), false)
	_, err := client.PutPartner(t.Context(), &police, false)
	if err == nil || !strings.Contains(err.Error(), "is for ambulance.example, and this system is police.example") || book.partner("police") != nil {
		t.Errorf("got %v", err)
	}
}

func TestTheNoteOfAPartnersChangeHasValuesButNoSecret(t *testing.T) {
	before := config.DefaultPartner("fire")
	before.Domains, before.Key, before.FloorKey = []string{"fire.example"}, config.NewSecret("old-key"), config.NewFloorKey()
	after := before
	after.Domains, after.Key, after.FloorKey = []string{"rail.example"}, config.NewSecret("new-key"), config.NewFloorKey()
	for want, got := range map[string]string{
		`key changed; floor_key changed; domains: ["fire.example"] -> ["rail.example"]`: noteOf(&before, &after),
		`removed; name: "fire" -> unset; domains: ["fire.example"] -> unset`:            noteOf(&before, nil),
		"nothing changed": noteOf(&before, &before),
	} {
		if got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}
