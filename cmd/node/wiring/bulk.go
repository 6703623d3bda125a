package wiring

func (o operator) serveBulk() {}
