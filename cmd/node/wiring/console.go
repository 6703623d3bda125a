package wiring

import (
	"keyup/actors/admin/console"
	"keyup/actors/admin/console/trial"
	"keyup/actors/signalling/stack"
)

func (o operator) serveConsole() {
	console.AddTo(o.pages)
	if !o.settings.Dev {
		return
	}
	o.bench = trial.NewBench(trial.Config{
		Node: o.Host.Name(), SIP: o.SIP.Local(stack.UDP), Domain: o.settings.Domain, PSI: o.settings.SIP.PSI,
		Directory: o.Directory, Events: o.events, Log: o.Host.Log,
	})
	o.bench.AddTo(o.api)
}
