package body

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/beevik/etree"
	dsig "github.com/russellhaering/goxmldsig"
	"github.com/russellhaering/goxmldsig/etreeutils"

	"keyup/media/keys"
)

const (
	signaturesNamespace = "urn:3gpp:ns:mcpttSignedDoc:1.0"
	signatureNamespace  = "http://www.w3.org/2000/09/xmldsig#"
	hmacSHA256          = "http://www.w3.org/2001/04/xmldsig-more#hmac-sha256"
	digestSHA256        = "http://www.w3.org/2001/04/xmlenc#sha256"
)

func isXML(mediaType string) bool {
	return strings.HasSuffix(mediaType, "+xml") || strings.HasSuffix(mediaType, "/xml")
}

func needsSignature(part Part) bool {
	mediaType := part.MediaType()
	return isXML(mediaType) && mediaType != TypeSignatures
}

func (p Protection) mac(data []byte) []byte {
	_, key := p.Key.ForXML(keys.Identity(p.User))
	mac := hmac.New(sha256.New, key)
	mac.Write(data)
	return mac.Sum(nil)
}

// sign names each XML part, and adds a part with their signatures (TS 33.180 §9.3.5).
func (p Protection) sign(parts []Part) []Part {
	if !slices.ContainsFunc(parts, needsSignature) {
		return parts
	}
	w := newXMLWriter()
	w.markup(`<signatures xmlns="` + signaturesNamespace + `">`)
	for i, part := range parts {
		if !needsSignature(part) {
			continue
		}
		parts[i].ID = rand.Text()[:12] + "@keyup"
		digest := sha256.Sum256(part.Content)
		// This is its own canonical form, so it is signed as it stands.
		signedInfo := `<SignedInfo xmlns="` + signatureNamespace + `">` +
			`<CanonicalizationMethod Algorithm="` + string(dsig.CanonicalXML10ExclusiveAlgorithmId) + `"></CanonicalizationMethod>` +
			`<SignatureMethod Algorithm="` + hmacSHA256 + `"></SignatureMethod>` +
			`<Reference URI="cid:` + parts[i].ID + `"><DigestMethod Algorithm="` + digestSHA256 + `"></DigestMethod>` +
			`<DigestValue>` + toBase64(digest[:]) + `</DigestValue></Reference></SignedInfo>`
		w.markup(`<Signature xmlns="`+signatureNamespace+`">`, signedInfo)
		w.element("SignatureValue", toBase64(p.mac([]byte(signedInfo))))
		w.group("KeyInfo", func() { w.element("KeyName", toBase64(p.Key.ID.MKI())) })
		w.markup("</Signature>")
	}
	w.markup("</signatures>")
	return append(parts, Part{ContentType: TypeSignatures, Content: w.out.Bytes()})
}

// verify checks the signatures among a body's parts, if there are any.
func (p Protection) verify(parts []Part) (signed bool, err error) {
	var covered [MaxParts]bool
	for _, part := range parts {
		if part.MediaType() != TypeSignatures {
			continue
		}
		if signed {
			return false, fmt.Errorf("%w: %w", ErrIntegrity, errTwoParts(TypeSignatures))
		}
		if err := p.verifySignatures(part, parts, covered[:]); errors.Is(err, ErrTooLarge) {
			return false, fmt.Errorf("signatures: %w", err)
		} else if err != nil {
			return false, fmt.Errorf("%w: %v", ErrIntegrity, err) //nolint:errorlint // It is of one kind only.
		}
		signed = true
	}
	for i, part := range parts {
		if signed && !covered[i] && needsSignature(part) {
			return false, fmt.Errorf("%w: the %.80s part has no signature", ErrIntegrity, part.MediaType())
		}
	}
	return signed, nil
}

func (p Protection) verifySignatures(part Part, parts []Part, covered []bool) error {
	if p.Key.IsZero() {
		return errNoKey
	}
	root, err := readSmallTree(part)
	if err != nil {
		return err
	}
	signatures := root.SelectElements("Signature")
	if len(signatures) == 0 {
		return errors.New("the signatures part has no Signature")
	}
	references := 0
	for _, signature := range signatures {
		signedInfo, err := p.verifySignature(signature)
		if err != nil {
			return err
		}
		for _, reference := range signedInfo.SelectElements("Reference") {
			if references++; references > MaxParts {
				return fmt.Errorf("%w: more than %d references", ErrTooLarge, MaxParts)
			}
			i, err := verifyReference(reference, parts)
			if err != nil {
				return err
			}
			covered[i] = true
		}
	}
	return nil
}

