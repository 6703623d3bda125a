package explain

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"keyup/actors/message"
	"keyup/config"
	"keyup/config/cms"
	"keyup/config/identity"
)

// ReadFile reads a provisioning file in any form. XML, or a zip of it, is known by its name.
func ReadFile(path string) (*config.Provisioning, error) {
	if extension := strings.ToLower(filepath.Ext(path)); extension != ".xml" && extension != ".zip" {
		return config.LoadProvisioning(path)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	content, err := io.ReadAll(io.LimitReader(file, cms.MaxSize+1))
	switch {
	case err != nil:
		return nil, err
	case len(content) > cms.MaxSize:
		return nil, fmt.Errorf("%s: the file is larger than the limit of %d MiB", path, cms.MaxSize>>20)
	}
	return cms.Read(path, content, nil)
}

// CheckFile checks a file as if it were all that a system has. A file that could not be
// read is nil, and unread holds its mistakes. The domain is by default that of its first user.
func CheckFile(name string, file *config.Provisioning, unread error, domain string) CheckReport {
	file = cmp.Or(file, &config.Provisioning{})
	s := System{
		Domain: domain, Service: cmp.Or(file.Service, new(config.DefaultService())), Roles: len(file.Roles), file: file,
		Users: pointersTo(file.Users), Aliases: pointersTo(file.Aliases), Partners: pointersTo(file.Partners),
		Own: func(identity.ID) (*message.ForwardingSettings, error) { return nil, nil },
	}
	for _, profile := range s.Users {
		s.Domain = cmp.Or(s.Domain, profile.Login.Hash.Realm, profile.ID.Domain())
	}
	c := newChecker(s)
	c.report.File, c.report.Notes = name, file.Notes
	if mistakes := cmp.Or(unread, file.Check(nothingStored(s.Domain))); mistakes != nil {
		for text := range strings.SplitSeq(mistakes.Error(), "\n") {
			c.add(mistakeIn(name, text))
		}
	} else if file.Empty() {
		c.add(&Finding{Severity: Error, Kind: Mistake, Place: name, Problem: "the file provisions nothing"})
	}
	return c.run()
}

func pointersTo[T any](items []T) []*T {
	pointers := make([]*T, len(items))
	for i := range items {
		pointers[i] = &items[i]
	}
	return pointers
}

// mistakeForm is what follows the file's name in a mistake that has a line.
var mistakeForm = regexp.MustCompile(`^:(\d+): (?:((?:user|alias|role|partner) .+?): )?(.*)$`)

func mistakeIn(name, text string) *Finding {
	f := &Finding{Severity: Error, Kind: Mistake, Problem: text}
	if parts := mistakeForm.FindStringSubmatch(strings.TrimPrefix(text, name)); parts != nil {
		f.Line, _ = strconv.Atoi(parts[1]) // They are digits.
		f.Place, f.Subject, f.Problem = name+":"+parts[1], parts[2], parts[3]
	}
	return f
}

// nothingStored is an empty system in a domain.
type nothingStored string

func (s nothingStored) Domain() string                                  { return string(s) }
func (nothingStored) Partners() []*config.Partner                       { return nil }
func (nothingStored) Profiles() []*config.Profile                       { return nil }
func (nothingStored) Profile(identity.ID) *config.Profile               { return nil }
func (nothingStored) IsUser(identity.ID) bool                           { return false }
func (nothingStored) Alias(identity.ID) *config.Alias                   { return nil }
func (nothingStored) RolesByName() map[config.RoleName]*config.Role     { return nil }
func (nothingStored) UserByLogin(string) (identity.ID, bool)            { return "", false }
func (nothingStored) UserBySIPIdentity(identity.ID) (identity.ID, bool) { return "", false }
