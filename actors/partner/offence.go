package partner

// Offence is a reason to refuse what a partner, or a stranger, has sent. Each is logged and counted.
type Offence string

// The offences, as logs and metrics spell them.
const (
	UnknownCertificate Offence = "unknown_certificate"
	ExpiredCertificate Offence = "expired_certificate"
	UnknownAddress     Offence = "unknown_address"
	CutOff             Offence = "cut_off"
	OtherActor         Offence = "other_actor"
	Spawn              Offence = "spawn"
	Oversized          Offence = "oversized"
	Malformed          Offence = "malformed"
	UnknownVersion     Offence = "unknown_version"
	OverRate           Offence = "over_rate"
	ForeignCaller      Offence = "foreign_caller"
	OutOfReach         Offence = "out_of_reach"
	NotInCall          Offence = "not_in_call"
	OverCalls          Offence = "over_calls"
)

// Refusal is an offence, with what an operator needs in order to look into it.
type Refusal struct {
	Offence Offence
	Detail  string
}

// Offences returns them all.
func Offences() []Offence {
	return []Offence{
		UnknownCertificate, ExpiredCertificate, UnknownAddress, CutOff, OtherActor, Spawn, Oversized, Malformed, UnknownVersion,
		OverRate, ForeignCaller, OutOfReach, NotInCall, OverCalls,
	}
}