// verifySignature returns the SignedInfo that it has found good. It takes no shortened HMAC.
func (p Protection) verifySignature(signature *etree.Element) (*etree.Element, error) {
	if err := checkKeyName(textAt(signature, "KeyInfo", "KeyName"), p.Key.ID); err != nil {
		return nil, err
	}
	signedInfo := signature.SelectElement("SignedInfo")
	if signedInfo == nil {
		return nil, errors.New("a Signature has no SignedInfo")
	}
	if algorithm := algorithmOf(signedInfo, "SignatureMethod"); algorithm != hmacSHA256 {
		return nil, fmt.Errorf("the SignatureMethod is %.80q, not HMAC-SHA256", algorithm)
	}
	canonical, err := canonicalise(signedInfo, signedInfo.SelectElement("CanonicalizationMethod"))
	if err != nil {
		return nil, err
	}
	if !hmac.Equal(p.mac(canonical), fromBase64(textAt(signature, "SignatureValue"))) {
		return nil, fmt.Errorf("a signature was altered, or not made with key %s for this user", p.Key.ID)
	}
	return signedInfo, nil
}

// verifyReference returns the index of the part that a reference vouches for.
func verifyReference(reference *etree.Element, parts []Part) (int, error) {
	uri := reference.SelectAttrValue("URI", "")
	id, err := url.PathUnescape(strings.TrimPrefix(uri, "cid:")) // RFC 2392.
	i := slices.IndexFunc(parts, func(part Part) bool { return part.ID == id })
	if err != nil || id == "" || i < 0 {
		return 0, fmt.Errorf("the signed part %.80q is not in the body", uri)
	}
	if algorithm := algorithmOf(reference, "DigestMethod"); algorithm != digestSHA256 {
		return 0, fmt.Errorf("the DigestMethod is %.80q, not SHA-256", algorithm)
	}
	content, err := transformed(parts[i], reference.FindElements("Transforms/Transform"))
	if err != nil {
		return 0, err
	}
	if digest := sha256.Sum256(content); !hmac.Equal(digest[:], fromBase64(textAt(reference, "DigestValue"))) {
		return 0, fmt.Errorf("the %.80s part is not as it was signed", parts[i].MediaType())
	}
	return i, nil
}

// transformed returns what is digested: a part's octets, or its canonical form.
func transformed(part Part, transforms []*etree.Element) ([]byte, error) {
	if len(transforms) == 0 {
		return part.Content, nil
	}
	if len(transforms) > 1 {
		return nil, errors.New("a Reference has more than one Transform")
	}
	root, err := readSmallTree(part)
	if err != nil {
		return nil, err
	}
	return canonicalise(root, transforms[0])
}

// readSmallTree bounds the work of canonicalisation, which grows with elements times namespaces.
func readSmallTree(part Part) (*etree.Element, error) {
	root, err := readTree(part)
	if err == nil && countNodes(root) > MaxSignedNodes {
		return nil, fmt.Errorf("%w: more than %d elements, attributes and texts", ErrTooLarge, MaxSignedNodes)
	}
	return root, err
}

func countNodes(e *etree.Element) int {
	nodes := len(e.Attr) + len(e.Child)
	for _, child := range e.ChildElements() {
		nodes += countNodes(child)
	}
	return nodes
}

func canonicalise(e, method *etree.Element) ([]byte, error) {
	if method == nil {
		return nil, errors.New("a SignedInfo has no CanonicalizationMethod")
	}
	var prefixes string
	if inclusive := method.SelectElement("InclusiveNamespaces"); inclusive != nil {
		prefixes = inclusive.SelectAttrValue("PrefixList", "")
	}
	algorithm := dsig.AlgorithmID(method.SelectAttrValue("Algorithm", ""))
	for _, canonicaliser := range []dsig.Canonicalizer{
		dsig.MakeC14N10ExclusiveCanonicalizerWithPrefixList(prefixes),
		dsig.MakeC14N10ExclusiveWithCommentsCanonicalizerWithPrefixList(prefixes),
		dsig.MakeC14N10RecCanonicalizer(), dsig.MakeC14N10WithCommentsCanonicalizer(),
		dsig.MakeC14N11Canonicalizer(), dsig.MakeC14N11WithCommentsCanonicalizer(),
	} {
		if canonicaliser.Algorithm() != algorithm {
			continue
		}
		inherited, err := etreeutils.NSBuildParentContext(e)
		if err != nil {
			return nil, err
		}
		detached, err := etreeutils.NSDetatch(inherited, e)
		if err != nil {
			return nil, err
		}
		return canonicaliser.Canonicalize(detached)
	}
	return nil, fmt.Errorf("%.80q is not a known canonical form", algorithm)
}
