package bulk

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"path"
	"slices"
	"strings"

	"keyup/actors/admin/api"
	"keyup/actors/admin/table"
	"keyup/config"
	"keyup/config/cms"
	"keyup/config/identity"
)

// The limits on one import.
const (
	// MaxUpload is in octets, of all its files.
	MaxUpload = config.MaxProvisioningSize
	MaxFiles  = 250_000
	// maxBadFiles is how many files' mistakes an error lists.
	maxBadFiles = 10
)

// Format is a form of provisioning data. The empty one is chosen by a file's name and content.
type Format string

// The formats.
const (
	YAML Format = "yaml"
	CSV  Format = "csv"
	// XML is one 3GPP document, or a zip of them.
	XML Format = "xml"
)

const (
	yamlType = "application/yaml"
	csvType  = "text/csv"
	xmlType  = "application/xml"
	zipType  = "application/zip"
	formType = "multipart/form-data"
)

// FormatOf returns the format that a file's name stands for, if any.
func FormatOf(name string) Format {
	return map[string]Format{".yaml": YAML, ".yml": YAML, ".csv": CSV, ".tsv": CSV, ".xml": XML, ".zip": XML}[strings.ToLower(path.Ext(name))]
}

func formatIn(r *api.Request) (Format, error) {
	format := Format(r.Param("format"))
	if !slices.Contains([]Format{"", YAML, CSV, XML}, format) {
		return "", api.Refusal(http.StatusBadRequest, "format: %.20q is not yaml, csv or xml", format)
	}
	return format, nil
}

// A file is one of an upload.
type file struct {
	name    string
	content []byte
}

func newFile(name string, content []byte) file {
	return file{table.Text(fmt.Sprintf("%.200s", cmp.Or(name, "upload"))), content}
}

var errUploadTooLarge = api.Refusal(http.StatusRequestEntityTooLarge, "nothing is changed: an import may have %d MiB in %d files at most", MaxUpload>>20, MaxFiles)

// receive reads a body that is one file, or a form of many.
func receive(r *api.Request) ([]file, error) {
	mediaType, parameters, _ := mime.ParseMediaType(r.Header.Get("Content-Type")) // Any other is one file.
	if mediaType != formType {
		content, err := r.Content()
		return []file{newFile(r.Param("name"), content)}, err
	}
	var files []file
	for parts, room := multipart.NewReader(r.Body, parameters["boundary"]), int64(MaxUpload); ; {
		part, err := parts.NextPart()
		if err == io.EOF { //nolint:errorlint // A form that breaks off gives an error that wraps it.
			return files, nil
		}
		var content []byte
		if err == nil {
			content, err = io.ReadAll(io.LimitReader(part, room+1))
		}
		if err != nil {
			return nil, api.Refusal(http.StatusBadRequest, "nothing is changed, as the files cannot be received: %v", err)
		}
		if room -= int64(len(content)); room < 0 || len(files) == MaxFiles {
			return nil, errUploadTooLarge
		}
		_, disposition, _ := mime.ParseMediaType(part.Header.Get("Content-Disposition")) // Unlike FileName, it keeps the folders.
		files = append(files, newFile(disposition["filename"], content))
	}
}

// readFiles makes one provisioning of them all, and tells done how many it has read.
func (s *service) readFiles(files []file, format Format, done func(int)) (*config.Provisioning, error) {
	var parts []*config.Provisioning
	var mistakes []error
	for i := 0; i < len(files) && len(mistakes) < maxBadFiles; i++ {
		done(i)
		switch part, err := files[i].read(format, s.Directory.Profile); {
		case err != nil:
			mistakes = append(mistakes, err)
		// An empty file may be a failed export. An unpacked zip has a document that is rightly empty.
		case part.Empty() && (len(files) == 1 || FormatOf(files[i].name) != XML):
			mistakes = append(mistakes, fmt.Errorf("%s: it has no user, role, alias, partner or service settings", files[i].name))
		default:
			parts = append(parts, part)
		}
		files[i].content = nil
	}
	if len(files) == 0 {
		return nil, errors.New("the form has no file")
	} else if mistakes != nil {
		return nil, errors.Join(mistakes...)
	}
	return config.Join(parts...)
}

func (f file) read(format Format, stored func(identity.ID) *config.Profile) (*config.Provisioning, error) {
	named := FormatOf(f.name)
	switch {
	case cmp.Or(format, named) == XML, format == "" && named == "" && f.looksLikeXML():
		return cms.Read(f.name, f.content, stored)
	case format != "" && format != named:
		f.name += " as ." + string(format) // The reader goes by the name.
	}
	return config.ParseProvisioning(f.name, f.content)
}

// looksLikeXML looks past a byte order mark and the zeros of UTF-16. A workbook is a zip too, but no export.
func (f file) looksLikeXML() bool {
	if bytes.HasPrefix(f.content, []byte("PK\x03\x04")) {
		opening := f.content[:min(len(f.content), 4096)]
		return !bytes.Contains(opening, []byte("[Content_Types].xml")) && !bytes.Contains(opening, []byte("opendocument")) && !bytes.Contains(opening, []byte("xl/"))
	}
	i := slices.IndexFunc(f.content, func(octet byte) bool { return octet > ' ' && octet <= '~' })
	return i >= 0 && f.content[i] == '<'
}
