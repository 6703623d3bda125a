package explain

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"keyup/config"
	"keyup/config/identity"
)

// maxValue is the most characters of a setting that are shown.
const maxValue = 120

// shortName leaves out what an operator need not type.
func shortName(id identity.ID, domain string) string {
	if id.Domain() == domain && domain != "" {
		return id.User()
	}
	return strings.TrimPrefix(string(id), "sip:")
}

func count(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return fmt.Sprintf("%d %s", n, many)
}

// A reason is why a hop goes as it does.
type reason struct {
	rule, why string
	settings  []DecidingSetting
}

func because(rule, format string, args ...any) reason {
	return reason{rule, fmt.Sprintf(format, args...), []DecidingSetting{}}
}

func (r reason) by(settings ...DecidingSetting) reason {
	r.settings = slices.Concat(r.settings, settings)
	return r
}

// valueIn returns the value of a key, much as a file has it.
func valueIn(keys config.Keys, key string) string {
	for name, value := range keys.Flat() {
		if name == key {
			return spelt(value)
		}
	}
	return ""
}

func spelt[T any](value T) string {
	encoded, _ := json.Marshal(value) // Keys are made to be sent as JSON.
	text := strings.NewReplacer(`"`, "", ",", ", ").Replace(string(encoded))
	if len(text) > maxValue {
		return fmt.Sprintf("%.*s...", maxValue, text)
	}
	return text
}

// fromRole reports whether a user has a key from its role.
func fromRole(profile *config.Profile, key string) bool {
	return profile.Role != "" && !slices.Contains(profile.OwnKeys, key)
}

// profile returns no rights for a user who is unknown, as one may be removed at any time.
func (r *rehearsal) profile(id identity.ID) *config.Profile {
	if profile := r.Directory.Profile(id); profile != nil {
		return profile
	}
	return &config.Profile{ID: id}
}

func (r *rehearsal) name(id identity.ID) string { return shortName(id, r.Domain) }

func (r *rehearsal) ofUser(id identity.ID, key string) DecidingSetting {
	profile := r.profile(id)
	setting := DecidingSetting{Key: key, Value: valueIn(profile.AllKeys(), key), Source: InProfile, Of: string(id)}
	if fromRole(profile, key) {
		setting.Source, setting.Of = InRole, string(profile.Role)
	}
	return setting
}

func (r *rehearsal) ofAliasUse(id identity.ID, key string, allowed config.Allowed) DecidingSetting {
	setting := r.ofUser(id, "aliases")
	setting.Key, setting.Value = "aliases."+key, spelt(allowed.Words())
	return setting
}

func (r *rehearsal) ofService(key string) DecidingSetting {
	return DecidingSetting{Key: "service." + key, Value: valueIn(r.Directory.Service().AllKeys(), key), Source: InService}
}

func ofPartner[T any](system *config.Partner, key string, value T) DecidingSetting {
	return DecidingSetting{Key: key, Value: spelt(value), Source: InPartner, Of: string(system.Name)}
}
