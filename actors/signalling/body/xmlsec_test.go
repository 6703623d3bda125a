package body

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"keyup/media/keys"
	"keyup/test/tools"
)

// xmlsec runs xmlsec1 on a document, with the keys of firstHop and with parts for cid: URIs to name.
func xmlsec(t *testing.T, document string, parts []Part, arguments ...string) (string, error) {
	t.Helper()
	folder := t.TempDir()
	file := func(name string, content []byte) string {
		path := filepath.Join(folder, name)
		if err := os.WriteFile(path, content, 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	confidentiality, integrity := firstHop.Key.ForXML(keys.Identity(firstHop.User))
	if arguments[0] == "--sign" || arguments[0] == "--verify" {
		arguments = append(arguments, "--hmackey:IAAAAQ==", file("key", integrity))
	} else {
		arguments = append(arguments, "--aeskey:IAAAAQ==", file("key", confidentiality))
	}
	for _, part := range parts {
		if path := file("part"+part.ID, part.Content); part.ID != "" {
			arguments = append(arguments, "--url-map:cid:"+part.ID, path)
		} else if arguments[0] == "--encrypt" {
			arguments = append(arguments, "--xml-data", path)
		}
	}
	command := exec.CommandContext(t.Context(), tools.Need(t, "xmlsec1", "xmlsec1"), append(arguments, file("document", []byte(document)))...)
	var complaints bytes.Buffer
	command.Stderr = &complaints
	out, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("%w: %s", err, &complaints)
	}
	return string(out), nil
}

func TestXmlsecVerifiesOurSignatures(t *testing.T) {
	t.Parallel()
	parts := firstHop.sign(invitation.parts())
	signatures := string(parts[len(parts)-1].Content)
	for _, signature := range []string{"/*/*[1]", "/*/*[2]"} {
		if _, err := xmlsec(t, signatures, parts, "--verify", "--node-xpath", signature); err != nil {
			t.Error(err)
		}
	}
	parts[1].Content = append(parts[1].Content, ' ')
	if _, err := xmlsec(t, signatures, parts, "--verify"); err == nil {
		t.Error("xmlsec1 does not look at the part")
	}
}

// The template has what canonical forms differ in: a comment, and namespaces that are inherited and unused.
const signatureTemplate = `<signatures xmlns="urn:3gpp:ns:mcpttSignedDoc:1.0" xmlns:ds="http://www.w3.org/2000/09/xmldsig#" xmlns:v="urn:vendor">
  <ds:Signature Id='one'>
    <ds:SignedInfo> <!-- a comment -->
      <ds:CanonicalizationMethod Algorithm="%s">%s</ds:CanonicalizationMethod>
      <ds:SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#hmac-sha256"/>
      <ds:Reference URI="cid:info@example.org" Id="r">%s
        <ds:DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/><ds:DigestValue/>
      </ds:Reference>
    </ds:SignedInfo>
    <ds:SignatureValue/><ds:KeyInfo><ds:KeyName>IAAAAQ==</ds:KeyName></ds:KeyInfo>
  </ds:Signature>
</signatures>`

func TestWeVerifyXmlsecsSignatures(t *testing.T) {
	t.Parallel()
	const exclusive, inclusive = "http://www.w3.org/2001/10/xml-exc-c14n#", "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
	info := Part{ContentType: TypeInfo, Content: []byte(untidyInfos["CDATA and comment"]), ID: "info@example.org"}
	for _, form := range [][3]string{
		{exclusive},
		{exclusive + "WithComments"},
		{exclusive, `<InclusiveNamespaces xmlns="` + exclusive + `" PrefixList="v"/>`},
		{inclusive},
		{inclusive + "#WithComments"},
		{"http://www.w3.org/2006/12/xml-c14n11"},
		{"http://www.w3.org/2006/12/xml-c14n11#WithComments"},
		{inclusive, "", `<ds:Transforms><ds:Transform Algorithm="` + inclusive + `"/></ds:Transforms>`},
	} {
		signatures, err := xmlsec(t, fmt.Sprintf(signatureTemplate, form[0], form[1], form[2]), []Part{info}, "--sign")
		if err != nil {
			t.Fatal(err)
		}
		msg := written(Body{Other: []Part{{ContentType: TypeSignatures, Content: []byte(signatures)}, info}})
		if got, err := firstHop.Read(msg); err != nil || !got.Security.Signed {
			t.Errorf("%s: %v", form, err)
		}
		if _, err := firstHop.Read(altered(msg, "bob", "eve")); err == nil {
			t.Errorf("%s: an altered part passed", form)
		}
	}
}

func TestXmlsecDecryptsOurValues(t *testing.T) {
	t.Parallel()
	for _, b := range []Body{{Info: invitation.Info}, {Location: everything.Location}} {
		text := string(protected(encrypting, b).Body())
		for range strings.Count(text, "<EncryptedData") {
			var err error
			if text, err = xmlsec(t, text, nil, "--decrypt"); err != nil {
				t.Fatal(err)
			}
		}
		if got, want := edit(text, "Encrypted", "Normal", "\n", ""), string(written(b).Body()); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

const encryptionTemplate = `<xenc:EncryptedData xmlns:xenc="http://www.w3.org/2001/04/xmlenc#" Type="http://www.w3.org/2001/04/xmlenc#Content">
  <xenc:EncryptionMethod Algorithm="http://www.w3.org/2009/xmlenc11#aes128-gcm"/>
  <ds:KeyInfo xmlns:ds="http://www.w3.org/2000/09/xmldsig#"><ds:KeyName>IAAAAQ==</ds:KeyName></ds:KeyInfo>
  <xenc:CipherData><xenc:CipherValue/></xenc:CipherData>
</xenc:EncryptedData>`

func TestWeDecryptXmlsecsValues(t *testing.T) {
	t.Parallel()
	for _, form := range []string{"clean", "prefix", "bare text"} {
		plain := Part{Content: []byte(strings.Replace(untidyInfos[form], "Normal", "Encrypted", 1))}
		text, err := xmlsec(t, encryptionTemplate, []Part{plain}, "--encrypt", "--node-xpath", "//*[local-name()='mcptt-request-uri']")
		if err != nil {
			t.Fatal(err)
		}
		msg := carrying(TypeInfo, text)
		expectOpened(t, firstHop, msg, Body{Info: invitation.Info}, Security{HasXML: true, Encrypted: true})
	}
}
