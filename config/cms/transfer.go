package cms

import (
	"slices"
	"strconv"

	"keyup/config"
	"keyup/config/identity"
)

var (
	allowTransfer   = laterAction("allow-call-transfer")
	transferToAny   = laterAction("allow-call-transfer-to-any-user")
	transferUsers   = profileSpace.list(onNetwork("AllowedMCPTTIdsForCallTransfer/entry"))
	transferAliases = profileSpace.list(onNetwork("AllowedFunctionalAliasesForCallTransfer/entry"))
	// position is an alias's place in Keyup's one list, from 0, if that is not after the users.
	position = name{keyupSpace, "position"}
)

func (s System) writeTransfer(root *element, to config.Allowed) {
	root.set(allowTransfer, strconv.FormatBool(!to.Nobody()))
	if root.set(transferToAny, strconv.FormatBool(to.Anyone)); to.Nobody() {
		return // Lists without the right are kept, unused.
	}
	var users, aliases []identity.ID
	var places []int
	for i, id := range to.IDs {
		if s.isAlias(id) {
			aliases, places = append(aliases, id), append(places, i)
		} else {
			users = append(users, id)
		}
	}
	root.setEntries(transferUsers, users)
	for i, entry := range root.setEntries(transferAliases, aliases) {
		if places[i] != len(users)+i {
			entry.give(position, strconv.Itoa(places[i]))
		}
	}
}

func (r *reader) transfer(root *element) []string {
	toAnyone := r.boolean(root, transferToAny, false)
	if !r.boolean(root, allowTransfer, false) {
		return []string{nobody}
	}
	_, ids := r.entries(root, transferUsers)
	entries, aliases := r.entries(root, transferAliases)
	for i, entry := range entries {
		// Inserting is slow, and package config refuses a list far shorter than this.
		const longest = 10_000
		at, err := strconv.Atoi(entry.take(position))
		if err != nil || at < 0 || at > len(ids) || len(ids) > longest {
			at = len(ids)
		}
		ids = slices.Insert(ids, at, aliases[i])
	}
	return allowedWords(toAnyone, ids)
}
