package cms

import (
	"fmt"
	"strconv"

	"keyup/config"
	"keyup/config/identity"
)

// From the root, and then from one of the entries.
var (
	aliasUses = profileSpace.list(onNetwork("FunctionalAliasList/entry"))

	aliasesToCall     = profileSpace.list("anyExt/ListOfAllowedFAsToCall/entry")
	aliasesCalledFrom = profileSpace.list("anyExt/ListOfAllowedFAsToBeCalledFrom/entry")
	inside            = profileSpace.path("anyExt/LocationCriteriaForActivation/EnterSpecificArea")
	outside           = profileSpace.path("anyExt/LocationCriteriaForActivation/ExitSpecificArea")
	compulsory        = profileSpace.path("anyExt/manual-deactivation-not-allowed-if-location-criteria-met")
	hours             = profileSpace.path("anyExt/keyup:hours")
	// beyondList is on a list that restricts though it is empty, or does not though it has entries.
	beyondList = name{keyupSpace, anyone}
)

func writeUses(root *element, uses []config.AliasUse) {
	var ids []identity.ID
	for _, use := range uses {
		ids = append(ids, use.Alias)
	}
	for i, entry := range root.setEntries(aliasUses, ids) {
		use := uses[i]
		writeAliasList(entry, aliasesToCall, use.MayCall)
		writeAliasList(entry, aliasesCalledFrom, use.MayReceiveFrom)
		writeArea(entry, inside, use.Inside)
		if writeArea(entry, outside, use.Outside); use.HasPlace() {
			entry.set(compulsory, strconv.FormatBool(use.Compulsory))
		}
		if entry.remove(hours); use.Hours != nil {
			from, until := int(use.Hours.From.Minutes()), int(use.Hours.Until.Minutes())
			entry.set(hours, fmt.Sprintf("%02d:%02d-%02d:%02d", from/60, from%60, until/60, until%60))
		}
	}
}

func writeAliasList(entry *element, l list, allowed config.Allowed) {
	if entry.setEntries(l, allowed.IDs); allowed.Anyone != (len(allowed.IDs) == 0) {
		entry.make(l.holder()).give(beyondList, strconv.FormatBool(allowed.Anyone))
	}
}

func (r *reader) uses(root *element) []config.Keys {
	uses := []config.Keys{}
	entries, ids := r.entries(root, aliasUses)
	for i, entry := range entries {
		use := config.Keys{"id": ids[i], "may_call": r.aliasList(entry, aliasesToCall), "may_receive_from": r.aliasList(entry, aliasesCalledFrom)}
		for key, at := range map[string]path{"inside": inside, "outside": outside} {
			if area := readArea(entry, at); area != nil {
				use[key], use["compulsory"] = area, r.boolean(entry, compulsory, false)
			}
		}
		if span := r.one(entry, hours); span != nil {
			use["hours"] = span.value()
		}
		uses = append(uses, use)
	}
	return uses
}

func (r *reader) aliasList(entry *element, l list) []string {
	_, ids := r.entries(entry, l)
	beyond := entry.first(l.holder()).take(beyondList)
	return allowedWords(beyond == "true" || beyond == "" && len(ids) == 0, ids)
}
