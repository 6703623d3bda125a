package floor

import "time"

// ClientEffect is something that the Client's host must do, in the order given.
type ClientEffect interface{ clientEffect() }

// Transmit sends a message to the server.
type Transmit struct{ Message Message }

// NoticeKind says what a Notice is about.
type NoticeKind uint8

// The kinds of Notice.
const (
	NoticeGranted    NoticeKind = iota + 1 // The user may speak.
	NoticeTaken                            // The other party has the floor.
	NoticeIdle                             // Nobody has the floor.
	NoticeDenied                           // The request was refused.
	NoticeQueued                           // The request waits.
	NoticeRevoked                          // The user must stop; the Client has released the floor.
	NoticeNoResponse                       // The server did not answer.
	NoticeOffered                          // See ClientRules.ConfirmQueuedGrant.
)

// Notice tells the user of a change. A repeated message brings no second notice.
type Notice struct {
	Kind        NoticeKind
	Duration    time.Duration // Granted, offered; 0 if the grant came in the SDP answer.
	SpeechSSRC  uint32        // Granted, offered: the SSRC to send with. Taken: the one to expect. 0 if not given.
	Talker      Identity      // Taken; empty if withheld.
	Position    uint8         // Queued.
	DenyCause   DenyCause     // Denied.
	RevokeCause RevokeCause   // Revoked.
}

// String describes the notice in one short line, such as "floor granted duration=30s".
func (n Notice) String() string {
	switch n.Kind {
	case NoticeGranted:
		return "floor granted" + detail("duration", n.Duration)
	case NoticeTaken:
		return "floor taken" + detail("by", n.Talker)
	case NoticeIdle:
		return "floor idle"
	case NoticeDenied:
		return "floor denied" + detail("cause", n.DenyCause)
	case NoticeQueued:
		return "floor request queued" + detail("position", n.Position)
	case NoticeRevoked:
		return "floor revoked" + detail("cause", n.RevokeCause)
	case NoticeNoResponse:
		return "no response from floor control"
	case NoticeOffered:
		return "floor offered" + detail("duration", n.Duration)
	default:
		return "no notice"
	}
}

func (Transmit) clientEffect() {}
func (Notice) clientEffect()   {}
