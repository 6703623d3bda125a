package link

import (
	"context"
	"fmt"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/config"
)

// speakSIP probes with OPTIONS (RFC 3261 §11).
func (a *attempt) speakSIP() error {
	flow, err := a.openFlow()
	if err != nil {
		return err
	}
	defer a.links.sip.Disconnect(flow)
	// A probe is abandoned once its answer would be too late, so that transactions do not pile up.
	probes := make([]*stack.Outgoing, 0, silentTicks/probeTicks)
	defer func() {
		for _, probe := range probes {
			probe.Abandon()
		}
	}()
	for {
		select {
		case <-a.due:
		case <-a.wake:
		case <-a.links.life.Done():
			return cause(CauseClosed)
		case <-a.ctx.Done():
			return context.Cause(a.ctx)
		}
		p := a.links.current.Load().named(a.terms.name)
		if p == nil {
			return cause(CauseCutOff)
		}
		if len(probes) == cap(probes) {
			probes[0].Abandon()
			probes = append(probes[:0], probes[1:]...)
		}
		probes = append(probes, a.probeSIP(flow, p.settings))
	}
}

func (a *attempt) openFlow() (stack.Flow, error) {
	if a.terms.link == config.LinkSIPUDP {
		return a.links.sip.Dial(a.ctx, stack.UDP, a.address)
	}
	conn, _, err := a.dial()
	if err != nil {
		return stack.Flow{}, err
	}
	return a.links.sip.Adopt(conn, a.end)
}

func (a *attempt) probeSIP(flow stack.Flow, settings *config.Partner) *stack.Outgoing {
	theirs := sip.Uri{Scheme: "sip", Host: a.address.Addr().String(), Port: int(a.address.Port())}
	if settings.PSI != "" {
		theirs = dialog.URI(settings.PSI)
	}
	probe := dialog.NewRequest(sip.OPTIONS, theirs, dialog.URI(a.links.handlers.PSI), theirs)
	return a.links.sip.Send(flow, probe, func(result stack.Result) {
		if result.Err == nil && result.Final() {
			a.answered(shownBy(result.Response.StatusCode, flow))
		}
	})
}

// shownBy takes a gateway for up even if it does not implement OPTIONS, but
// not if it will not serve us, or is a proxy with nothing behind it.
func shownBy(status int, flow stack.Flow) gatewayStatus {
	switch status {
	case sip.StatusForbidden:
		return gatewayStatus{health: down, cause: CauseForbidden}
	case sip.StatusRequestTimeout, sip.StatusBadGateway, sip.StatusServiceUnavailable, sip.StatusGatewayTimeout:
		return gatewayStatus{health: down, cause: cause(fmt.Sprintf("it answers OPTIONS with %d", status))}
	}
	return gatewayStatus{health: up, way: way{flow: flow}}
}
