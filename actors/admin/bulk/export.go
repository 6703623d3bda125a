package bulk

import (
	"bufio"
	"cmp"
	"errors"
	"io"
	"net/http"
	"slices"

	"keyup/actors/admin/api"
	"keyup/config"
	"keyup/config/cms"
	"keyup/config/identity"
)

func (s *service) addExport(a *api.API) {
	op := api.Op{
		Name: "export", Method: http.MethodGet, Path: "/export", Limit: importLimit, Secret: true,
		Summary: "All that is provisioned at one moment, with the hashes of passwords and the keys of partners.",
		Gives:   []string{yamlType, csvType, zipType, cms.ProfileType, cms.ServiceType},
		Query: []api.Param{
			{Name: "format", Meaning: "yaml (the default), csv or xml. The XML of more than one document is a zip."},
			{Name: "user", Meaning: "Give only this user."},
			{Name: "service", Meaning: "If true, give only the service settings. In XML they have the aliases in them."},
		},
	}
	api.Stream(a, op, func(w http.ResponseWriter, r *api.Request) error { return s.export(w, r, config.WithSecrets) })

	op.Name, op.Path, op.Secret, op.Summary = "exportWithoutSecrets", "/export/without-secrets", false, "The same export, with no hash and no key."
	api.Stream(a, op, func(w http.ResponseWriter, r *api.Request) error { return s.export(w, r, config.WithoutSecrets) })
}

// ExportRequest says what to export. With neither User nor Service, that is everything.
type ExportRequest struct {
	Format Format
	// User is an ID, or a short name.
	User    string
	Service bool
	Secrets config.Secrets
}

func (s *service) export(w http.ResponseWriter, r *api.Request, secrets config.Secrets) error {
	format, formatErr := formatIn(r)
	user, userErr := r.ID("user")
	service, serviceErr := r.Flag("service")
	if err := errors.Join(formatErr, userErr, serviceErr); err != nil {
		return err
	} else if user != "" && service {
		return api.Refusal(http.StatusBadRequest, "user and service each ask for one document: keep one")
	}
	end, err := s.beginReading()
	if err != nil {
		return err
	}
	defer end()
	all, err := s.Directory.Export(r.Context())
	if err != nil {
		return refusal(err)
	}
	all.MarkDormant()
	request := ExportRequest{cmp.Or(format, YAML), string(user), service, secrets}
	part, err := request.partOf(all)
	if err != nil {
		return err
	}
	r.Note("as %s: %d users, %d partners", request.Format, len(part.Users), len(part.Partners))
	if user != "" {
		r.Note("as %s: the user %s", request.Format, user)
	}
	mediaType, name, write := request.writer(part, all.Aliases, s.Domain)
	attach(w, mediaType, name)
	out := bufio.NewWriterSize(w, 64<<10)
	if err := write(out); err != nil {
		return err
	}
	return out.Flush()
}

// partOf takes the secrets out of all, unless they are asked for.
func (e ExportRequest) partOf(all *config.Provisioning) (*config.Provisioning, error) {
	if e.Secrets == config.WithoutSecrets {
		for i := range all.Users {
			all.Users[i].Login.Hash = config.PasswordHash{}
		}
		for i := range all.Partners {
			all.Partners[i].Key, all.Partners[i].FloorKey = config.Secret{}, config.FloorKey{}
		}
	}
	switch {
	case e.Service:
		return &config.Provisioning{Service: all.Service}, nil
	case e.User == "":
		return all, nil
	}
	i := slices.IndexFunc(all.Users, func(p config.Profile) bool { return string(p.ID) == e.User })
	if i < 0 {
		return nil, api.Refusal(http.StatusNotFound, "there is no user %s", e.User)
	}
	return &config.Provisioning{Users: all.Users[i : i+1]}, nil
}

func (e ExportRequest) writer(part *config.Provisioning, aliases []config.Alias, domain string) (mediaType, name string, write func(io.Writer) error) {
	system := cms.System{Domain: domain, IsAlias: func(id identity.ID) bool {
		return slices.ContainsFunc(aliases, func(a config.Alias) bool { return a.ID == id })
	}}
	document := func(text []byte) func(io.Writer) error {
		return func(w io.Writer) error { _, err := w.Write(text); return err }
	}
	switch {
	case e.Format == YAML:
		return yamlType, "keyup.yaml", func(w io.Writer) error { return config.WriteYAML(w, part, e.Secrets) }
	case e.Format == CSV:
		return csvType + "; charset=utf-8", "keyup.csv", func(w io.Writer) error { return config.WriteCSV(w, part, e.Secrets) }
	case e.Service:
		return cms.ServiceType, "service-config.xml", document(system.Service(part.Service, aliases))
	case e.User != "":
		return cms.ProfileType, "user-profile.xml", document(system.Profile(&part.Users[0]))
	}
	return zipType, "keyup.zip", func(w io.Writer) error { return cms.Write(w, part, domain) }
}
