package config

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"time"
)

// A Description tells a reader of one setting.
type Description struct {
	// Variable is "" for a setting that only the file can give.
	Key, Variable  string
	Default, About string
	Secret, List   bool
}

// Describe lists every setting. A limit has no Default here, since the part that it bounds has that.
func Describe() (all []Description) {
	s := defaults()
	for _, k := range s.keys() {
		all = append(all, k.describe(variable(k.name)))
	}
	lists := s.lists()
	for _, name := range slices.Sorted(maps.Keys(lists)) {
		for _, k := range lists[name]() {
			all = append(all, k.describe(""))
		}
	}
	return all
}

func (k key) describe(variable string) Description {
	d := Description{Key: k.name, Variable: variable, About: k.about, Secret: k.kind == secret, List: k.kind == list}
	switch value := k.get().(type) {
	case time.Duration:
		d.Default = strings.TrimSuffix(value.String(), "0m0s")
	case bool, fmt.Stringer:
		d.Default = strings.ToLower(fmt.Sprint(value))
	default:
		if !reflect.ValueOf(value).IsZero() {
			d.Default = fmt.Sprint(value)
		}
	}
	return d
}
