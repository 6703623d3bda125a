package edge

import (
	"encoding/json"
	"fmt"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
)

const (
	storedDialogFormat = 1
	// maxStoredDialog is the most octets that a SUBSCRIBE can have stored.
	maxStoredDialog = 4096
)

// storedDialog is what a NOTIFY needs of its SUBSCRIBE. Its JSON form is stored, so
// it does not borrow that of [dialog.Dialog], which is free to change.
type storedDialog struct {
	Format       int      `json:"format"`
	CallID       string   `json:"call_id"`
	LocalTag     string   `json:"local_tag"`
	RemoteTag    string   `json:"remote_tag"`
	LocalURI     string   `json:"local_uri"`
	RemoteURI    string   `json:"remote_uri"`
	RemoteTarget string   `json:"remote_target"`
	RouteSet     []string `json:"route_set,omitempty"`
	EventID      string   `json:"event_id,omitempty"`
	ClientID     string   `json:"client_id,omitempty"`
}

func newStoredDialog(subscribe *stack.Request, clientID string) (storedDialog, error) {
	d, err := dialog.Accept(subscribe.Request, subscribe.Tag())
	if err != nil {
		return storedDialog{}, err
	}
	return storedDialog{
		Format: storedDialogFormat, CallID: d.CallID, LocalTag: d.LocalTag, RemoteTag: d.RemoteTag,
		LocalURI: d.LocalURI, RemoteURI: d.RemoteURI, RemoteTarget: d.RemoteTarget, RouteSet: d.RouteSet,
		EventID: dialog.EventOf(subscribe).ID, ClientID: clientID,
	}, nil
}

func (s storedDialog) encode() ([]byte, error) {
	encoded, err := json.Marshal(s)
	if len(encoded) > maxStoredDialog {
		return nil, fmt.Errorf("the addresses, routes and identifiers of a subscription may take %d octets at most", maxStoredDialog)
	}
	return encoded, err
}

func decodeStoredDialog(encoded []byte) (s storedDialog, err error) {
	if err = json.Unmarshal(encoded, &s); err == nil && s.Format != storedDialogFormat {
		err = fmt.Errorf("its dialog is stored in format %d, not %d", s.Format, storedDialogFormat)
	}
	return s, err
}

func (s storedDialog) newNotify(sequence uint32) *sip.Request {
	d := dialog.Dialog{
		CallID: s.CallID, LocalTag: s.LocalTag, RemoteTag: s.RemoteTag,
		LocalURI: s.LocalURI, RemoteURI: s.RemoteURI, RemoteTarget: s.RemoteTarget, RouteSet: s.RouteSet,
	}
	req := d.NewRequest(sip.NOTIFY)
	req.CSeq().SeqNo = sequence
	req.AppendHeader(dialog.Event{Package: dialog.PresenceEvent, ID: s.EventID}.Header())
	return req
}
