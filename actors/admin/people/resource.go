package people

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"keyup/actors/admin/api"
	"keyup/actors/directory"
	"keyup/config"
)

// The limits of a body. An entry has far fewer keys, and merging takes time by their square.
const (
	maxKeys  = 2000
	maxDepth = 8
)

// A resource is one kind of entry of a provisioning file, as the API reads and changes it.
type resource[Name ~string, Stored interface{ Keys() config.Keys }, View any] struct {
	*Server
	kind config.Kind
	// path ends with naming, the key that tells one from another. The service has none.
	path, naming string

	name    func(*api.Request) (Name, error)
	find    func(Name) *Stored
	view    func(*Stored) View
	removal func(Name) directory.Removal
}

func (s resource[Name, Stored, View]) addTo(a *api.API) {
	op := func(verb, summary string) api.Op {
		name := verb + strings.ToUpper(string(s.kind[:1])) + string(s.kind[1:])
		return api.Op{Name: name, Path: s.path, Tagged: true, Summary: fmt.Sprintf(summary, s.kind)}
	}
	read(s.Server, a, op("get", "The %s's own keys, and those in force."), s.get)
	api.RouteWith(a, changing(http.MethodPut, op("put", "Give the %s these keys of a provisioning file, and no others.")), s.put)
	patch := op("change", "Set some of the %s's keys. null takes one back to what it would be if left out (RFC 7396).")
	patch.Takes = []string{"application/merge-patch+json"}
	api.RouteWith(a, changing(http.MethodPatch, patch), s.patch)
	if s.removal != nil {
		remove := op("remove", "Remove the %s. The answer is what it was.")
		remove.Query = []api.Param{{Name: "force", Meaning: "true also takes it out of whatever names it."}}
		api.Route(a, changing(http.MethodDelete, remove), s.remove)
	}
}

func missing[Name ~string](kind config.Kind, name Name) error {
	return api.Refusal(http.StatusNotFound, "there is no %s %.255q: see keyup %[1]s list", kind, name)
}

// existing returns what the request's path names.
func (s resource[Name, Stored, View]) existing(r *api.Request) (*Stored, error) {
	name, err := s.name(r)
	if err != nil {
		return nil, err
	}
	if stored := s.find(name); stored != nil {
		return stored, nil
	}
	return nil, missing(s.kind, name)
}

// keysOf returns nil for what is not there.
func keysOf[Stored interface{ Keys() config.Keys }](stored *Stored) config.Keys {
	if stored == nil {
		return nil
	}
	return (*stored).Keys()
}

// tagOf owes nothing to a password, or a reader could test guesses against the tag.
func tagOf(keys config.Keys) api.ETag {
	if keys == nil {
		return ""
	}
	text, _ := json.Marshal(keys) // They are made to be sent as JSON.
	return api.TagOf(text)
}

func (s resource[Name, Stored, View]) get(r *api.Request) (view View, err error) {
	stored, err := s.existing(r)
	if err != nil {
		return view, err
	}
	r.Tag(tagOf(keysOf(stored)))
	return s.view(stored), nil
}

func (s resource[Name, Stored, View]) put(r *api.Request, body config.Keys) (View, error) {
	return s.change(r, body, func(Name, config.Keys) (config.Keys, error) { return nil, nil })
}

func (s resource[Name, Stored, View]) patch(r *api.Request, body config.Keys) (view View, err error) {
	if password, given := body["password"]; given && password == nil && body["password_login"] == nil {
		return view, api.Refusal(http.StatusBadRequest, "password: it has no default to go back to: give a new one, or set password_login to false")
	}
	return s.change(r, body, func(name Name, old config.Keys) (config.Keys, error) {
		if old == nil {
			return nil, missing(s.kind, name)
		}
		return old, nil
	})
}

// change stores the body over the keys that base keeps of the old ones.
func (s resource[Name, Stored, View]) change(r *api.Request, body config.Keys, base func(Name, config.Keys) (config.Keys, error)) (view View, err error) {
	name, err := s.name(r)
	if err == nil {
		body, err = s.completed(body, name)
	}
	if err != nil {
		return view, err
	}
	err = s.Directory.Edit(r.Context(), s.Domain, func(edit directory.Edit) error {
		old := keysOf(s.find(name))
		kept, err := base(name, old)
		if err == nil {
			err = r.Expect(tagOf(old))
		}
		if err != nil {
			return err
		}
		file, err := api.BlameRequest(config.FromEntries(config.Entry{Kind: s.kind, Keys: kept.Merged(body)}))
		if err != nil {
			return err
		}
		r.Note("%s", noteOf(old, file))
		return edit.Put(file)
	})
	if err != nil {
		return view, s.Refusal(err)
	}
	return s.get(r)
}

// completed returns a body with its name in it, and with IDs for short names.
func (s resource[Name, Stored, View]) completed(body config.Keys, name Name) (config.Keys, error) {
	if body == nil {
		return nil, api.Refusal(http.StatusBadRequest, "the body is null: send a JSON object")
	}
	if !withinLimits(map[string]any(body), maxDepth, new(maxKeys)) {
		return nil, api.Refusal(http.StatusBadRequest, "the body is past the limit of %d keys, or of %d levels", maxKeys, maxDepth)
	}
	if body["keys"] != nil {
		return nil, api.Refusal(http.StatusBadRequest, "the body is an answer of this API: send only what it has under keys")
	}
	if _, text := body["password"].(string); !text && body["password"] != nil { // As a number, 1.50 would become 1.5.
		return nil, api.Refusal(http.StatusBadRequest, "password: put it in quotes")
	}
	body = withIDs(body, s.Domain)
	if s.naming == "" {
		return body, nil
	}
	if given, ok := body[s.naming]; ok && given != string(name) {
		return nil, api.Refusal(http.StatusBadRequest, "%s: this is the %s %.255q, which cannot be renamed: add another, and remove this one", s.naming, s.kind, name)
	}
	body[s.naming] = string(name)
	return body, nil
}

// withinLimits counts the keys of decoded JSON off keysLeft.
func withinLimits(value any, levels int, keysLeft *int) bool {
	inner, _ := value.([]any)
	if section, ok := value.(map[string]any); ok {
		inner, *keysLeft = slices.Collect(maps.Values(section)), *keysLeft-len(section)
	}
	return levels >= 0 && *keysLeft >= 0 && !slices.ContainsFunc(inner, func(item any) bool { return !withinLimits(item, levels-1, keysLeft) })
}

func (s resource[Name, Stored, View]) remove(r *api.Request) (view View, err error) {
	name, err := s.name(r)
	if err != nil {
		return view, err
	}
	force, err := r.Flag("force")
	if err != nil {
		return view, err
	}
	err = s.Directory.Edit(r.Context(), s.Domain, func(edit directory.Edit) error {
		stored := s.find(name)
		if stored == nil {
			return missing(s.kind, name)
		}
		if err := r.Expect(tagOf(keysOf(stored))); err != nil {
			return err
		}
		mentions, err := edit.Remove(s.removal(name))
		if len(mentions) > 0 && !force {
			return api.Refusal(http.StatusConflict, "the %s %s is named by %s: change that first, or give --force (in the API, ?force=true) to have it done",
				s.kind, name, firstOf(mentions))
		}
		r.Note("%s", removalNote(keysOf(stored), mentions))
		view = s.view(stored)
		return err
	})
	return view, s.Refusal(err)
}
