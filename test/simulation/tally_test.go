package simulation

// sight is a kind of thing that can happen in a run.
type sight string

type tally map[sight]uint64

func (r *run) saw(what sight) { r.tally[what]++ }

func (r *run) sawIf(happened bool, what sight) {
	if happened {
		r.saw(what)
	}
}

// sawKind counts one value of an enumeration.
func (r *run) sawKind(what sight, kind interface{ String() string }) {
	r.saw(what + ": " + sight(kind.String()))
}

// seedsPerSight is how rare each of the demanded sights may be.
const seedsPerSight = 500

var demanded = []sight{
	"network: keeps order", "network: reorders", "network: reorders and repeats", "store failure", "provisioning changed",

	"connected: NO_INDICATOR", "connected: FORWARDING", "connected: TRANSFER", "connected: after a chain", "connected: by an alias",
	"connected: emergency", "connected: first to answer", "connected: in place of another", "connected: plain phone",
	"grant stands in for the call list",

	"released: CANCELLED", "released: DECLINED", "released: NO_ANSWER", "released: NOT_SELECTED", "released: HUNG_UP",
	"released: HANG_TIME", "released: MAX_DURATION", "released: LOGGED_OFF", "released: DISABLED", "released: PREEMPTED",
	"released: REPLACED", "released: TOO_MANY_CALLS", "released: NO_RESOURCES", "released: FORWARDING_LIMIT",
	"released: MAY_NOT_CALL_USER", "released: MAY_NOT_CALL_ALIAS", "released: MAY_NOT_RAISE_EMERGENCY",
	"released: CALLEE_REFUSES_CALLER", "released: CALLEE_REFUSES_ALIAS", "refusal changed nothing",

	"forwarded: IMMEDIATE", "forwarded: NOT_ANSWERED", "forwarded: NOT_AVAILABLE", "forwarded: MANUAL_INPUT", "forwarded: to an alias",
	"chain at its limit: immediate", "chain at its limit: other", "chain at its limit: total",
	"forwarding settings: NO_CAUSE", "forwarding settings: MAY_NOT_FORWARD", "forwarding settings: STORE_FAILED",

	"transferred: at once", "transferred: on success", "transferred: to an alias", "transferred: by the caller",
	"transferred: by a plain phone", "transfer outcome: success", "transfer outcome: fail", "transfer: MAY_NOT_TRANSFER",

	"alias full", "alias changed hands", "alias publication: STORE_FAILED", "alias publication: MAY_NOT_CHANGE_ALIASES",
	"alias resolved: first", "alias resolved: last", "alias resolved: round-robin", "alias resolved: idle", "alias resolved: reject",

	"floor: Floor Granted", "floor: granted in the answer", "floor: Floor Deny", "floor: Floor Queue Position Info",
	"floor: pre-empted", "floor: speech heard", "floor: speech dropped",
	"passed on: hold", "passed on: EMERGENCY_RAISED", "passed on: EMERGENCY_CANCELLED", "change refused: MAY_NOT_RAISE_EMERGENCY",
	"notice delivered: CALL_BACK_RESPONSE", "notice delivered: REMOTE_CALL_RESPONSE", "notice delivered: FORWARDING_OUTCOME",

	"two users call each other", "both parties transfer at once", "both parties change the session at once",
	"cancel crosses a referral", "referral ignored",

	"cheat refused: no grant", "cheat refused: grant used twice", "cheat refused: grant used late",
	"cheat: alias not presented", "cheat: history not believed", "cheat: replacement not believed",
}
