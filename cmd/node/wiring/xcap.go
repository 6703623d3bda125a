package wiring

func (o operator) serveXCAP() {}
