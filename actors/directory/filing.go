package directory

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"keyup/cluster/store"
	"keyup/config"
)

const (
	// folders is how many records the filings are spread over. Each has room for 65,536.
	folders  = 16
	markSize = 8
	// maxNamed is how many entries a warning or an error names.
	maxNamed = 5
)

// A mark is the start of a hash. The zero one stands for nothing.
type mark [markSize]byte

func markOf(text []byte) mark {
	sum := sha256.Sum256(text)
	return mark(sum[:])
}

// filings are what provisioning files last said of each entry: a mark of its content, by a mark of
// its name. They outlive the entry, so that the same file does not bring back one that was removed.
// They belong to one plan.
type filings struct {
	*Directory
	batch *batch
	marks [folders]map[mark]mark
	dirty [folders]bool
	// altered and removed name the entries that are unchanged in the file, but not in the store.
	altered, removed []string
}

func folderKey(folder int) store.Key { return store.Key(fmt.Sprint("filed/", folder)) }

// note records what the file says under a name, and reports whether that is new.
func (f *filings) note(name string, content mark) (changed bool) {
	key := markOf([]byte(name))
	folder := int(key[0]) % folders
	if f.marks[folder] == nil {
		f.marks[folder] = map[mark]mark{}
		pairs, _ := f.settings.Get(folderKey(folder))
		for ; len(pairs) >= 2*markSize; pairs = pairs[2*markSize:] {
			f.marks[folder][mark(pairs)] = mark(pairs[markSize:])
		}
	}
	if changed = f.marks[folder][key] != content; changed {
		f.marks[folder][key], f.dirty[folder] = content, true
	}
	return changed
}

func (f *filings) save() {
	for folder, marks := range f.marks {
		if !f.dirty[folder] {
			continue
		}
		var pairs []byte
		for _, key := range slices.SortedFunc(maps.Keys(marks), func(a, b mark) int { return bytes.Compare(a[:], b[:]) }) {
			content := marks[key]
			pairs = append(append(pairs, key[:]...), content[:]...)
		}
		f.batch.changes = append(f.batch.changes, store.Change{Table: f.settings, Key: folderKey(folder), Value: pairs})
	}
}

// isNews reports whether an entry differs from what a file last said of it. Its
// value must not depend on what is stored. InForce is nil if it is not stored.
func isNews[T any](f *filings, name string, value, inForce, defaults *T) bool {
	text, err := sparse(value, defaults)
	f.batch.err = errors.Join(f.batch.err, err)
	if f.note(name, markOf(text)) {
		return true
	}
	if inForce == nil {
		f.removed = append(f.removed, name)
	} else if now, _ := sparse(inForce, defaults); !bytes.Equal(now, text) { // It was read from JSON.
		f.altered = append(f.altered, name)
	}
	return false
}

// news returns the file less the entries that are as it last had them. Those must
// not undo what an operator has done since.
func (f *filings) news(file config.Provisioning, realm string) *config.Provisioning {
	file.Users = only(file.Users, func(p *config.Profile) bool {
		filed, inForce := newAccount(*p, realm), f.Account(p.ID)
		if inForce != nil {
			inForce = &Account{Profile: inForce.Profile.Own(), Digest: inForce.Digest}
			if filed.Digest == (Digest{}) {
				inForce.Digest = Digest{}
			}
		}
		return isNews(f, "user "+string(p.ID), filed, inForce, &Account{Profile: config.DefaultProfile(p.ID)})
	})
	file.Roles = only(file.Roles, func(r *config.Role) bool {
		return isNews(f, "role "+string(r.Name), r, lookUp(f.Directory, f.roleByName, r.Name), new(config.DefaultRole(r.Name)))
	})
	file.Aliases = only(file.Aliases, func(a *config.Alias) bool {
		return isNews(f, "alias "+string(a.ID), a, f.Alias(a.ID), &config.Alias{ID: a.ID})
	})
	file.Partners = only(file.Partners, f.partnerIsNews)
	if file.Service != nil && !isNews(f, "service", file.Service, f.Service(), new(config.DefaultService())) {
		file.Service = nil
	}
	return &file
}

// partnerIsNews leaves a partner cut off, or restored, unless the file's word on just that
// has changed: a renewed certificate must not let one back in.
func (f *filings) partnerIsNews(p *config.Partner) bool {
	var cut mark
	if !p.Enabled {
		cut = mark{1}
	}
	var record *partnerRecord
	inForce := f.Partner(p.Name)
	if inForce != nil {
		record = recordOf(inForce)
	}
	news := isNews(f, "partner "+string(p.Name), recordOf(p), record, &partnerRecord{Partner: config.DefaultPartner(p.Name)})
	if switched := f.note("cut "+string(p.Name), cut); !switched && inForce != nil {
		p.Enabled = inForce.Enabled
	}
	return news
}

// only returns copies of the entries that keep accepts, which it may change.
func only[T any](entries []T, keep func(*T) bool) (kept []T) {
	var entry T
	for _, entry = range entries {
		if keep(&entry) {
			kept = append(kept, entry)
		}
	}
	return kept
}

// explain adds to the file's mistakes what may be their cause.
func (f *filings) explain(err error) error {
	if err == nil || len(f.removed) == 0 {
		return err
	}
	return fmt.Errorf("%w\nthe file still has what an operator has removed (%s): take that out, or bring it back with keyup import", err, someOf(f.removed))
}

func (f *filings) warn() {
	if differing := slices.Concat(f.altered, f.removed); len(differing) > 0 {
		f.log.Warn("entries stay as an operator left them, since they are unchanged in the provisioning file", "entries", someOf(differing))
	}
}

func someOf(names []string) string {
	if len(names) <= maxNamed {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(names[:maxNamed], ", "), len(names)-maxNamed)
}
