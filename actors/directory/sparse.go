package directory

import (
	"cmp"
	"encoding"
	"encoding/json"
	"reflect"
	"strings"
	"sync"
)

// sparse returns the JSON of the fields in which a struct differs from its defaults.
// It is short, and stays the same when a later version adds a field.
func sparse[T any](value, defaults *T) ([]byte, error) {
	return appendSparse(make([]byte, 0, 256), reflect.ValueOf(value).Elem(), reflect.ValueOf(defaults).Elem())
}

func appendSparse(text []byte, value, defaults reflect.Value) (_ []byte, err error) {
	text = append(text, '{')
	opening := len(text)
	for _, f := range fieldsOf(value.Type()) {
		field, usual := value.Field(f.index), defaults.Field(f.index)
		if !f.nested && same(field, usual) {
			continue
		}
		before := len(text)
		if before > opening {
			text = append(text, ',')
		}
		text = append(text, f.label...)
		start := len(text)
		if f.nested {
			text, err = appendSparse(text, field, usual)
		} else {
			var whole []byte
			whole, err = json.Marshal(field.Addr().Interface())
			text = append(text, whole...)
		}
		if err != nil {
			return nil, err
		}
		if f.nested && len(text) == start+len("{}") {
			text = text[:before]
		}
	}
	return append(text, '}'), nil
}

// same may take two values that are alike for different, which only makes a record longer.
func same(a, b reflect.Value) bool {
	if a.Kind() == reflect.Slice || a.Kind() == reflect.Map {
		return a.Len()+b.Len() == 0
	}
	return a.Type().Comparable() && a.Equal(b)
}

type jsonField struct {
	index int
	label string // Such as `"name":`.
	// nested is set for a struct with no form of its own, which is decoded field by field.
	nested bool
}

var jsonFields sync.Map // Of a reflect.Type, its []jsonField.

func fieldsOf(t reflect.Type) []jsonField {
	known, _ := jsonFields.Load(t)
	fields, ok := known.([]jsonField)
	if ok {
		return fields
	}
	for f := range t.Fields() {
		name, _, _ := strings.Cut(f.Tag.Get("json"), ",")
		if name == "-" || !f.IsExported() {
			continue
		}
		pointer := reflect.PointerTo(f.Type)
		ownForm := pointer.Implements(reflect.TypeFor[json.Marshaler]()) || pointer.Implements(reflect.TypeFor[encoding.TextMarshaler]())
		fields = append(fields, jsonField{f.Index[0], `"` + cmp.Or(name, f.Name) + `":`, f.Type.Kind() == reflect.Struct && !ownForm})
	}
	jsonFields.Store(t, fields)
	return fields
}
