package records

import "cmp"

// meanings say what the causes of a call's end mean to an operator. Each follows a colon.
var meanings = map[string]string{
	"bad-request":                  "the server could not accept its INVITE, for the reason in the ladder",
	"not-authorised":               "the caller is not authorised to use the service",
	"sender-not-registered":        "the caller's client was not registered",
	"may-not-make-calls":           "the caller has no right to make calls",
	"may-not-use-automatic":        "the caller has no right to make an automatic call",
	"may-not-use-manual":           "the caller has no right to make a manual call",
	"may-not-force-answer":         "the caller has no right to force an answer",
	"may-not-call-user":            "the caller has no right to call that user or alias",
	"may-not-call-alias":           "the alias that the caller acted under may not call that alias",
	"may-not-call-any":             "the caller has no right to call any of them",
	"may-not-call-first-to-answer": "the caller has no right to make a first-to-answer call",
	"may-not-raise-emergency":      "the caller has no right to make an emergency call",
	"may-not-forward":              "it claimed a forwarding that had not been granted, or had expired",
	"may-not-transfer":             "it claimed a transfer that had not been granted, or had expired",
	"too-many-calls":               "a party was at its limit of calls at once",

	"unknown-callee":            "there is no such user or alias",
	"no-suitable-target":        "there was nobody to send it to, as when an alias has no holder",
	"callee-may-not-take-calls": "the callee is disabled, or has no right to take calls",
	"callee-refuses-caller":     "the callee may not be called by this caller",
	"callee-refuses-alias":      "the alias that was called takes calls only from certain aliases",
	"callee-failed":             "the callee's client could not take it",
	"forwarding-limit":          "forwarding it again would have made a loop, or too long a chain",

	"media-unacceptable":  "a party's address, codec, keying or floor control would not do",
	"protection-required": "it would have had less protection than the service or a party requires",
	"no-resources":        "the node was at a limit, or out of resources",
	"shutting-down":       "its node was shutting down",
	"internal-error":      "the server failed",
	"node-lost":           "a node failed",

	"partner-unreachable": "the partner system did not answer",
	"partner-refuses":     "one of the two systems does not allow it to the other",
	"partner-limit":       "the two systems were at their limit of calls",
	"partner-cut-off":     "the partner system was cut off",

	"max-duration":         "it had lasted as long as a call may",
	"hang-time":            "nobody had talked for the service's hang time",
	"logged-off":           "a party's client logged off, or its registration expired",
	"disabled":             "a party was disabled or removed",
	"signalling-lost":      "a party's client no longer answered",
	"ignored-revoke":       "a party went on talking after the floor was taken from it",
	"not-selected":         "somebody else answered first",
	"preempted":            "it gave way to an emergency call",
	"replaced":             "the call of an announced transfer took its place",
	"released-by-operator": "an operator released it",
}

// meaning explains the cause of a call's end.
func (r CallRecord) meaning() string {
	if r.Cause == "may-not-call-user" && r.Caller.ID == r.Callee.ID {
		return "nobody can call themselves"
	}
	return cmp.Or(meanings[r.Cause], words(r.Cause))
}
