package bulk

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"net/url"
	"strconv"

	"keyup/actors/admin/api"
	"keyup/config"
)

// Client makes this package's requests of a node.
type Client struct{ api.Client }

// ImportRequest says what to import, and how.
type ImportRequest struct {
	Files         []Source
	Format        Format
	Prune, DryRun bool
}

// Import sends the files, and tells report how it goes, from any goroutine.
func (c Client) Import(ctx context.Context, request ImportRequest, report func(ImportProgress)) (ImportOutcome, error) {
	body, sending := io.Pipe()
	defer body.Close()
	form, unreadable := multipart.NewWriter(sending), make(chan error, 1)
	go func() {
		err := writeForm(form, request.Files, report)
		if err != nil && !errors.Is(err, io.ErrClosedPipe) {
			unreadable <- err
		}
		sending.CloseWithError(err)
	}()
	response, err := c.Open(ctx, api.Call{
		Method: http.MethodPost, Path: []string{"import", "with-progress"}, Content: body, ContentType: form.FormDataContentType(), Limit: importLimit,
		Query: url.Values{"dry_run": {strconv.FormatBool(request.DryRun)}, "prune": {strconv.FormatBool(request.Prune)}, "format": {string(request.Format)}},
	})
	if err != nil && len(unreadable) > 0 {
		return ImportOutcome{}, <-unreadable
	} else if err != nil {
		return ImportOutcome{}, err
	}
	defer response.Body.Close()
	for lines := json.NewDecoder(response.Body); ; {
		var line ImportLine
		switch err := lines.Decode(&line); {
		case err != nil:
			return ImportOutcome{}, fmt.Errorf("%w from %v before the end (%v): the import is made whole or not at all, and a dry run shows which", api.ErrNoAnswer, c.Server, err) //nolint:errorlint // No flag would help.
		case line.Problem != nil:
			return ImportOutcome{}, line.Problem
		case line.Outcome != nil:
			return *line.Outcome, nil
		case line.Progress != nil:
			report(*line.Progress)
		}
	}
}

func writeForm(form *multipart.Writer, files []Source, report func(ImportProgress)) error {
	progress := &meter{report: report, ImportProgress: ImportProgress{Stage: Uploading}}
	for _, f := range files {
		progress.Total += f.Size
	}
	for _, f := range files {
		part, err := form.CreateFormFile("file", f.Name)
		if err != nil {
			return err
		}
		content, err := f.Open()
		if err != nil {
			return err
		}
		_, err = io.Copy(io.MultiWriter(part, progress), content)
		if err = errors.Join(err, content.Close()); err != nil {
			return err
		}
	}
	return form.Close()
}

// meter counts the octets that are written to it.
type meter struct {
	ImportProgress
	report func(ImportProgress)
}

func (m *meter) Write(octets []byte) (int, error) {
	m.Done += int64(len(octets))
	m.report(m.ImportProgress)
	return len(octets), nil
}

// Export writes an export to w. After an error, w holds a part of it at most.
func (c Client) Export(ctx context.Context, request ExportRequest, w io.Writer) error {
	call := api.Call{Path: []string{"export"}, Limit: importLimit, Query: url.Values{
		"format": {string(request.Format)}, "user": {request.User}, "service": {strconv.FormatBool(request.Service)},
	}}
	if request.Secrets == config.WithoutSecrets {
		call.Path = append(call.Path, "without-secrets")
	}
	response, err := c.Open(ctx, call)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if _, err := io.Copy(w, response.Body); err != nil {
		return fmt.Errorf("the export broke off: %w", err)
	}
	return nil
}

// BackUp writes a backup to w, and verifies it as it comes. After an error, w holds no backup.
func (c Client) BackUp(ctx context.Context, partial bool, w io.Writer) (BackupSummary, error) {
	response, err := c.Open(ctx, api.Call{Path: []string{"backup"}, Query: url.Values{"partial": {strconv.FormatBool(partial)}}, Limit: backupLimit})
	if err != nil {
		return BackupSummary{}, err
	}
	defer response.Body.Close()
	copied := &copier{from: response.Body, to: w}
	summary, err := readArchive(copied, func(item) error { return nil })
	if copied.failure != nil {
		return summary, copied.failure
	}
	return summary, err
}

// copier is an [io.TeeReader] whose failure to write does not pass for damage.
type copier struct {
	from    io.Reader
	to      io.Writer
	failure error
}

func (c *copier) Read(octets []byte) (int, error) {
	n, err := c.from.Read(octets)
	if _, failure := c.to.Write(octets[:n]); failure != nil {
		c.failure, err = failure, failure
	}
	return n, err
}

// Restore sends a backup, and tells report how much has gone, from any goroutine.
func (c Client) Restore(ctx context.Context, backup Source, report func(ImportProgress)) (RestoreOutcome, error) {
	content, err := backup.Open()
	if err != nil {
		return RestoreOutcome{}, err
	}
	defer content.Close()
	sent := io.TeeReader(content, &meter{report: report, ImportProgress: ImportProgress{Stage: Uploading, Total: backup.Size}})
	return api.Do[RestoreOutcome](ctx, c.Client, api.Call{Method: http.MethodPost, Path: []string{"restore"}, Content: sent, ContentType: gzipType, Limit: backupLimit})
}
