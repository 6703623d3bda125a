package simulation

import (
	"encoding/json"
	"maps"
	"slices"
	"time"

	"keyup/actors/message"
	"keyup/config"
	"keyup/config/identity"
)

const (
	domain = "@example.org"
	nobody = identity.ID("sip:nobody" + domain)

	// A run opens at this time of day, so that the shift changes while the clients act.
	opening     = shiftChange - calmAt/2
	shiftChange = 8 * time.Hour
)

var (
	cast  = idsOf("alice", "bob", "carol", "dave", "erin", "frank")
	roles = idsOf("duty-officer", "signaller")

	depot  = config.Area{Centre: config.Position{Latitude: 60, Longitude: 10}, Radius: 1000}
	places = []*message.Position{{Latitude: 60, Longitude: 10}, {Latitude: 61, Longitude: 10}}
	shifts = []*config.Hours{{Until: shiftChange}, {From: shiftChange, Until: 2 * shiftChange}}
)

func idsOf(names ...string) (ids []identity.ID) {
	for _, name := range names {
		ids = append(ids, identity.ID("sip:"+name+domain))
	}
	return ids
}

// edition is all that is provisioned at one time. It never changes.
type edition struct {
	profiles map[identity.ID]*config.Profile
	aliases  map[identity.ID]*config.Alias
	service  *config.Service
	since    time.Time
}

// directory is the latest edition, with those before it.
type directory struct {
	dice
	*edition
	editions []*edition

	users, roles []identity.ID
	// targets are the users and the aliases.
	targets []identity.ID
	// strictness is the chance that a right is withheld, and absence that a user forwards.
	strictness, absence int
}

func (e *edition) Profile(id identity.ID) *config.Profile   { return e.profiles[id] }
func (e *edition) Alias(id identity.ID) *config.Alias       { return e.aliases[id] }
func (*edition) Partner(config.PartnerName) *config.Partner { return nil }
func (*edition) PartnerOf(identity.ID) *config.Partner      { return nil }
func (e *edition) Service() *config.Service                 { return e.service }

func (e *edition) Login(id identity.ID) message.LoginStamp {
	if profile := e.profiles[id]; profile != nil {
		return message.LoginStamp(profile.Login.Password)
	}
	return ""
}

// rightsOf returns a profile, which is empty for a user who is unknown or disabled.
func (e *edition) rightsOf(id identity.ID) *config.Profile {
	if profile := e.profiles[id]; profile != nil && profile.Enabled {
		return profile
	}
	return &config.Profile{}
}

// epoch is the place of an edition among the others.
type epoch int

func (d *directory) epoch() epoch { return epoch(len(d.editions) - 1) }

// allowedSince reports whether something was allowed at any time from an epoch until now.
func (d *directory) allowedSince(first epoch, allows func(*edition) bool) bool {
	return slices.ContainsFunc(d.editions[first:], allows)
}

func drawDirectory(dice dice) *directory {
	d := &directory{
		dice: dice, users: cast[:3+dice.IntN(len(cast)-2)], roles: roles[:1+dice.IntN(len(roles))],
		strictness: pick(dice, 0, 4, 20), absence: pick(dice, 0, 30, 80),
		edition: &edition{profiles: map[identity.ID]*config.Profile{}, aliases: map[identity.ID]*config.Alias{}},
	}
	d.targets, d.editions, d.service = slices.Concat(d.users, d.roles), []*edition{d.edition}, d.drawService()
	for _, id := range d.roles {
		d.aliases[id] = d.drawAlias(id)
	}
	for _, id := range d.users {
		d.profiles[id] = d.drawProfile(id)
	}
	return d
}

func (d *directory) drawService() *config.Service {
	seconds := func(choices ...int) time.Duration { return time.Duration(pick(d.dice, choices...)) * time.Second }
	s := config.DefaultService()
	s.Forwarding = config.ForwardingRules{
		MaxImmediate: pick(d.dice, 0, 1, 1, 2, 5, 5), MaxOther: pick(d.dice, 0, 1, 1, 1, 2, 3), MaxTotal: pick(d.dice, 0, 0, 0, 1, 2, 3),
		NoAnswerAfter: seconds(1, 3),
	}
	s.Transfer.Release = pick(d.dice, config.ReleaseAtOnce, config.ReleaseOnSuccess)
	s.GrantLifetime, s.MaxClients = seconds(3, 10), pick(d.dice, 2, 8)
	s.Calls = config.CallRules{
		RingTimeout: seconds(4, 10), MaxWithFloor: seconds(0, 15), MaxWithoutFloor: seconds(0, 15), HangTime: seconds(5, 20),
		MaxPerUser: pick(d.dice, 1, 2, 3, 1000), EmergencyTimeout: seconds(0, 3),
	}
	s.Floor.TalkLimit, s.Floor.Grace, s.Floor.MaxQueueWait = seconds(2, 30), seconds(0, 1), seconds(0, 2)
	s.Floor.QueueDepth, s.Floor.IdleRepeats = d.IntN(2), 1+d.IntN(2)
	return &s
}

