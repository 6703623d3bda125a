package message

// ByOperator reports whether the API has asked for the transfer, in the name of the party that it releases.
func (x *TransferRequest) ByOperator() bool { return x.GetReplyTo().GetDesk() != "" }
