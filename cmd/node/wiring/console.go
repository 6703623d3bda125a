package wiring

func (o operator) serveConsole() {}
