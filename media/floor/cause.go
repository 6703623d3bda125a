package floor

import "strconv"

// DenyCause says why a request was refused (§8.2.6.2).
type DenyCause uint16

// The causes of Floor Deny.
const (
	DenyAnotherHasPermission DenyCause = 1
	DenyInternalError        DenyCause = 2
	DenyOnlyOneParticipant   DenyCause = 3
	DenyRetryAfter           DenyCause = 4
	DenyReceiveOnly          DenyCause = 5
	DenyNoResources          DenyCause = 6
	DenyQueueFull            DenyCause = 7
	DenyOther                DenyCause = 255
)

// String names the cause in one word, or gives its number if it has no name.
func (c DenyCause) String() string {
	switch c {
	case DenyAnotherHasPermission:
		return "another-has-permission"
	case DenyInternalError:
		return "internal-error"
	case DenyOnlyOneParticipant:
		return "only-one-participant"
	case DenyRetryAfter:
		return "retry-after"
	case DenyReceiveOnly:
		return "receive-only"
	case DenyNoResources:
		return "no-resources"
	case DenyQueueFull:
		return "queue-full"
	case DenyOther:
		return "other"
	default:
		return strconv.Itoa(int(c))
	}
}

// RevokeCause says why a party must stop sending (§8.2.10.2).
type RevokeCause uint16

// The causes of Floor Revoke.
const (
	RevokeOnlyOneClient   RevokeCause = 1
	RevokeTooLong         RevokeCause = 2
	RevokeNoPermission    RevokeCause = 3
	RevokePreempted       RevokeCause = 4
	RevokeNoResources     RevokeCause = 6
	RevokeByAnotherClient RevokeCause = 7
	RevokeOther           RevokeCause = 255
)

// String names the cause in one word, or gives its number if it has no name.
func (c RevokeCause) String() string {
	switch c {
	case RevokeOnlyOneClient:
		return "only-one-client"
	case RevokeTooLong:
		return "too-long"
	case RevokeNoPermission:
		return "no-permission"
	case RevokePreempted:
		return "pre-empted"
	case RevokeNoResources:
		return "no-resources"
	case RevokeByAnotherClient:
		return "by-another-client"
	case RevokeOther:
		return "other"
	default:
		return strconv.Itoa(int(c))
	}
}
