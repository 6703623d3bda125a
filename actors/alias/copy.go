package alias

import (
	"keyup/actors/message"
	"keyup/config/identity"
)

// sendCopy answers with all that the next choice depends on (A5).
func (a *Alias) sendCopy(request *message.CopyRequest) {
	copied := &message.AliasCopy{Choices: a.choices}
	for _, h := range a.holders {
		load := &message.HolderLoad{Calls: h.load.GetCalls(), Unreachable: h.load.GetUnreachable()}
		copied.Holders = append(copied.Holders, &message.AliasCopy_Holder{User: h.id, Load: load, Chosen: h.chosen})
	}
	a.send(request.GetReplyTo().With(copied))
}

// FromCopy returns an alias that chooses as the copied one would.
func FromCopy(id identity.ID, directory Directory, copied *message.AliasCopy) *Alias {
	a := &Alias{id: id, directory: directory, choices: copied.GetChoices()}
	for _, h := range copied.GetHolders() {
		a.holders = append(a.holders, &holder{id: h.GetUser(), load: h.GetLoad(), chosen: h.GetChosen()})
	}
	return a
}
