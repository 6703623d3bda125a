package bulk

import (
	"encoding/json"
	"errors"
	"net/http"
	"reflect"
	"time"

	"keyup/actors/admin/api"
	"keyup/actors/directory"
)

const (
	// importLimit is how long an import or an export may take.
	importLimit = 15 * time.Minute
	linesType   = "application/jsonl"
	// progressStep is how many entries or files pass between two lines of progress.
	progressStep = 1000
)

// Stage is a part of an import.
type Stage string

// The stages, in their order. Only the client sees the first.
const (
	Uploading Stage = "upload"
	Reading   Stage = "read"
	Checking  Stage = "check"
	Storing   Stage = "store"
)

// ImportProgress says how far an import has got.
type ImportProgress struct {
	Stage Stage `json:"stage" enum:"read,check,store"`
	Done  int64 `json:"done"`
	Total int64 `json:"total" doc:"Files to read, entries to check, or records to store. Those are stored all at once."`
}

// An ImportLine has one of its three. The last has no progress.
type ImportLine struct {
	Progress *ImportProgress `json:"progress,omitempty"`
	Outcome  *ImportOutcome  `json:"outcome,omitempty"`
	Problem  *api.Problem    `json:"problem,omitempty"`
}

func (s *service) addImport(a *api.API) {
	op := api.Op{
		Name: "import", Method: http.MethodPost, Path: "/import", Limit: importLimit, MaxBody: MaxUpload,
		Summary: "Add and replace what one file names, or a form of several, all or nothing.",
		Takes:   []string{yamlType, csvType, xmlType, zipType, formType},
		Query: []api.Param{
			{Name: "dry_run", Meaning: "If true, only say what would change."},
			{Name: "prune", Meaning: "If true, also remove what the files do not name, of each kind of which they have any."},
			{Name: "format", Meaning: "yaml, csv or xml. By default each file's name says, or else its content."},
			{Name: "name", Meaning: "The name of a file that is the whole body."},
		},
	}
	api.Route(a, op, func(r *api.Request) (ImportOutcome, error) { return s.importFiles(r, func(ImportProgress) {}) })

	op.Name, op.Path, op.Gives, op.Item = "importWithProgress", "/import/with-progress", []string{linesType}, reflect.TypeFor[ImportLine]()
	op.Summary = "The same import, answered line by line. The last line is the outcome, or the problem."
	api.Stream(a, op, s.importWithProgress)
}

func (s *service) importWithProgress(w http.ResponseWriter, r *api.Request) error {
	begun := false
	send := func(line ImportLine) {
		w.Header().Set("Content-Type", linesType)
		_, begun = json.NewEncoder(w).Encode(line), true // If the client has gone, so has the request's context.
		flush(w)
	}
	outcome, err := s.importFiles(r, func(p ImportProgress) { send(ImportLine{Progress: &p}) })
	if err == nil {
		send(ImportLine{Outcome: &outcome})
	} else if begun {
		problem, _ := errors.AsType[*api.Problem](api.Refusal(api.StatusOf(err), "%v", err))
		send(ImportLine{Problem: problem})
	}
	return err
}

func (s *service) importFiles(r *api.Request, report func(ImportProgress)) (ImportOutcome, error) {
	dryRun, dryRunErr := r.Flag("dry_run")
	prune, pruneErr := r.Flag("prune")
	format, formatErr := formatIn(r)
	if err := errors.Join(dryRunErr, pruneErr, formatErr); err != nil {
		return ImportOutcome{}, err
	}
	end, err := s.beginWriting()
	if err != nil {
		return ImportOutcome{}, err
	}
	defer end()
	files, err := receive(r)
	if err != nil {
		return ImportOutcome{}, err
	}
	counter := func(stage Stage, total int) func(int) {
		return func(done int) {
			if done%progressStep == 0 {
				report(ImportProgress{stage, int64(done), int64(total)})
			}
		}
	}
	all, err := s.readFiles(files, format, counter(Reading, len(files)))
	if err != nil {
		return ImportOutcome{}, api.Refusal(http.StatusUnprocessableEntity, "nothing is changed:\n%v", err)
	}
	checked := counter(Checking, sum(namedIn(all)))
	checked(0)
	differences, err := s.Directory.Import(r.Context(), directory.Import{
		File: all, Realm: s.Domain, Prune: prune, DryRun: dryRun, Checked: checked,
		Storing: func(records int) { counter(Storing, records)(0) },
	})
	if err != nil {
		return ImportOutcome{}, refusal(err)
	}
	outcome := outcomeOf(all, differences, dryRun)
	r.Note("%s", outcome.brief(files))
	return outcome, nil
}
