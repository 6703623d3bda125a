package cms

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"keyup/config"
)

func network(rest string) path {
	return serviceSpace.path("service-configuration-params/on-network/" + rest)
}

var (
	parameters        = serviceSpace.path("service-configuration-params")
	domainAttribute   = name{local: "domain"}
	serviceKeys       = network("anyExt/keyup:keys")
	priorityNamespace = serviceSpace.path("resource-priority-namespace")
	priorityLevel     = serviceSpace.path("resource-priority-priority")
)

// A form is how an element holds a setting.
type form int

const (
	asTimer    form = iota
	asLimit         // A time, which is absent where there is no limit.
	asCount         // It may be zero.
	asPositive      // Zero is left to Keyup's key.
	asDemand        // True, as it is if absent, for required.
	asPriority      // A namespace and a priority.
)

type setting struct {
	key  string
	at   path
	form form
}

var settings = []setting{
	{"calls.emergency_timeout", network("emergency-call/private-cancel-timeout"), asLimit},
	{"calls.hang_time", network("private-call/hang-time"), asTimer},
	{"calls.max_with_floor", network("private-call/max-duration-with-floor-control"), asLimit},
	{"calls.max_without_floor", network("private-call/max-duration-without-floor-control"), asLimit},
	{"floor.talk_limit", network("transmit-time/time-limit"), asTimer},
	{"floor.queue_depth", network("floor-control-queue/depth"), asCount},
	{"floor.max_queue_wait", network("floor-control-queue/max-user-request-time"), asLimit},
	{"floor.end_of_media", network("fc-timers-counters/T1-end-of-rtp-media"), asTimer},
	{"floor.grace", network("fc-timers-counters/T3-stop-talking-grace"), asTimer},
	{"floor.idle_repeat", network("fc-timers-counters/T7-floor-idle"), asTimer},
	{"floor.revoke_repeat", network("fc-timers-counters/T8-floor-revoke"), asTimer},
	{"floor.grant_repeat", network("fc-timers-counters/T20-floor-granted"), asTimer},
	{"floor.idle_repeats", network("fc-timers-counters/C7-floor-idle"), asCount},
	{"floor.grant_repeats", network("fc-timers-counters/C20-floor-granted"), asCount},
	{"protection.confidentiality", network("signalling-protection/confidentiality-protection"), asDemand},
	{"protection.integrity", network("signalling-protection/integrity-protection"), asDemand},
	{"resource_priority.emergency", network("emergency-resource-priority"), asPriority},
	{"resource_priority.normal", network("normal-resource-priority"), asPriority},
	{"max_clients", network("anyExt/max-simultaneous-authorizations"), asPositive},
	{"forwarding.max_immediate", network("anyExt/max-immediate-forwardings"), asPositive},
}

// required are elements that the schema demands and Keyup does not use, with their values unless others are kept.
var required = []struct {
	at    path
	value string
}{
	{network("fc-timers-counters/T11-end-of-RTP-dual"), "PT4S"},
	{network("fc-timers-counters/T12-stop-talking-dual"), "PT30S"},
	{network("fc-timers-counters/T15-conversation"), "PT30S"},
	{network("fc-timers-counters/T16-map-group-to-bearer"), "PT0.5S"},
	{network("fc-timers-counters/T17-unmap-group-to-bearer"), "PT0.2S"},
	{network("fc-timers-counters/T55-connect"), "PT2S"},
	{network("fc-timers-counters/T56-disconnect"), "PT2S"},
	{network("fc-timers-counters/C17-unmap-group-to-bearer"), "3"},
	{network("fc-timers-counters/C55-connect"), "3"},
	{network("fc-timers-counters/C56-disconnect"), "3"},
	{network("imminent-peril-resource-priority/resource-priority-namespace"), "mcpttp"},
	{network("imminent-peril-resource-priority/resource-priority-priority"), "14"},
}

// Service returns the service configuration, which has the aliases in it.
func (s System) Service(service *config.Service, aliases []config.Alias) []byte {
	all, own := flat(service.AllKeys()), flat(service.Keys())
	root := restore(serviceRoot, service.KeptXML, own)
	root.make(parameters).give(domainAttribute, s.Domain)
	for _, setting := range settings {
		if setting.write(root, fmt.Sprint(all[setting.key])) {
			delete(own, setting.key)
		}
	}
	for _, r := range required {
		if root.first(r.at) == nil {
			root.set(r.at, r.value)
		}
	}
	writeAliases(root, aliases)
	root.setKeys(serviceKeys, own)
	return root.document()
}

// write takes the value as its key spells it, and reports whether the standard can say it.
func (s setting) write(root *element, value string) bool {
	d, _ := time.ParseDuration(value) // It is used only where it is one.
	switch s.form {
	case asTimer:
		value = spellDuration(d)
	case asLimit:
		value = unlessZero(d, spellDuration)
	case asCount:
	case asPositive:
		if value == "0" {
			root.remove(s.at)
			return false
		}
	case asDemand:
		value = strconv.FormatBool(value == string(config.Required))
	case asPriority:
		namespace, level, _ := strings.Cut(value, ".")
		root.set(slices.Concat(s.at, priorityNamespace), namespace)
		root.set(slices.Concat(s.at, priorityLevel), level)
		return true
	}
	root.set(s.at, value)
	return true
}

func (r *reader) service(root *element) []config.Entry {
	keys := r.ownKeys(root, serviceKeys)
	for _, s := range settings {
		if root.first(s.at) != nil || keys[s.key] == nil && (s.form == asLimit || s.form == asDemand) {
			keys[s.key] = r.setting(root, s)
		}
	}
	for _, filler := range required {
		if e := root.first(filler.at); e.value() == filler.value {
			e.used = true
		}
	}
	root.first(parameters).take(domainAttribute) // It is a setting of the node's.
	aliases := r.aliases(root)
	r.keep(root, keys)
	return append(aliases, config.Entry{Kind: config.KindService, Place: r.file, Keys: keys})
}

func (r *reader) setting(root *element, s setting) string {
	switch s.form {
	case asTimer, asLimit:
		return r.duration(root, s.at).String()
	case asCount, asPositive:
		return strconv.Itoa(r.number(root, s.at))
	case asDemand:
		if r.one(root, s.at).value() == "" || r.boolean(root, s.at, true) {
			return string(config.Required)
		}
		return string(config.Optional)
	default:
		return r.one(root, slices.Concat(s.at, priorityNamespace)).value() + "." + r.one(root, slices.Concat(s.at, priorityLevel)).value()
	}
}
