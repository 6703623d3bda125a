package wiring

func (o operator) serveExplain() {}
