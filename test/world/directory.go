package world

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"keyup/actors/message"
	"keyup/config"
	"keyup/config/identity"
)

// directory is provisioned by the scenario's "given" lines, through the real reader.
type directory struct {
	t *testing.T
	// keys holds the provisioning keys of each user and alias, and of "service".
	keys map[string]string
	*config.Provisioning
}

func newDirectory(t *testing.T) *directory {
	d := &directory{t: t, keys: map[string]string{}}
	d.give("service", "")
	return d
}

var shortNames = regexp.MustCompile(`\b(` + strings.Join(slices.Concat(cast, aliases, slices.Collect(maps.Keys(abroad))), "|") + `)\b`)

func withIDs(keys string) string {
	return shortNames.ReplaceAllStringFunc(keys, func(name string) string { return fmt.Sprintf("%q", idOf(name)) })
}

func displayName(name string) string { return strings.ToUpper(name[:1]) + name[1:] }

// give replaces one owner's keys.
func (d *directory) give(owner, keys string) {
	d.keys[owner] = withIDs(keys)
	text := fmt.Sprintf("service: {%s}\nusers:\n", d.keys["service"])
	for _, name := range cast {
		text += fmt.Sprintf("- {id: %q, name: %s, password: x, %s}\n", idOf(name), displayName(name), d.keys[name])
	}
	text += "aliases:\n"
	for _, name := range aliases {
		keys := d.keys[name]
		if !strings.Contains(keys, "users:") {
			keys = withIDs("users: ["+strings.Join(cast, ", ")+"], ") + keys
		}
		text += fmt.Sprintf("- {id: %q, name: %s, %s}\n", idOf(name), displayName(name), keys)
	}
	text += "partners:\n"
	for i, name := range partners {
		text += fmt.Sprintf("- {name: %s, domains: [%[1]s.example], link: sip-udp, gateways: [127.0.1.%d], %s}\n", name, i+1, d.keys[name])
	}
	var err error
	if d.Provisioning, err = config.ParseProvisioning("given", []byte(text)); err != nil {
		d.t.Fatal(err)
	}
}

// remove lasts until the next keys are given, which add the user anew.
func (d *directory) remove(id identity.ID) {
	d.Users = slices.DeleteFunc(slices.Clone(d.Users), func(p config.Profile) bool { return p.ID == id })
}

func (d *directory) Profile(id identity.ID) *config.Profile {
	if i := slices.IndexFunc(d.Users, func(p config.Profile) bool { return p.ID == id }); i >= 0 {
		return &d.Users[i]
	}
	return nil
}

// Login stands the user name in for the credentials.
func (d *directory) Login(id identity.ID) message.LoginStamp {
	if profile := d.Profile(id); profile != nil {
		return message.LoginStamp(profile.Login.Username)
	}
	return ""
}

func (d *directory) Alias(id identity.ID) *config.Alias {
	if i := slices.IndexFunc(d.Aliases, func(a config.Alias) bool { return a.ID == id }); i >= 0 {
		return &d.Aliases[i]
	}
	return nil
}

func (d *directory) Partner(name config.PartnerName) *config.Partner {
	return d.partnerWhere(func(p config.Partner) bool { return p.Name == name })
}

func (d *directory) PartnerOf(id identity.ID) *config.Partner {
	return d.partnerWhere(func(p config.Partner) bool { return p.Covers(id) })
}

func (d *directory) partnerWhere(matches func(config.Partner) bool) *config.Partner {
	if i := slices.IndexFunc(d.Partners, matches); i >= 0 {
		return &d.Partners[i]
	}
	return nil
}

func (d *directory) Service() *config.Service { return d.Provisioning.Service }
