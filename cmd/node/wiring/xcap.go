package wiring

import "keyup/actors/admin/xcap"

func (o operator) serveXCAP() {
	o.pages.Handle(xcap.Root, xcap.New(xcap.Config{
		Domain: o.settings.Domain, Digest: o.settings.SIP.Digest, Directory: o.Directory,
		Forwarding: o.tables.Forwarding, Tokens: o.security.tokens, Operators: o.api,
	}))
}
