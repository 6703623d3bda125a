package edge

import (
	"github.com/emiago/sipgo/sip"

	"keyup/actors/message"
	"keyup/actors/signalling/body"
	"keyup/config"
	"keyup/config/identity"
)

// protection returns how XML is protected on the hop to a client (TS 33.180 §9.3).
func (e *Edge) protection(user identity.ID, csk *message.ClientServerKey) body.Protection {
	if csk == nil {
		return body.Protection{}
	}
	demands := e.Directory.Service().Protection
	return body.Protection{
		Key: csk.HopKey(), User: user,
		Encrypt: csk.GetEncrypts() || demands.Confidentiality == config.Required, Sign: csk.GetSigns() || demands.Integrity == config.Required,
	}
}

// mayTell reports whether XML can be sent to a client with the protection that the service requires.
func (e *Edge) mayTell(csk *message.ClientServerKey) bool {
	demands := e.Directory.Service().Protection
	return csk != nil || demands.Confidentiality != config.Required && demands.Integrity != config.Required
}

// readFrom returns the body of a client's message. A client that has begun to sign must
// go on, or a forger would only have to leave the signature out.
func (e *Edge) readFrom(user identity.ID, csk *message.ClientServerKey, msg sip.Message) (body.Body, error) {
	content, err := e.protection(user, csk).Read(msg)
	if err == nil {
		err = e.checkProtection(content, csk.GetSigns())
	}
	return content, err
}

func (e *Edge) checkProtection(content body.Body, signs bool) error {
	switch demands, has := e.Directory.Service().Protection, content.Security; {
	case has.HasXML && !has.Signed && (signs || demands.Integrity == config.Required):
		return body.ErrIntegrity
	case has.Exposed && demands.Confidentiality == config.Required:
		return notAllowed("the XML not being encrypted, as the service requires")
	}
	return nil
}
