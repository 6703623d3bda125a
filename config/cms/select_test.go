package cms_test

import (
	"strings"
	"testing"

	"keyup/config/cms"
)

const policy = "xmlns(p=urn:ietf:params:xml:ns:common-policy)"

func TestNodeSelectors(t *testing.T) {
	profile := []byte(sample(t, "profile.xml"))
	const list = "mcptt-user-profile/Common/PrivateCall/PrivateCallList/"
	for selector, want := range map[string]string{
		"mcptt-user-profile/Status":                  `<Status xmlns="urn:3gpp:mcptt:user-profile:1.0">true</Status>`,
		"*/@XUI-URI":                                 `"sip:alice@example.org"`,
		"*/Name/@xml:lang":                           `"en"`,
		"*/p:ruleset/p:rule[@id='r1']/@id":           `"r1"`,
		list + "PrivateCallURI[2]/uri-entry":         ">sip:carol@example.org<",
		list + `PrivateCallURI[1][@index="1"]/*[2]`:  ">Bob &amp; crew<",
		list + "PrivateCallURI":                      cms.ErrNoNode.Error(),
		list + "PrivateCallURI[0]":                   cms.ErrNoNode.Error(),
		list + "PrivateCallURI[3]":                   cms.ErrNoNode.Error(),
		list + `PrivateCallURI[@index="a/b"]/@index`: cms.ErrNoNode.Error(),
		"mcptt-user-profile/ruleset":                 cms.ErrNoNode.Error(),
		"mcptt-user-profile/q:ruleset":               `the prefix "q" is not bound`,
		"mcptt-user-profile/namespace::*":            "selects neither an element nor an attribute",
	} {
		node, err := cms.Select(profile, selector, policy)
		if err != nil {
			node.Content = []byte(err.Error())
		}
		if !strings.Contains(string(node.Content), want) {
			t.Errorf("%s: want %s, but got %s", selector, want, node.Content)
		}
	}
}

func FuzzSelect(f *testing.F) {
	profile := []byte(sample(f, "profile.xml"))
	f.Add(`*/p:ruleset[1]/p:rule[@id="r1"]/@id`, policy)
	f.Fuzz(func(t *testing.T, selector, query string) {
		if node, err := cms.Select(profile, selector, query); (err == nil) != (len(node.Content) > 0) {
			t.Errorf("got %q and %v", node.Content, err)
		}
	})
}
