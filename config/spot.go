package config

import "fmt"

// Spot says where the file gives a key of an entry, or else the entry. The line is 0 in a form that has none.
func (p *Provisioning) Spot(kind Kind, name, key string) (place string, line int) {
	switch line = p.lineOf(mention{owner: kind.owner(name), key: key}); {
	case line == 0:
		return p.file, 0
	case p.layout != nil:
		return p.layout.name(line), 0
	}
	return fmt.Sprintf("%s:%d", p.file, line), line
}
