package link

import (
	"slices"
	"strconv"
	"strings"

	"keyup/actors/partner/wire"
)

// versionsSpoken is what a gateway gives as its member ID: words, one for each version.
var versionsSpoken = "keyup.partner.v" + strconv.Itoa(wire.Version)

func speaksOurVersion(memberID string) bool {
	return slices.Contains(strings.Fields(memberID), versionsSpoken)
}
