package explain

import (
	"cmp"
	"fmt"
	"slices"

	"keyup/actors/message"
	"keyup/actors/user"
	"keyup/config"
	"keyup/config/identity"
)

// A System is what is checked.
type System struct {
	Domain   string
	Service  *config.Service
	Users    []*config.Profile
	Roles    int
	Aliases  []*config.Alias
	Partners []*config.Partner
	// Own returns the settings that a user has made, or nil.
	Own func(identity.ID) (*message.ForwardingSettings, error)

	// file is nil for a live system.
	file *config.Provisioning
}

// A checker belongs to one check.
type checker struct {
	System
	profiles map[identity.ID]*config.Profile
	partners map[string]*config.Partner // By domain.
	// nodes are the users who forward and then the aliases, in the system's order.
	nodes []*node
	byID  map[identity.ID]*node

	report CheckReport
	found  map[Severity][]*Finding
	alike  map[string]*Finding
}

// Check takes time in proportion to the users and the aliases' lists.
func Check(s System) CheckReport { return newChecker(s).run() }

func newChecker(s System) *checker {
	c := &checker{
		System: s, profiles: make(map[identity.ID]*config.Profile, len(s.Users)), partners: map[string]*config.Partner{}, byID: map[identity.ID]*node{},
		found: map[Severity][]*Finding{}, alike: map[string]*Finding{},
		report: CheckReport{Users: len(s.Users), Roles: s.Roles, Aliases: len(s.Aliases), Partners: len(s.Partners)},
	}
	for _, profile := range s.Users {
		c.profiles[profile.ID] = profile
	}
	for _, partner := range s.Partners {
		for _, domain := range partner.Domains {
			c.partners[domain] = partner
		}
	}
	return c
}

func (c *checker) run() CheckReport {
	for _, profile := range c.Users {
		if takesCalls(profile) {
			c.addUser(profile)
		}
	}
	forwarders := c.nodes
	for _, alias := range c.Aliases {
		c.addAlias(alias)
	}
	for _, n := range forwarders {
		n.next = c.byID[n.to]
		c.checkTarget(n)
	}
	c.report.Forwardings = len(forwarders)
	for _, members := range components(c.nodes) {
		c.checkLoop(members)
	}
	c.checkChains(forwarders)

	c.report.Findings = []Finding{}
	all := slices.Concat(c.found[Error], c.found[Warning])
	for _, f := range all[:min(len(all), MaxFindings)] {
		c.report.Findings = append(c.report.Findings, *f)
	}
	return c.report
}

func takesCalls(p *config.Profile) bool { return p != nil && p.Enabled && p.MayTakeCalls }

func (c *checker) name(id identity.ID) string { return shortName(id, c.Domain) }

func (c *checker) add(f *Finding) {
	if f.Severity == Error {
		c.report.Errors++
	} else {
		c.report.Warnings++
	}
	if len(c.found[f.Severity]) < MaxFindings {
		c.found[f.Severity] = append(c.found[f.Severity], f)
	}
}

// addOnce counts a finding with a key that has been seen towards the first.
func (c *checker) addOnce(key string, finding func() *Finding) {
	if first := c.alike[key]; first != nil {
		first.Alike++
		return
	}
	c.alike[key] = finding()
	c.add(c.alike[key])
}

func (c *checker) about(kind config.Kind, name, key string, f Finding) *Finding {
	if f.Subject = fmt.Sprintf("%s %s", kind, name); c.file != nil {
		f.Place, f.Line = c.file.Spot(kind, name, key)
	}
	return &f
}

// blame lays a finding about a key at the role's door, if the user has it from there.
func (c *checker) blame(profile *config.Profile, isOwn bool, key string, f Finding) {
	if isOwn || !fromRole(profile, key) {
		c.add(c.about(config.KindUser, string(profile.ID), key, f))
		return
	}
	c.addOnce(string(profile.Role)+"\n"+f.Problem, func() *Finding { return c.about(config.KindRole, string(profile.Role), key, f) })
}

const automatic = config.Immediate | config.NoAnswer | config.NotAvailable

func (c *checker) addUser(profile *config.Profile) {
	own, err := c.Own(profile.ID)
	if err != nil {
		c.blame(profile, true, "", Finding{Severity: Warning, Kind: DeadTarget, Problem: "its own forwarding has no effect: " + err.Error(), Remedy: "set it again"})
	}
	inForce := user.ForwardingOf(profile, own)
	ownTarget := own.GetTarget().GetId()
	if wanted := cmp.Or(ownTarget, profile.Forwarding.To); wanted != "" && wanted != inForce.To {
		c.blame(profile, ownTarget != "", "forwarding.to", Finding{
			Severity: Warning, Kind: DeadTarget, Problem: fmt.Sprintf("forwarding to %s has no effect, as may_forward_to does not allow it", c.name(wanted)),
			Remedy: fmt.Sprintf("add %s to may_forward_to, or choose another target", c.name(wanted)),
		})
	}
	if inForce.To != "" && inForce.When.Has(automatic) {
		n := newForwarder(profile, inForce)
		n.ownTarget = ownTarget == inForce.To
		c.nodes, c.byID[n.id] = append(c.nodes, n), n
	}
}

func (c *checker) addAlias(alias *config.Alias) {
	n := &node{id: alias.ID}
	c.nodes, c.byID[n.id] = append(c.nodes, n), n
	enabled := 0
	for _, id := range alias.Users {
		profile := c.profiles[id]
		if profile != nil && profile.Enabled {
			enabled++
		}
		if takesCalls(profile) {
			n.takers, n.taker = n.takers+1, id
		}
		if holder := c.byID[id]; holder != nil && !holder.isAlias() {
			n.holders = append(n.holders, holder)
		}
	}
	f := Finding{Severity: Error, Kind: UnheldAlias, Remedy: "add to its users somebody who is enabled and may take calls, or remove it"}
	switch {
	case n.takers > 0:
		return
	case len(alias.Users) == 0:
		f.Problem = "nobody may hold it, as it has no users"
	case enabled == 0:
		f.Problem = "nobody can hold it, as each of its users is disabled or unknown"
	default: // It can still be called under.
		f.Severity, f.Problem = Warning, "every call to it fails, as none of its users may take calls"
	}
	c.add(c.about(config.KindAlias, string(alias.ID), "users", f))
}

func (c *checker) checkTarget(n *node) {
	f := Finding{Severity: Error, Kind: DeadTarget}
	dead := func(problem, remedy string) {
		f.Problem, f.Remedy = fmt.Sprintf("calls are forwarded to %s, %s", c.name(n.to), problem), remedy+", or choose another target"
		c.blame(n.profile, n.ownTarget, "forwarding.to", f)
	}
	switch profile, partner := c.profiles[n.to], c.partners[n.to.Domain()]; {
	case takesCalls(profile):
	case profile != nil && !profile.Enabled:
		dead("who is disabled", "enable that user")
	case profile != nil:
		dead("who may not take calls", "give that user may_take_calls")
	case n.next != nil && n.next.takers == 0:
		dead("an alias with no user who can take calls", "add a user to that alias")
	case n.next != nil && n.next.takers == 1 && n.next.taker == n.id:
		dead("an alias whose only user who can take calls is the forwarder", "add a user to that alias")
	case n.next != nil:
	case partner != nil && !partner.Enabled:
		dead(fmt.Sprintf("whose partner system %s is cut off", partner.Name), "restore that partner")
	case partner == nil && c.file == nil: // A file has been told of it as a mistake.
		dead("who is no user or alias, nor any partner's", "add that user or partner")
	}
}
