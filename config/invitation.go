package config

import (
	"fmt"
	"path/filepath"
	"strings"

	"go.yaml.in/yaml/v3"
)

const invitationHeader = `# An invitation from the MCPTT system of %s.
#
# SECRET: it holds a private key. Pass it on as you would a password, and delete
# it once it is accepted. To accept it, run this against any node of your system:
#
#     keyup partner accept THIS-FILE
#
`

// Invitation returns a provisioning file that describes p, keys and all. It
// says nothing of rights and limits, which are for its reader to decide.
func (p *Partner) Invitation() (string, error) {
	entry, description := &yaml.Node{Kind: yaml.MappingNode}, p.description()
	for _, k := range new(provisioningReader).partnerKeys(new(Partner)) {
		if content, ok := description[k.name]; ok {
			node := new(yaml.Node)
			if err := node.Encode(content); err != nil {
				return "", err
			}
			entry.Content = append(entry.Content, &yaml.Node{Kind: yaml.ScalarNode, Value: k.name}, node)
		}
	}
	var text strings.Builder
	fmt.Fprintf(&text, invitationHeader, p.Domains[0])
	encoder := yaml.NewEncoder(&text)
	encoder.SetIndent(2)
	err := encoder.Encode(map[string][]*yaml.Node{"partners": {entry}})
	return text.String(), err
}

// LoadInvitation reads a file from another organisation, which describes one
// partner. It follows no path, or the file could help itself to this host's keys.
func LoadInvitation(path string) (*Partner, error) { return loadOnePartner(path, "") }

// LoadPartner reads an operator's own file, which describes one partner.
func LoadPartner(path string) (*Partner, error) { return loadOnePartner(path, filepath.Dir(path)) }

func loadOnePartner(path, folder string) (*Partner, error) {
	file, err := loadProvisioning(path, folder)
	switch at := (place{source: path}); {
	case err != nil:
		return nil, err
	case file.Service != nil || len(file.Roles)+len(file.Users)+len(file.Aliases) > 0:
		return nil, at.errorf("it holds users, roles, aliases or service settings, and may hold only a partner")
	case len(file.Partners) != 1:
		return nil, at.errorf("it describes %d partners, and must describe one", len(file.Partners))
	}
	found := mistakes{layout: file.layout}
	file.checkSecrets(&file.Partners[0], &found)
	if err := found.err(); err != nil {
		return nil, err
	}
	return &file.Partners[0], nil
}
