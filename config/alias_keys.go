package config

import (
	"iter"
	"slices"

	"go.yaml.in/yaml/v3"

	"keyup/config/identity"
)

// maxAliasUses bounds the aliases of which one profile speaks.
const maxAliasUses = 64

// aliasKeys returns the keys that fill a.
func (r *provisioningReader) aliasKeys(a *Alias) keys {
	return keys{
		{"id", into(&a.ID, mcpttID)},
		{"name", optional(&a.Name, displayName)},
		{"users", r.named(&a.Users)},
		{"max_holders", into(&a.MaxHolders, number(0, maxListLength))},
		{"take_over", into(&a.TakeOver, boolean)},
		{"priority", into(&a.Priority, number[uint8](0, 255))},
		{"selection", into(&a.Selection, oneOf(SelectFirst, SelectLast, SelectRoundRobin, SelectIdle, SelectNone))},
	}
}

func (r *provisioningReader) readAliases(items iter.Seq[value]) {
	var a Alias
	table := r.aliasKeys(&a)
	for item := range items {
		a = Alias{}
		if seen := r.readEntry(KindAlias, item, table); a.ID != "" && r.claimID(a.ID, seen["id"]) {
			r.Aliases = append(r.Aliases, a)
		}
	}
}

// useKeys returns the keys that fill one entry of a profile's aliases.
func (r *provisioningReader) useKeys(u *AliasUse) keys {
	return keys{
		{"aliases.id", into(&u.Alias, mcpttID)},
		{"aliases.may_call", r.allowed(&u.MayCall)},
		{"aliases.may_receive_from", r.allowed(&u.MayReceiveFrom)},
		{"aliases.hours", into(&u.Hours, hours)},
		{"aliases.inside", areaInto(&u.Inside)},
		{"aliases.outside", areaInto(&u.Outside)},
		{"aliases.compulsory", into(&u.Compulsory, boolean)},
	}
}

func (u AliasUse) written() Keys {
	var r provisioningReader
	return r.useKeys(&u).changed(r.useKeys(new(defaultUse(""))).written(), nil).under("aliases").nested()
}

func (r *provisioningReader) readUses(list value) (uses []AliasUse) {
	items := list.items()
	if len(items) > maxAliasUses {
		list.fail("lists more than the limit of %d aliases", maxAliasUses)
		return nil
	}
	for i, item := range items {
		if item.node.Kind == yaml.ScalarNode {
			item.fail("write each entry like {id: sip:duty-officer@example.org, hours: 08:00-17:00}; the alias's own users key says who may hold it")
			continue
		}
		r.use = i + 1
		use := defaultUse("")
		seen := r.useKeys(&use).read(item)
		r.noteLines(seen)
		switch {
		case seen == nil:
		case !seen.has("aliases.id"):
			item.fail("id is missing")
		case use.Compulsory && !use.HasPlace():
			r.mistakes.add(seen["aliases.compulsory"], "aliases.compulsory: needs an area in which it holds: give inside or outside")
		case use.Alias != "" && usesAlias(uses, use.Alias):
			r.mistakes.add(seen["aliases.id"], "aliases.id: %s is listed twice: join the two entries", use.Alias)
		}
		uses = append(uses, use)
	}
	r.use = 0
	return slices.Clip(uses)
}

func usesAlias(uses []AliasUse, alias identity.ID) bool {
	return slices.ContainsFunc(uses, func(use AliasUse) bool { return use.Alias == alias })
}
