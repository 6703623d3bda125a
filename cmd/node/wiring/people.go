package wiring

func (o operator) servePeople() {}
