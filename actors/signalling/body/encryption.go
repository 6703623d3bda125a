package body

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/beevik/etree"
)

const (
	encryptionNamespace = "http://www.w3.org/2001/04/xmlenc#"
	aes128GCM           = "http://www.w3.org/2009/xmlenc11#aes128-gcm"
)

// isConfidential names the elements whose content is encrypted (TS 24.379 §4.8).
func isConfidential(element string) bool {
	switch element {
	case "mcptt-access-token", "mcptt-request-uri", "mcptt-calling-user-id", "mcptt-called-party-id", "mcptt-client-id",
		"emergency-ind", "alert-ind", "functional-alias-URI", "called-functional-alias-URI",
		"CurrentServingEcgi", "NeighbouringEcgi", "MbmsSaId", "MbsfnArea",
		"longitude", "latitude", "altitude", "horizontalaccuracy", "verticalaccuracy":
		return true
	}
	return false
}

// confidentialURI names the attribute of an element that is encrypted, if it has one.
func confidentialURI(element string) string {
	switch element {
	case "entry":
		return "uri"
	case "presence":
		return "entity"
	case "functionalAlias":
		return "functionalAliasID"
	}
	return ""
}

// encryptParts never lets a part that it cannot encrypt go in clear. Only a location
// report can be such a part: we wrote the others.
func (c valueCipher) encryptParts(parts []Part) []Part {
	encrypted := parts[:0]
	for _, part := range parts {
		if slices.Contains([]string{TypeInfo, TypeTargets, TypePresence, TypeLocation}, part.ContentType) {
			root, err := readTree(part)
			if err != nil {
				continue
			}
			c.encrypt(root)
			if part.Content = writeTree(root); part.ContentType == TypeLocation && len(part.Content) > MaxEncryptedReport {
				continue
			}
		}
		encrypted = append(encrypted, part)
	}
	return encrypted
}

// encrypt also takes whatever else is marked Normal, as a report's extensions may be.
func (c valueCipher) encrypt(e *etree.Element) {
	if uri := attributeOf(e, confidentialURI(e.Tag)); uri != nil {
		uri.Value = c.encryptURI(uri.Value)
	}
	if mark := attributeOf(e, "type"); isConfidential(e.Tag) || mark != nil && mark.Value == "Normal" {
		c.encryptContent(e)
		return
	}
	for _, child := range e.ChildElements() {
		c.encrypt(child)
	}
}

// encryptContent follows TS 33.180 §9.3.4.2.
func (c valueCipher) encryptContent(e *etree.Element) {
	var content bytes.Buffer
	for _, child := range e.Child {
		child.WriteTo(&content, &exactly)
	}
	e.Child = nil
	e.CreateAttr("type", "Encrypted")
	data := e.CreateElement("EncryptedData")
	data.CreateAttr("xmlns", encryptionNamespace)
	data.CreateAttr("Type", encryptionNamespace+"Content")
	data.CreateElement("EncryptionMethod").CreateAttr("Algorithm", aes128GCM)
	keyInfo := data.CreateElement("KeyInfo")
	keyInfo.CreateAttr("xmlns", signatureNamespace)
	keyInfo.CreateElement("KeyName").SetText(toBase64(c.id.MKI()))
	data.CreateElement("CipherData").CreateElement("CipherValue").SetText(toBase64(c.seal(content.Bytes())))
}

// decrypt returns a document as it was before it was encrypted.
func (p Protection) decrypt(part Part) ([]byte, error) {
	if p.Key.IsZero() {
		return nil, errNoKey
	}
	root, err := readTree(part)
	if err != nil {
		return nil, err
	}
	if err := p.cipher().decrypt(root); err != nil {
		return nil, err
	}
	return writeTree(root), nil
}

func (c valueCipher) decrypt(e *etree.Element) (err error) {
	for i := range e.Attr {
		if uri := &e.Attr[i]; isEncryptedURI(uri.Value) {
			if uri.Value, err = c.decryptURI(uri.Value); err != nil {
				return fmt.Errorf("%.40s: %w", e.Tag, err)
			}
		}
	}
	mark := attributeOf(e, "type")
	if mark != nil && marksEncrypted(mark.Value) || e.SelectElement("EncryptedData") != nil {
		if err := c.decryptContent(e); err != nil {
			return fmt.Errorf("%.40s: %w", e.Tag, err)
		}
		return nil
	}
	for _, child := range e.ChildElements() {
		if err := c.decrypt(child); err != nil {
			return err
		}
	}
	return nil
}

func marksEncrypted(protectionType string) bool {
	return strings.EqualFold(strings.TrimSpace(protectionType), "Encrypted")
}

// decryptContent drops whatever stands beside the EncryptedData, which nothing vouches for.
func (c valueCipher) decryptContent(e *etree.Element) error {
	data := e.SelectElement("EncryptedData")
	if data == nil {
		return errors.New("it has no EncryptedData")
	}
	if algorithm := algorithmOf(data, "EncryptionMethod"); algorithm != "" && algorithm != aes128GCM {
		return fmt.Errorf("the algorithm is %.80q, not AES-128-GCM", algorithm)
	}
	content, err := c.open(textAt(data, "KeyInfo", "KeyName"), fromBase64(textAt(data, "CipherData", "CipherValue")))
	if err != nil {
		return err
	}
	holder, err := readTree(Part{Content: slices.Concat([]byte("<content>"), content, []byte("</content>"))})
	if err != nil {
		return errors.New("what it holds is not XML") // The error might quote it.
	}
	e.Child = holder.Child // The tree is only written from here on, which needs no parents.
	e.CreateAttr("type", "Normal")
	return nil
}
