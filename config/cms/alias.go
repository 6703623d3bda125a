package cms

import (
	"cmp"
	"fmt"
	"strconv"

	"keyup/config"
	"keyup/config/identity"
)

// From the root of the service configuration, and then from one of the entries.
var (
	aliasList = list{network("anyExt/functional-alias-list/functional-alias-entry"), serviceSpace.path("functional-alias")}

	maxHolders    = serviceSpace.path("max-simultaneous-activations")
	takeOver      = serviceSpace.path("allow-takeover")
	aliasUsers    = serviceSpace.list("mcptt-user-list/entry")
	aliasPriority = serviceSpace.path("anyExt/functional-alias-priority")
	aliasKeys     = serviceSpace.path("anyExt/keyup:keys")
	// unlimited is on an entry whose limit is written as mostHolders only because the schema demands one.
	unlimited = name{keyupSpace, "unlimited"}
)

// mostHolders is as many users as an alias can have.
const mostHolders = 1000

var aliasElements = map[string]path{"max_holders": maxHolders, "take_over": takeOver, "users": aliasUsers.holder(), "priority": aliasPriority}

func writeAliases(root *element, aliases []config.Alias) {
	var ids []identity.ID
	for _, alias := range aliases {
		ids = append(ids, alias.ID)
	}
	for i, entry := range root.setEntries(aliasList, ids) {
		alias := aliases[i]
		if entry.set(maxHolders, strconv.Itoa(cmp.Or(alias.MaxHolders, mostHolders))); alias.MaxHolders == 0 {
			entry.give(unlimited, "true")
		}
		entry.set(takeOver, strconv.FormatBool(alias.TakeOver))
		entry.make(aliasUsers.holder())
		entry.setEntries(aliasUsers, alias.Users)
		entry.set(aliasPriority, unlessZero(int(alias.Priority), strconv.Itoa))
		own := alias.Keys()
		delete(own, "id")
		for key := range aliasElements {
			delete(own, key)
		}
		entry.setKeys(aliasKeys, own)
	}
}

func (r *reader) aliases(root *element) (aliases []config.Entry) {
	entries, ids := r.entries(root, aliasList)
	for i, entry := range entries {
		keys, holders := r.ownKeys(entry, aliasKeys), r.number(entry, maxHolders)
		if entry.take(unlimited) == "true" && holders == mostHolders || holders > mostHolders {
			holders = 0
		}
		keys["id"], keys["max_holders"] = ids[i], holders
		keys["take_over"], keys["priority"] = r.boolean(entry, takeOver, false), r.number(entry, aliasPriority)
		if _, users := r.entries(entry, aliasUsers); users != nil {
			keys["users"] = users
		}
		aliases = append(aliases, config.Entry{Kind: config.KindAlias, Place: fmt.Sprintf("%s:%d", r.file, entry.line), Keys: keys})
	}
	return aliases
}
