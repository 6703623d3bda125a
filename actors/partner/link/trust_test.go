package link

import (
	"crypto/tls"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/partner"
	"keyup/actors/partner/link/linktest"
	"keyup/actors/signalling/stack"
	"keyup/cluster/trust/trusttest"
	"keyup/config"
)

func TestBadCertificatesAreRefused(t *testing.T) {
	forEach(t, certifiedLinks, func(t *testing.T, kind config.Link) {
		authority, past := trusttest.NewAuthority(t), linktest.Until(time.Now().Add(-time.Minute))
		const name = "fire.example"
		pinned, issued, lapsed := linktest.SelfSigned(t, name), linktest.Issued(t, authority, name), linktest.SelfSigned(t, name, past)
		unknown, expired := Refusal{stranger, partner.UnknownCertificate}, Refusal{"fire", partner.ExpiredCertificate}
		for what, c := range map[string]struct {
			trusted, shown linktest.Identity
			refusal        Refusal
			cause          string
		}{
			"not the pinned one":  {pinned, linktest.SelfSigned(t, name), unknown, CauseUnknown},
			"unknown and expired": {pinned, lapsed, unknown, CauseUnknown},
			"another authority":   {issued, linktest.Issued(t, trusttest.NewAuthority(t), name), unknown, CauseUnknown},
			"another name":        {issued, linktest.Issued(t, authority, "coast.example"), unknown, CauseUnknown},
			"a wildcard":          {issued, linktest.Issued(t, authority, "*.example"), unknown, CauseUnknown},
			"pinned and expired":  {lapsed, lapsed, expired, CauseExpired},
			"issued and expired":  {issued, linktest.Issued(t, authority, name, past), expired, CauseExpired},
		} {
			t.Run(what, func(t *testing.T) {
				police, fire := listen(t, "police", kind), listen(t, "fire", kind)
				fire.Identity = c.trusted
				police.serve(police.settingsFor(fire))
				fire.Identity = c.shown
				fire.serve(fire.settingsFor(police))
				police.awaitRefusal(c.refusal.Partner, c.refusal.Offence)
				police.awaitCause("fire", c.cause)
				fire.awaitCause("police", CauseDistrusted)
				if !police.Heard("fire").IsZero() {
					t.Error("it was heard")
				}
			})
		}
	})
}

func TestACertificateIsNeededAndOnlyForItsOwnLink(t *testing.T) {
	t.Parallel()
	police, fire, coast := listen(t, "police", config.LinkKeyup), listen(t, "fire", config.LinkKeyup), listen(t, "coast", config.LinkSIPTLS)
	police.serve(police.settingsFor(fire), police.settingsFor(coast))
	none := fire.ClientTLS(t, police.Identity)
	none.Certificates = nil
	for i, c := range []*tls.Config{none, coast.ClientTLS(t, police.Identity)} {
		conn, err := tls.Dial("tcp", police.address().String(), c)
		must(t, err)
		_, err = conn.Read(make([]byte, 1))
		conn.Close()
		if count := police.Refusals()[Refusal{stranger, partner.UnknownCertificate}]; err == nil || causeOf(err) != CauseDistrusted || count != uint64(i+1) {
			t.Errorf("client %d got %v, and %d were counted", i, err, count)
		}
	}
}

func TestACertificateThatExpiresEndsItsConnections(t *testing.T) {
	forEach(t, certifiedLinks, func(t *testing.T, kind config.Link) {
		police, fire := listen(t, "police", kind), listen(t, "fire", kind)
		fire.Identity = linktest.SelfSigned(t, fire.Domain, linktest.Until(time.Now().Add(4*time.Second)))
		connect(police, fire)
		police.awaitCause("fire", CauseExpired)
		fire.awaitCause("police", CauseDistrusted)
		police.awaitRefusal("fire", partner.ExpiredCertificate)
	})
}

func TestEachPartnerIsShownItsOwnCertificateAndKnownByIts(t *testing.T) {
	forEach(t, certifiedLinks, func(t *testing.T, kind config.Link) {
		authority, police := trusttest.NewAuthority(t), listen(t, "police", kind)
		// The first two ask for one name, and differ by host. The last has no listed host, and a name of its own.
		others := []*node{listen(t, "fire", kind), listen(t, "coast", kind), listen(t, "rail", kind)}
		var settings []*config.Partner
		for i, name := range []string{"police.example", "police.example", "rail.police.example"} {
			other := others[i]
			police.Identity, other.Identity = linktest.SelfSigned(t, name), linktest.Issued(t, authority, other.Domain)
			settings = append(settings, police.settingsFor(other))
			other.serve(other.settingsFor(police))
		}
		settings[2].Gateways = nil
		police.serve(settings...)
		for _, other := range others {
			other.awaitNews("police", true)
			other.reach(police, 0)
		}
	})
}

func TestAnAddressSpeaksOnlyForAPartnerThatIsNotCertified(t *testing.T) {
	forEach(t, sipLinks[1:], func(t *testing.T, kind config.Link) {
		police, fire := listen(t, "police", kind), listen(t, "fire", kind)
		police.serve(police.Partner(fire.System, config.LinkSIPTLS))
		fire.serve(fire.settingsFor(police))
		fire.awaitCause("police", CauseForbidden)
		police.awaitRefusal(stranger, partner.UnknownAddress)
		flow, err := fire.SIP().Dial(t.Context(), stack.Transport(strings.TrimPrefix(string(kind), "sip-")), police.address())
		must(t, err)
		if res := fire.ask(flow, request(sip.INVITE, "")); res.StatusCode != sip.StatusForbidden || police.SIP().Transactions() > 0 {
			t.Errorf("a stranger got %d, and holds %d transactions", res.StatusCode, police.SIP().Transactions())
		}

		listed := police.settingsFor(fire)
		listed.Gateways, listed.Sources = nil, []netip.Prefix{netip.PrefixFrom(fire.bind, 32)}
		police.set(listed)
		fire.awaitNews("police", true)
		fire.reach(police, 0)
	})
}

func TestPartnersOnOneHostAreToldApartByPort(t *testing.T) {
	t.Parallel()
	police, fire := listen(t, "police", config.LinkSIPUDP), listen(t, "fire", config.LinkSIPUDP)
	coast := listenAs(t, linktest.NewSystem(t, "coast"), config.LinkSIPUDP, Config{Bind: fire.bind})
	police.serve(police.settingsFor(fire), police.settingsFor(coast))
	for _, other := range []*node{fire, coast} {
		other.serve(other.settingsFor(police))
		other.awaitNews("police", true)
		other.reach(police, 0)
	}
}
