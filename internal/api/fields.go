package api

import (
	"errors"
	"fmt"
	"net/url"
	"reflect"
	"strconv"
	"strings"
	"time"
)

// Field is a member of a wire type, which may also be a query parameter or a flag.
type Field struct {
	Name, Doc string
	// Optional fields are left out when they are zero.
	Optional bool
	// Clears is set for a pointer for which a JSON null is the empty value, and not the same as leaving it out.
	Clears bool
	Value  reflect.Value
}

// Fields lists the fields of the struct that v points to, with those of embedded structs.
func Fields(v any) (fields []Field) {
	value := reflect.ValueOf(v).Elem()
	for _, f := range reflect.VisibleFields(value.Type()) {
		name, options, _ := strings.Cut(f.Tag.Get("json"), ",")
		if name != "" && name != "-" {
			fields = append(fields, Field{name, f.Tag.Get("doc"), strings.HasPrefix(options, "omit"), f.Tag.Get("null") == "clears", value.FieldByIndex(f.Index)})
		}
	}
	return fields
}

func fieldsOf(t reflect.Type) []Field { return Fields(reflect.New(t).Interface()) }

var timeType = reflect.TypeFor[time.Time]()

// Type returns the field's type, without a pointer.
func (f Field) Type() reflect.Type { return indirect(f.Value.Type()) }

func indirect(t reflect.Type) reflect.Type {
	if t.Kind() == reflect.Pointer {
		return t.Elem()
	}
	return t
}

// Set gives the field a value from text. A list gains an element.
func (f Field) Set(text string) error { return setText(f.Value, text) }

func setText(v reflect.Value, text string) error {
	switch v.Kind() {
	case reflect.Pointer:
		if v.IsNil() { // a list keeps the elements that it has
			v.Set(reflect.New(v.Type().Elem()))
		}
		return setText(v.Elem(), text)
	case reflect.Slice:
		v.Set(reflect.Append(v, reflect.Zero(v.Type().Elem())))
		return setText(v.Index(v.Len()-1), text)
	case reflect.String:
		v.SetString(text)
	case reflect.Bool:
		b, err := strconv.ParseBool(text)
		if err != nil {
			return errors.New("it must be true or false")
		}
		v.SetBool(b)
	case reflect.Int:
		n, err := strconv.ParseUint(text, 10, 31)
		if err != nil {
			return errors.New("it must be a whole number, 0 or more")
		}
		v.SetInt(int64(n))
	default:
		t, err := time.Parse(time.RFC3339, text)
		if err != nil {
			t, err = time.Parse(time.DateOnly, text)
		}
		if err != nil {
			return errors.New("it must be a date such as 2026-03-31, or a time such as 2026-03-31T09:00:00Z")
		}
		v.Set(reflect.ValueOf(t))
	}
	return nil
}

// Query returns the fields that are set in the struct that v points to, as query parameters.
func Query(v any) url.Values {
	query := url.Values{}
	for _, f := range Fields(v) {
		switch value := reflect.Indirect(f.Value); {
		case f.Value.IsZero():
		case value.Kind() == reflect.Slice:
			for _, element := range value.Seq2() {
				query.Add(f.Name, element.String())
			}
		case value.Type() == timeType:
			query.Set(f.Name, value.Interface().(time.Time).Format(time.RFC3339Nano))
		default:
			query.Set(f.Name, fmt.Sprint(value))
		}
	}
	return query
}
