package directory

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"testing"

	"keyup/cluster/store"
	"keyup/config"
)

const county = `
partners:
  - {name: county, domains: county.example, link: sip-udp, gateways: 192.0.2.20, %s}
users:
  - {id: "sip:alice@example.org", password: a, may_call: "sip:x@county.example"}
  - {id: "sip:lodger@county.example", password: b}
  - {id: "sip:bob@annex.example", password: b}
  - {id: "tel:1", password: b}`

func (d *Directory) setCounty(t *testing.T, keys string) error {
	const name = "county"
	return d.ChangePartner(t.Context(), name, "example.org", func(old *config.Partner) (*config.Partner, error) {
		if old == nil {
			old = new(config.DefaultPartner(name))
		}
		return old.With([]byte(keys))
	})
}

func (d *Directory) removePartner(t *testing.T, name config.PartnerName) error {
	return d.ChangePartner(t.Context(), name, "example.org", func(*config.Partner) (*config.Partner, error) { return nil, nil })
}

func TestPartnerOf(t *testing.T) {
	// Allocations are counted only where no test runs in parallel.
	s, err := store.OpenLone(t.Context(), t.TempDir(), nil)
	must(t, err)
	d := openOn(t, s)
	must(t, d.provision(t, "example.org", fmt.Sprintf(county, "enabled: false")))
	if p := d.PartnerOf("sip:x@county.example"); p == nil || p != d.Partner("county") {
		t.Errorf("its user leads to %+v", p)
	}
	if d.PartnerOf("sip:lodger@county.example") != nil || d.PartnerOf(alice) != nil || d.PartnerOf("tel:2") != nil {
		t.Error("an ID that is no partner's leads to one")
	}
	if n := testing.AllocsPerRun(1000, func() { d.PartnerOf("sip:x@county.example") }); n != 0 {
		t.Errorf("it allocates %v times", n)
	}
	if got := d.Domains(); !slices.Equal(got, []string{"annex.example", "example.org"}) {
		t.Errorf("our domains are %q", got)
	}
	must(t, d.setCounty(t, "domains: shire.example"))
	if d.PartnerOf("sip:x@county.example") != nil || d.PartnerOf("sip:x@shire.example") == nil {
		t.Error("a change of domain does not show")
	}
}

func TestAnotherNodeFollowsPartnersWithTheirKeys(t *testing.T) {
	voter, client := openPair(t)
	var told []config.PartnerName
	client.OnChange(Followers{Partner: func(name config.PartnerName) { told = append(told, name) }})
	want := config.DefaultPartner("fire")
	want.Domains, want.Key, want.FloorKey = []string{"fire.example"}, config.NewSecret("a private key"), config.NewFloorKey()
	must(t, voter.ChangePartner(t.Context(), "fire", "example.org", func(*config.Partner) (*config.Partner, error) { return &want, nil }))
	must(t, client.store.Sync(t.Context()))
	fire := client.Partner("fire")
	if !reflect.DeepEqual(fire, &want) {
		t.Errorf("got %+v; want %+v", fire, want)
	}

	must(t, client.setCounty(t, "{domains: county.example, link: sip-udp, gateways: 192.0.2.20}"))
	must(t, client.setCounty(t, "enabled: true"))
	if all := client.Partners(); len(all) != 2 || all[0].Name != "county" || all[1] != fire {
		t.Errorf("the partners are %+v", all)
	}
	if err := client.setCounty(t, "domains: fire.example"); !errors.Is(err, ErrClash) {
		t.Errorf("another's domain gave %v", err)
	}
	must(t, client.removePartner(t, "fire"))
	if !slices.Equal(told, []config.PartnerName{"fire", "county", "fire"}) || client.Partner("fire") != nil {
		t.Errorf("it was told of %q, and has %+v", told, client.Partners())
	}

	must(t, voter.store.Close())
	if err := client.setCounty(t, "enabled: false"); !errors.Is(err, store.ErrNoQuorum) || !client.Partner("county").Enabled {
		t.Errorf("without a quorum, a change gave %v", err)
	}
}

func TestAFileUndoesOnlyWhatItChanges(t *testing.T) {
	d := open(t)
	apply := func(keys, want string) {
		t.Helper()
		must(t, d.provision(t, "example.org", fmt.Sprintf(county, keys)))
		got := "absent"
		if p := d.Partner("county"); p != nil {
			got = fmt.Sprint(p.Enabled, p.MaxCalls)
		}
		if got != want {
			t.Errorf("after %q it is %s; want %s", keys, got, want)
		}
	}
	apply("max_calls: 1", "true 1")
	must(t, d.setCounty(t, "{enabled: false, max_calls: 2}"))
	apply("max_calls: 1", "false 2")
	apply("max_calls: 3", "false 3")
	apply("max_calls: 3, enabled: false", "false 3")
	apply("max_calls: 3", "true 3")
	must(t, d.removePartner(t, "county"))
	apply("max_calls: 3", "absent")
	apply("max_calls: 4", "true 4")
}
