package edge

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
)

// This file has reliable provisional responses (RFC 3262).

const (
	reliably = "100rel"
	// maxEarlyDialogs bounds the branches of a forked INVITE whose responses are acknowledged.
	maxEarlyDialogs = 16
)

// progress is the one provisional response that a caller gets reliably. It has no SDP,
// so the 200 need not wait for its PRACK.
type progress struct {
	response *sip.Response
	// rack is what its PRACK must name. It is empty once that has come.
	rack     string
	pause    time.Duration
	repeatAt time.Time
}

func (l *leg) ringReliably(now time.Time, res *sip.Response) {
	if l.progress.response != nil {
		return
	}
	number := 1 + rand.N(1<<30)
	res.AppendHeader(sip.NewHeader("Require", reliably))
	res.AppendHeader(sip.NewHeader("RSeq", strconv.Itoa(number)))
	l.progress = progress{response: res, rack: fmt.Sprintf("%d %d INVITE", number, res.CSeq().SeqNo), pause: sip.T1, repeatAt: now.Add(sip.T1)}
	l.incoming.Respond(res)
}

// repeatProgress does so on any transport, as a proxy may pass it on over UDP (§3).
func (l *leg) repeatProgress(now time.Time) {
	switch p := &l.progress; {
	case l.phase != calling || !host.Due(now, p.repeatAt):
	case 2*p.pause >= stack.TransactionTimeout():
		l.fail(now, message.Cause_INTERNAL_ERROR)
	default:
		p.pause *= 2
		p.repeatAt = now.Add(p.pause)
		l.incoming.Respond(p.response)
	}
}

func (l *leg) takePrack(req *stack.Request) error {
	rack, _ := dialog.Value(req, "RAck")
	if l.progress.rack == "" || strings.Join(strings.Fields(rack), " ") != l.progress.rack {
		return noSuchDialog()
	}
	l.progress.rack, l.progress.repeatAt = "", time.Time{}
	req.Accept()
	return nil
}

// earlyDialog is one that a callee has begun with a reliable provisional response.
type earlyDialog struct {
	*dialog.Dialog
	number uint64 // Its latest RSeq.
	answer []byte // Its SDP, which the 200 need not repeat.
}

func (l *leg) earlyDialogOf(res *sip.Response) *earlyDialog {
	if i := slices.IndexFunc(l.early, func(d *earlyDialog) bool { return d.RemoteTag == dialog.ToTag(res) }); i >= 0 {
		return l.early[i]
	}
	return nil
}

// sendPrack acknowledges a provisional response that asks for it, unless that is a repeat or out of order (§4).
func (l *leg) sendPrack(res *sip.Response) {
	text, _ := dialog.Value(res, "RSeq")
	number, err := strconv.ParseUint(text, 10, 32)
	early := l.earlyDialogOf(res)
	switch {
	case err != nil, !dialog.HasOption(res, "Require", reliably), early == nil && len(l.early) == maxEarlyDialogs, early != nil && number != early.number+1:
		return
	case early == nil:
		early = &earlyDialog{Dialog: dialog.Establish(l.outgoing.request, res)}
		l.early = append(l.early, early)
	}
	if early.number = number; early.answer == nil {
		early.answer = l.contentOf(res).SDP
	}
	prack := early.NewRequest(sip.PRACK)
	prack.AppendHeader(sip.NewHeader("RAck", fmt.Sprintf("%d %d INVITE", number, res.CSeq().SeqNo)))
	l.sockets().Send(l.socket, prack, nil)
}
