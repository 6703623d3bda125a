package records

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"keyup/actors/admin/api"
	"keyup/config"
	"keyup/config/identity"
)

const (
	// MissingHeader names the nodes that a partial export does without.
	MissingHeader = "Keyup-Missing"

	jsonLines = "application/jsonl"
	csvType   = "text/csv"
	// writeLimit ends the export of a client that does not read.
	writeLimit = time.Minute
)

type format struct {
	mediaType string
	head      []byte
	write     func(*bytes.Buffer, CallRecord)
}

var formats = map[string]format{
	"jsonl": {mediaType: jsonLines, write: func(out *bytes.Buffer, r CallRecord) { _ = json.NewEncoder(out).Encode(r) }}, // A Buffer takes every write.
	"csv":   {mediaType: csvType + "; charset=utf-8", head: csvHead(), write: writeRow},
}

// export holds one page at a time. It ends with the calls that had ended when it began.
func (s *Service) export(w http.ResponseWriter, r *api.Request) error {
	span, f, err := readSearch(r)
	if err != nil {
		return err
	}
	partial, err := r.Flag("partial")
	if err != nil {
		return err
	}
	name := cmp.Or(r.Param("format"), "jsonl")
	form, known := formats[name]
	if !known {
		return api.Refusal(http.StatusBadRequest, "format: %.40q is neither jsonl nor csv", name)
	}
	if f.Ladders = name == "jsonl"; span.Until.IsZero() {
		span.Until = time.Now()
	}
	var excused []string
	out, first := bytes.NewBuffer(slices.Clone(form.head)), true
	for page, err := range s.history.Pages(r.Context(), span, f, api.MaxPageSize) {
		if first && partial {
			excused = page.Missing
		}
		if err != nil {
			return err
		}
		if slices.ContainsFunc(page.Missing, func(node string) bool { return !slices.Contains(excused, node) }) {
			return api.Refusal(http.StatusBadGateway, "the export would lack the records of %s, which did not answer: start or remove it, or do without it by --partial (in the API, ?partial=true)", strings.Join(page.Missing, ", "))
		}
		if first {
			begin(w.Header(), form, name, excused)
		}
		for _, record := range page.Items {
			form.write(out, record)
		}
		_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(writeLimit)) // If the connection is closed, the write fails too.
		if _, err := w.Write(out.Bytes()); err != nil {
			return err
		}
		first = false
		out.Reset()
	}
	return nil
}

func begin(header http.Header, form format, extension string, missing []string) {
	name := "calls"
	if len(missing) > 0 {
		name += "-partial"
		header.Set(MissingHeader, strings.Join(missing, ", "))
	}
	header.Set("Content-Type", form.mediaType)
	header.Set("Content-Disposition", fmt.Sprintf(`attachment; filename="%s.%s"`, name, extension))
}

// A cell has its column's name.
type cell struct{ name, text string }

func cellsOf(r CallRecord) []cell {
	left := cmp.Or(r.Left, &CallTurn{})
	stamp := func(at time.Time) string {
		if at.IsZero() {
			return ""
		}
		return at.UTC().Format("2006-01-02T15:04:05.000Z")
	}
	list := func(ids []identity.ID) string { return strings.Trim(fmt.Sprint(ids), "[]") }
	party := func(role string, p CallParty) []cell {
		return []cell{
			{role, string(p.ID)}, {role + "_name", p.Name}, {role + "_alias", string(p.Alias)}, {role + "_partner", string(p.Partner)},
			{role + "_bursts", fmt.Sprint(p.Bursts)}, {role + "_packets", fmt.Sprint(p.Packets)}, {role + "_octets", fmt.Sprint(p.Octets)},
		}
	}
	return slices.Concat([]cell{
		{"id", string(r.ID)}, {"chain", string(r.Chain)}, {"previous", string(r.Previous)},
		{"started", stamp(r.Started)}, {"rang", stamp(r.Rang)}, {"answered", stamp(r.Answered)}, {"ended", stamp(r.Ended)}, {"duration_ms", fmt.Sprint(r.DurationMS)},
		{"outcome", string(r.Outcome)}, {"cause", r.Cause}, {"released_by", string(r.ReleasedBy)},
	}, party("caller", r.Caller), party("callee", r.Callee), []cell{
		{"candidates", list(r.Candidates)}, {"via", string(r.Via)}, {"forwarded_by", list(r.ForwardedBy)},
		{"left_kind", string(left.Kind)}, {"left_reason", left.Reason}, {"left_by", string(left.By)}, {"left_to", string(left.To)}, {"left_alias", string(left.Alias)},
		{"mode", r.Mode}, {"floor", fmt.Sprint(r.Floor)}, {"emergency", fmt.Sprint(r.Emergency)}, {"node", string(r.Node)}, {"take_overs", fmt.Sprint(r.TakeOvers)},
	})
}

// csvHead starts with a byte order mark, without which a spreadsheet misreads UTF-8.
func csvHead() []byte {
	out := bytes.NewBufferString("\uFEFF")
	writeCells(out, CallRecord{}, func(c cell) string { return c.name })
	return out.Bytes()
}

func writeRow(out *bytes.Buffer, r CallRecord) {
	writeCells(out, r, func(c cell) string { return config.GuardCell(c.text) })
}

func writeCells(out *bytes.Buffer, r CallRecord, text func(cell) string) {
	var row []string
	for _, c := range cellsOf(r) {
		row = append(row, text(c))
	}
	_ = csv.NewWriter(out).WriteAll([][]string{row}) // A Buffer takes every write.
}