func (d *directory) drawAlias(id identity.ID) *config.Alias {
	return &config.Alias{
		ID: id, Name: id.User(), Users: some(d.dice, 85, d.users), MaxHolders: pick(d.dice, 0, 1, 1, 2), TakeOver: d.chance(60),
		Selection: pick(d.dice, config.SelectFirst, config.SelectLast, config.SelectRoundRobin, config.SelectIdle, config.SelectNone),
	}
}

func (d *directory) drawProfile(id identity.ID) *config.Profile {
	p := config.DefaultProfile(id)
	p.Name, p.Enabled, p.HideFailureReasons = id.User(), !d.chance(d.strictness/4), d.chance(10)
	for _, right := range []*bool{
		&p.MayMakeCalls, &p.MayTakeCalls, &p.MayAutomatic, &p.MayManual, &p.MayForceAutomatic, &p.MayRaiseEmergency, &p.MayCancelEmergency,
		&p.MayCallFirstToAnswer, &p.MayRequestCallBack, &p.MayCancelCallBack, &p.MayInitiateRemotely, &p.MayTakeOverAliases,
	} {
		*right = !d.chance(d.strictness)
	}
	for _, list := range []*config.Allowed{
		&p.MayCall, &p.MayReceiveFrom, &p.MayForwardTo, &p.MayForwardManuallyTo, &p.MayTransferTo, &p.MaySetForwardingFor,
	} {
		*list = d.drawList(d.targets)
	}
	if d.chance(d.strictness) {
		p.KMS, p.MayForwardWhen = pick[config.KMS](d.dice, "", "kms.example.org"), d.drawConditions()
	}
	if d.chance(d.absence) {
		other := pickWhere(d.dice, d.targets, func(target identity.ID) bool { return target != id })
		p.Forwarding = config.Forwarding{To: other, When: d.drawConditions(), Off: d.chance(10), After: pick(d.dice, 0, 2*time.Second)}
	}
	p.MaxCalls, p.MaxClients = pick(d.dice, 0, 0, 0, 2), pick(d.dice, 0, 0, 0, 0, 1, 2)
	p.Floor = config.FloorRights{MaxPriority: pick[uint8](d.dice, 0, 5, 9), MayOverride: d.chance(50), ReceiveOnly: d.chance(d.strictness)}
	for _, alias := range some(d.dice, 30, d.roles) {
		p.Aliases = append(p.Aliases, d.drawUse(alias))
	}
	return &p
}

func (d *directory) drawList(from []identity.ID) config.Allowed {
	if d.chance(2 * d.strictness) {
		return config.Allowed{IDs: some(d.dice, 50, from)}
	}
	return config.Allowed{Anyone: true}
}

func (d *directory) drawConditions() config.Conditions {
	set := config.Conditions(d.IntN(int(config.Manual) << 1))
	if d.chance(30) {
		set &^= config.Immediate // It hides all the others.
	}
	return set
}

func (d *directory) drawUse(alias identity.ID) config.AliasUse {
	use := config.AliasUse{Alias: alias, MayCall: d.drawList(d.roles), MayReceiveFrom: d.drawList(d.roles), Compulsory: d.chance(50)}
	if d.chance(25) {
		use.Hours = pick(d.dice, shifts...)
	}
	if d.chance(50) {
		*pick(d.dice, &use.Inside, &use.Outside) = &depot
	}
	return use
}

// reprovision changes or deletes one record, and has the actors told as the node does.
func (r *run) reprovision() {
	d, former := r.directory, r.directory.edition
	d.edition = &edition{profiles: maps.Clone(d.profiles), aliases: maps.Clone(d.aliases), service: d.service, since: r.Now}
	d.editions = append(d.editions, d.edition)
	switch id := pick(r.dice, d.targets...); {
	case r.chance(20):
		d.service = d.drawService()
		for _, user := range d.users {
			r.send(provisioner, message.ToUser(user, &message.Review{}))
		}
	case slices.Contains(d.roles, id):
		if d.aliases[id] = d.drawAlias(id); r.chance(10) {
			delete(d.aliases, id)
		}
		r.send(provisioner, message.ToAlias(id, &message.Review{}))
	default:
		profile := d.drawProfile(id)
		profile.Enabled, profile.Login.Password = r.chance(85), pick(r.dice, "", "", "", "changed")
		if d.profiles[id] = profile; r.chance(5) {
			delete(d.profiles, id)
		}
		r.send(provisioner, message.ToUser(id, &message.Review{}))
	}
	r.saw("provisioning changed")
	r.traceProvisioning(former)
}

// traceProvisioning shows the records that differ from the former edition's.
func (r *run) traceProvisioning(former *edition) {
	if r.trace == nil {
		return
	}
	d := r.directory
	if former == nil || former.service != d.service {
		r.tracef("provisioned: the service  %s", inJSON(d.service))
	}
	for _, id := range d.users {
		if former == nil || former.profiles[id] != d.profiles[id] {
			r.tracef("provisioned: %s  %s", id, inJSON(d.profiles[id]))
		}
	}
	for _, id := range d.roles {
		if former == nil || former.aliases[id] != d.aliases[id] {
			r.tracef("provisioned: %s  %s", id, inJSON(d.aliases[id]))
		}
	}
}

func inJSON[T config.Service | config.Profile | config.Alias](record *T) []byte {
	text, _ := json.Marshal(record) // These are stored as JSON, and so have that form.
	return text
}
