package xcap

import (
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"sync"

	"keyup/actors/admin/api"
	"keyup/actors/user"
	"keyup/config"
	"keyup/config/cms"
	"keyup/config/identity"
)

// The application usages.
const (
	profileAUID      = "org.3gpp.mcptt.user-profile"
	serviceAUID      = "org.3gpp.mcptt.service-config"
	capabilitiesAUID = "xcap-caps"
)

// capabilities is the document of RFC 4825 §12.
const capabilities = `<?xml version="1.0" encoding="UTF-8"?>
<xcap-caps xmlns="urn:ietf:params:xml:ns:xcap-caps">
  <auids>
    <auid>` + capabilitiesAUID + `</auid>
    <auid>` + profileAUID + `</auid>
    <auid>` + serviceAUID + `</auid>
  </auids>
  <extensions/>
  <namespaces>
    <namespace>urn:ietf:params:xml:ns:xcap-caps</namespace>
    <namespace>urn:ietf:params:xml:ns:common-policy</namespace>
    <namespace>` + cms.ProfileNamespace + `</namespace>
    <namespace>` + cms.ServiceNamespace + `</namespace>
  </namespaces>
</xcap-caps>
`

// profileName allows any index, since a user has one profile.
var profileName = regexp.MustCompile(`^mcptt-user-profile(-\d{1,3})?\.xml$`)

// A document, or a part of it, has the tag of the whole (RFC 4825 §8.5).
type document struct {
	cms.Node
	tag api.ETag
}

func newDocument(mediaType string, content []byte) document {
	return document{cms.Node{Type: mediaType, Content: content}, api.TagOf(content)}
}

// splitPath returns the steps from the root to a document, and the node selector.
func splitPath(escaped string) (steps []string, selector string) {
	steps = strings.Split(strings.TrimPrefix(escaped, Root), "/")
	for i := range steps {
		steps[i], _ = url.PathUnescape(steps[i]) // net/http has refused a bad one.
	}
	if i := slices.Index(steps, "~~"); i >= 0 {
		return steps[:i], strings.Join(steps[i+1:], "/")
	}
	return steps, ""
}

func (s *Server) document(who asker, steps []string) (document, error) {
	switch n := len(steps); {
	case n == 4 && steps[0] == profileAUID && steps[1] == "users" && profileName.MatchString(steps[3]):
		return s.profile(who, steps[2])
	case (n == 3 || n == 4) && steps[0] == serviceAUID && steps[1] == "global" && steps[n-1] == "service-config.xml": // Perhaps below an organisation's name.
		return s.service.current(s.system(), s.Directory.Service(), s.Directory.Aliases()), nil
	case slices.Equal(steps, []string{capabilitiesAUID, "global", "index"}):
		return newDocument("application/xcap-caps+xml", []byte(capabilities)), nil
	}
	return document{}, api.Refusal(http.StatusNotFound,
		"there is no such document: ask for %s%s/users/MCPTT-ID/mcptt-user-profile-1.xml or %[1]s%[3]s/global/service-config.xml", Root, profileAUID, serviceAUID)
}

func (s *Server) system() cms.System {
	return cms.System{Domain: s.Domain, IsAlias: s.Directory.IsAlias}
}

// profile refuses another's in the same words whether or not that user exists.
func (s *Server) profile(who asker, xui string) (document, error) {
	id, _ := identity.Parse(xui) // What is no ID is nobody's.
	stored := s.Directory.Profile(id)
	switch {
	case who.user != nil && (id == who.user.ID || id == who.user.SIPIdentity && stored == nil):
		stored = who.user
	case !who.operator:
		return document{}, api.Refusal(http.StatusForbidden, "a user may read only its own profile")
	case stored == nil:
		return document{}, api.Refusal(http.StatusNotFound, "there is no user %.255q", xui)
	}
	settings, err := user.SavedForwarding(s.Forwarding, stored.ID)
	if err != nil {
		return document{}, err
	}
	shown := *stored
	shown.Login, shown.Role, shown.OwnKeys = config.Login{Username: stored.ID.User()}, "", nil
	shown.Forwarding = user.ForwardingOf(stored, settings)
	return newDocument(cms.ProfileType, s.system().Profile(&shown)), nil
}

// serviceCache holds the service configuration, which grows with the aliases and is the same for all.
type serviceCache struct {
	mu       sync.Mutex
	service  *config.Service
	aliases  []*config.Alias
	document document
}

// current relies on the directory, which changes no record in place.
func (c *serviceCache) current(system cms.System, service *config.Service, aliases []*config.Alias) document {
	c.mu.Lock()
	defer c.mu.Unlock()
	if service != c.service || !slices.Equal(aliases, c.aliases) {
		copies := make([]config.Alias, len(aliases))
		for i, alias := range aliases {
			copies[i] = *alias
		}
		c.service, c.aliases, c.document = service, aliases, newDocument(cms.ServiceType, system.Service(service, copies))
	}
	return c.document
}
