package dialog

import (
	"crypto/rand"

	"github.com/emiago/sipgo/sip"
)

// NewRequest returns a request outside any dialog, with a new Call-ID and From
// tag, and CSeq 1. The stack adds Via and Max-Forwards.
func NewRequest(method sip.RequestMethod, target, from, to sip.Uri) *sip.Request {
	callID := sip.CallIDHeader(rand.Text())
	req := sip.NewRequest(method, target)
	req.AppendHeader(&sip.FromHeader{Address: from, Params: tagged(NewTag())})
	req.AppendHeader(&sip.ToHeader{Address: to})
	req.AppendHeader(&callID)
	req.AppendHeader(&sip.CSeqHeader{SeqNo: 1, MethodName: method})
	return req
}

// Again returns a copy of a request with the next CSeq, to answer a challenge
// or refresh a registration (RFC 3261 §8.1.3.5, §10.2.4).
func Again(req *sip.Request) *sip.Request {
	next := req.Clone()
	next.CSeq().SeqNo++
	return next
}

// Afresh returns a copy of a request outside any dialog as a new one, for another
// server: with a Call-ID and From tag of its own, and no credentials.
func Afresh(req *sip.Request) *sip.Request {
	next := req.Clone()
	next.ReplaceHeader(new(sip.CallIDHeader(rand.Text()))) // A clone shares the old one.
	next.From().Params = tagged(NewTag())
	next.RemoveHeader("Authorization")
	next.RemoveHeader("Proxy-Authorization")
	return next
}

// NewTag returns 80 random bits as a token. Whoever can guess the tags of a
// dialog can speak in it.
func NewTag() string {
	return rand.Text()[:16]
}

// FromTag returns the tag of a message's From header, or "".
func FromTag(msg sip.Message) string {
	return msg.From().Params.GetOr("tag", "")
}

// ToTag returns the tag of a message's To header. A request outside a dialog
// has none.
func ToTag(msg sip.Message) string {
	return msg.To().Params.GetOr("tag", "")
}

func tagged(tag string) sip.HeaderParams {
	if tag == "" {
		return nil
	}
	return sip.HeaderParams{{K: "tag", V: tag}}
}
