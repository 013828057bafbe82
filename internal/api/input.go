package api

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/gin-gonic/gin"

	"github.com/memberbridge/memberbridge/internal/roster/people"
)

// maxBody is the size of a JSON body.
const maxBody = 1 << 20

func named(fields []Field, name string) (Field, bool) {
	i := slices.IndexFunc(fields, func(f Field) bool { return f.Name == name })
	if i < 0 {
		return Field{}, false
	}
	return fields[i], true
}

// unknown refuses a name, and lists those that would do.
func unknown(what, name string, fields []Field) error {
	names := each(fields, func(f Field) string { return f.Name })
	return badField(fmt.Sprintf("%.60s", name), "%s %.60q is unknown: this takes %s", what, name, cmp.Or(strings.Join(names, ", "), "none"))
}

// readQuery fills the structs that targets point to. An empty value is refused:
// it is mostly a script's unset variable, and to ignore it would widen the request.
func readQuery(raw string, targets ...any) error {
	query, err := url.ParseQuery(raw)
	if err != nil {
		return refusal(malformed, "the query is malformed: %v", err)
	}
	var fields []Field
	for _, target := range targets {
		fields = append(fields, Fields(target)...)
	}
	for _, name := range slices.Sorted(maps.Keys(query)) {
		f, known := named(fields, name)
		if !known {
			return unknown("the query parameter", name, fields)
		}
		if len(query[name]) > 1 && f.Type().Kind() != reflect.Slice {
			return badField(name, "the query parameter %s is given more than once", name)
		}
		for _, text := range query[name] {
			switch {
			case text == "" && name != "cursor": // a loop over pages starts with an empty cursor
				return badField(name, "the query parameter %s is empty: give it a value, or leave it out", name)
			case !utf8.ValidString(text) || strings.ContainsRune(text, 0):
				return badField(name, "the query parameter %s is not UTF-8 text", name)
			}
			if err := f.Set(text); err != nil {
				return badField(name, "the query parameter %s is %.60q, and %v", name, text, err)
			}
		}
	}
	for _, f := range fields {
		if !f.Optional && query[f.Name] == nil {
			return badField(f.Name, "the query parameter %s is missing", f.Name)
		}
	}
	return nil
}

// body reads an upload. Check the role first, so that not just any token can fill the memory.
func (c *call) body(limit int64) ([]byte, error) { return readAll(c.gin, limit) }

func readAll(g *gin.Context, limit int64) ([]byte, error) {
	if g.Request.ContentLength > limit {
		return nil, &http.MaxBytesError{Limit: limit}
	}
	data, err := io.ReadAll(http.MaxBytesReader(g.Writer, g.Request.Body, limit))
	if _, over := errors.AsType[*http.MaxBytesError](err); err != nil && !over {
		return nil, refusal(malformed, "the body did not arrive whole")
	}
	return data, err
}

// readBody fills the struct that target points to. No body is an empty object.
func readBody(g *gin.Context, target any) error {
	data, err := readAll(g, maxBody)
	data = bytes.TrimSpace(bytes.TrimPrefix(data, []byte("\ufeff")))
	switch {
	case err != nil || len(data) == 0:
		return err
	case !utf8.Valid(data):
		return refusal(malformed, "the body is not UTF-8")
	}
	if err := json.Unmarshal(data, new(json.RawMessage)); err != nil {
		return refusal(malformed, "the body is not JSON: %v", err)
	}
	if data[0] != '{' {
		return refusal(malformed, "the body must be a JSON object")
	}
	if err := checkNames(data, reflect.TypeOf(target)); err != nil {
		return err
	}
	err = json.Unmarshal(data, target)
	if e, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		name := e.Field[strings.LastIndexByte(e.Field, '.')+1:]
		return badField(name, "the field %s has a JSON %.40s where it takes a value of type %s", name, e.Value, jsonTypes[e.Type.Kind()])
	} else if err != nil {
		return refusal(malformed, "the body has a bad value: %.200v", err)
	}
	return readNulls(data, target)
}

// readNulls gives the empty value to each field that a null clears.
func readNulls(data []byte, target any) error {
	var given map[string]json.RawMessage
	err := json.Unmarshal(data, &given)
	for _, f := range Fields(target) {
		if f.Clears && string(given[f.Name]) == "null" {
			f.Value.Set(reflect.New(f.Type()))
		}
	}
	return err
}

// checkNames refuses what encoding/json would let pass in valid JSON: a name
// that is unknown, in the wrong case, or repeated.
func checkNames(data json.RawMessage, t reflect.Type) error {
	switch t = indirect(t); {
	case t.Kind() == reflect.Slice && data[0] == '[':
		var elements []json.RawMessage
		err := json.Unmarshal(data, &elements)
		for _, element := range elements {
			err = cmp.Or(err, checkNames(element, t.Elem()))
		}
		return err
	case t.Kind() != reflect.Struct || data[0] != '{':
		return nil
	}
	fields, seen := fieldsOf(t), map[string]bool{}
	dec := json.NewDecoder(bytes.NewReader(data))
	_, err := dec.Token()
	for err == nil && dec.More() {
		token, _ := dec.Token() // an error shows again in Decode
		name, _ := token.(string)
		f, known := named(fields, name)
		switch {
		case !known:
			return unknown("the field", name, fields)
		case seen[name]:
			return badField(name, "the field %s is given more than once", name)
		}
		seen[name] = true
		var value json.RawMessage
		if err = dec.Decode(&value); err == nil {
			err = checkNames(value, f.Type())
		}
		if t == reflect.TypeFor[people.ReviewFilter]() && (string(value) == `""` || string(value) == "null") {
			return badField(name, "the filter's %s is empty: give it a value, or leave it out", name) // as in a query
		}
	}
	return err
}

// jsonTypes names the JSON type of each kind of Go value.
var jsonTypes = map[reflect.Kind]string{
	reflect.String: "string", reflect.Bool: "boolean", reflect.Int: "integer", reflect.Int64: "integer",
	reflect.Float64: "number", reflect.Slice: "array", reflect.Struct: "object", reflect.Map: "object",
}
