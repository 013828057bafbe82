package reference

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/memberbridge/memberbridge/config"
	"github.com/memberbridge/memberbridge/internal/api"
	"github.com/memberbridge/memberbridge/internal/dev/manual/page"
	"github.com/memberbridge/memberbridge/internal/httpserver"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
)

// looksLikeCode matches the quoted commands, flags, names with an underscore and pairs such as ou=people in a help text.
var looksLikeCode = regexp.MustCompile(`"[a-z]+\s[a-z][^"]*"|\B--[a-z][a-z=-]*|\b(\w+\.)?[A-Za-z]+(_[A-Za-z]*)+|\B_\w+\.\w+|\b(ou|company)=\w+|\*\*\*`)

func markdown(help string) string {
	text := looksLikeCode.ReplaceAllStringFunc(strings.TrimSpace(help), func(code string) string { return page.Code(strings.Trim(code, `"`)) })
	return strings.ReplaceAll(text, "<", `\<`)
}

func (w writer) topic(name string) string {
	cmd, _, err := w.Root.Find([]string{name})
	if err != nil {
		w.Fatal(err)
	}
	return markdown(cmd.Long)
}

func usageOf(cmd *cobra.Command) string {
	return strings.TrimPrefix(cmd.Parent().CommandPath()+" "+cmd.Use, "memberbridge ")
}

func (w writer) commands() {
	w.Text(w.topic("usage"))
	for _, first := range w.Root.Commands() {
		if !first.Runnable() {
			continue
		}
		w.Section(first.Name())
		leaves := first.Commands()
		if len(leaves) == 0 {
			leaves = []*cobra.Command{first}
		} else {
			w.Text(markdown(first.Short) + ".")
		}
		var rows [][]string
		for _, cmd := range leaves {
			rows = append(rows, []string{page.Code(usageOf(cmd)), markdown(cmd.Short)})
		}
		w.Table("Command | Does", rows)
		for _, cmd := range leaves {
			details, flags := markdown(strings.TrimPrefix(cmd.Long, cmd.Short)), flagsOf(cmd)
			if cmd != first && (details != "" || flags != nil) {
				w.Text("### " + first.Name() + " " + cmd.Name())
			}
			w.Text(details)
			w.Table("Flag | Meaning", flags)
		}
	}
}

func flagsOf(cmd *cobra.Command) (rows [][]string) {
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		if value, usage := pflag.UnquoteUsage(f); f.Name != "json" {
			if value = " " + strings.ToUpper(value); f.NoOptDefVal != "" {
				value = ""
			}
			rows = append(rows, []string{page.Code("--" + f.Name + value), page.Capital(markdown(usage))})
		}
	})
	return rows
}

func (w writer) settings() {
	w.Section("The server", w.topic("configuration"), "[deploy/memberbridge.yaml](../../deploy/memberbridge.yaml) is a sample.")
	l := model.DefaultLimits
	limits := map[string]int{
		"users": l.Users, "unadmitted": l.Pending, "groups": l.Groups, "seats": l.Seats, "memory_mib": l.Bytes >> 20,
		"values": l.Values, "namesakes": l.Namesakes, "sockets": httpserver.DefaultSockets,
	}
	var rows [][]string
	for _, d := range config.Describe() {
		if name, ok := strings.CutPrefix(d.Key, "limits."); ok {
			if d.Default = fmt.Sprint(limits[name]); limits[name] == 0 {
				w.Errorf("the reference lacks the default of %s", d.Key)
			}
		}
		switch {
		case d.Secret:
			d.About = "Secret. " + d.About
		case d.List:
			d.About = "A list. " + d.About
		}
		rows = append(rows, []string{page.Code(d.Key), page.Code(d.Variable), page.Code(d.Default), d.About})
	}
	w.Table("Key | Variable | Default | Meaning", rows)

	w.Section("The policy", "This is stored in the database. [`policy set`](commands.md#policy-set) changes it without a restart.")
	w.stored("/policy", ask[map[string]any](w, "", "GET "+api.Prefix+"/policy", ""))
	w.Section("The association", "These are stored too, and [`settings set`](commands.md#settings-set) changes them.")
	defaults, values := companies.DefaultSettings, map[string]any{}
	for _, f := range api.Fields(&defaults) {
		values[f.Name] = f.Value.Interface()
	}
	w.stored("/settings", values)
}

// stored lists the fields that a PATCH of a path takes, with their defaults.
func (w writer) stored(path string, defaults map[string]any) {
	fields := w.spec().Paths.Value(api.Prefix + path).Patch.RequestBody.Value.Content["application/json"].Schema.Value.Properties
	var rows [][]string
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		rows = append(rows, []string{page.Code(name), page.Code(defaults[name]), page.Capital(fields[name].Value.Description)})
	}
	w.Table("Name | Default | Meaning", rows)
}
