package api

import (
	"net/http"
	"net/netip"
	"reflect"
	"regexp"
	"strings"

	"github.com/danielgtaylor/huma/v2"
)

// document is the OpenAPI description. It is made from the routes and their Go types, so it has them all.
type document struct{ *huma.OpenAPI }

func newDocument(version string) *document {
	schemas := huma.NewMapRegistry("#/components/schemas/", schemaName)
	for _, inText := range []reflect.Type{reflect.TypeFor[netip.AddrPort](), reflect.TypeFor[netip.Addr](), reflect.TypeFor[netip.Prefix]()} {
		schemas.RegisterTypeAlias(inText, reflect.TypeFor[string]())
	}
	return &document{&huma.OpenAPI{
		OpenAPI: "3.1.0",
		Info:    &huma.Info{Title: "Keyup", Version: version, Description: "Any node answers for the whole cluster. Later versions may add fields."},
		Components: &huma.Components{
			Schemas:         schemas,
			SecuritySchemes: map[string]*huma.SecurityScheme{"token": {Type: "http", Scheme: "bearer"}},
		},
		Security: []map[string][]string{{"token": {}}},
	}}
}

// schemaName tells the settings of a thing from the API's view of it, which has the same name.
func schemaName(t reflect.Type, hint string) string {
	name := huma.DefaultSchemaNamer(t, hint)
	if t.PkgPath() == "keyup/config" {
		return name + "Settings"
	}
	return name
}

var pathParameter = regexp.MustCompile(`\{(\w+)\}`)

// add describes an operation. The types are nil unless the body is JSON.
func (d *document) add(op Op, in, out reflect.Type) {
	text := &huma.Schema{Type: huma.TypeString}
	tag, _, _ := strings.Cut(op.Path[1:], "/")
	described := &huma.Operation{
		OperationID: op.Name, Method: op.Method, Path: Root + op.Path, Summary: op.Summary, Tags: []string{tag},
		Responses: map[string]*huma.Response{
			"200":     {Description: "Done.", Content: d.content(out, op.Gives, op.Item)},
			"default": {Description: "Refused.", Content: map[string]*huma.MediaType{problemJSON: {Schema: d.schema(reflect.TypeFor[Problem]())}}},
		},
	}
	if op.needsAdmin() {
		described.Description = "Needs the admin token, and is audited."
	}
	for _, match := range pathParameter.FindAllStringSubmatch(op.Path, -1) {
		described.Parameters = append(described.Parameters, &huma.Param{Name: match[1], In: "path", Required: true, Schema: text})
	}
	for _, param := range op.Query {
		described.Parameters = append(described.Parameters, &huma.Param{Name: param.Name, In: "query", Description: param.Meaning, Schema: text})
	}
	if op.Tagged {
		described.Responses["200"].Headers = map[string]*huma.Param{"ETag": {Schema: text}}
		described.Parameters = append(described.Parameters, &huma.Param{Name: "If-None-Match", In: "header", Schema: text})
		if op.Method == http.MethodGet {
			described.Responses["304"] = &huma.Response{Description: "It has the ETag that was given."}
		} else {
			described.Parameters = append(described.Parameters, &huma.Param{Name: "If-Match", In: "header", Description: "The ETag as it was read. If it has another now, the answer is 412.", Schema: text})
		}
	}
	if content := d.content(in, op.Takes, nil); len(content) > 0 {
		described.RequestBody = &huma.RequestBody{Required: true, Content: content}
	}
	d.AddOperation(described)
}

func (d *document) content(inJSON reflect.Type, others []string, item reflect.Type) map[string]*huma.MediaType {
	content := map[string]*huma.MediaType{}
	for _, mediaType := range others {
		content[mediaType] = &huma.MediaType{}
		if item != nil && (strings.Contains(mediaType, "json") || mediaType == "text/event-stream") {
			content[mediaType].Extensions = map[string]any{"x-item-schema": d.schema(item)}
		}
	}
	if inJSON != nil {
		content[JSON] = &huma.MediaType{Schema: d.schema(inJSON)}
	}
	return content
}

func (d *document) schema(t reflect.Type) *huma.Schema {
	return d.Components.Schemas.Schema(t, true, "")
}
