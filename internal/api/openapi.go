package api

import (
	"net/http"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/memberbridge/memberbridge/internal/model"
)

func init() {
	routes = append(routes, &route{
		op:     op{id: "getOpenAPI", summary: "This document", status: http.StatusOK},
		method: http.MethodGet, path: "/openapi.json",
		amend: func(_ *document, o *operation) {
			o.Responses["200"].Content = content(mediaJSON, &schema{Type: "object"})
		},
		serve: func(_ *Server, g *gin.Context) { writeJSON(g, http.StatusOK, jsonType, describe()) },
	})
}

// document and the types below it are the parts of OpenAPI 3.0 that the routes need.
type document struct {
	OpenAPI    string                           `json:"openapi"`
	Info       map[string]string                `json:"info"`
	Paths      map[string]map[string]*operation `json:"paths"`
	Components struct {
		Schemas         map[string]*schema           `json:"schemas"`
		SecuritySchemes map[string]map[string]string `json:"securitySchemes"`
	} `json:"components"`
}

type operation struct {
	ID          string                `json:"operationId"`
	Summary     string                `json:"summary"`
	Description string                `json:"description,omitempty"`
	Tags        []string              `json:"tags"`
	Role        model.Role            `json:"x-role,omitempty"`
	Security    []map[string][]string `json:"security"`
	Parameters  []parameter           `json:"parameters,omitempty"`
	Body        *requestBody          `json:"requestBody,omitempty"`
	Responses   map[string]*response  `json:"responses"`
}

type parameter struct {
	Name        string  `json:"name"`
	In          string  `json:"in"`
	Description string  `json:"description,omitempty"`
	Required    bool    `json:"required,omitempty"`
	Schema      *schema `json:"schema"`
}

type requestBody struct {
	Required bool             `json:"required,omitempty"`
	Content  map[string]media `json:"content"`
}

type response struct {
	Description string            `json:"description"`
	Headers     map[string]header `json:"headers,omitempty"`
	Content     map[string]media  `json:"content,omitempty"`
}

type header struct {
	Description string  `json:"description"`
	Schema      *schema `json:"schema"`
}

type media struct {
	Schema *schema `json:"schema,omitempty"`
}

func content(mediaType string, s *schema) map[string]media { return map[string]media{mediaType: {s}} }

func files(mediaTypes []string) map[string]media {
	all := map[string]media{}
	for _, t := range mediaTypes {
		all[t] = media{}
	}
	return all
}

// conventions are what all routes share.
const conventions = "The API for admins, their scripts and SSO gateways. " +
	"Send an API token as `Authorization: Bearer`. A connection's token doesn't work here.\n\n" +
	"- A body is one JSON object. In a `PATCH`, a field that is missing or `null` stays as it is, unless its description says otherwise.\n" +
	"- An unknown or repeated field or parameter is an error, and so is an empty parameter. So a typing mistake can't widen a request.\n" +
	"- A write is durable when it is answered. Answers may gain fields. Times are RFC 3339.\n" +
	"- A list has `items` and `next`. Pass `next` as `cursor` until it is empty.\n" +
	"- With `dry_run=true` a request goes through the same rules, fails as the real one would, and changes nothing. " +
	"It answers 200, with the `result` that the request would get and its `effects` on users.\n" +
	"- That answer also has a `seal`. With `seal` in place of `dry_run`, the same request does exactly what the dry run showed, " +
	"or fails as `stale` and changes nothing. A reconcile's `seal` ties `confirm` to the removals that it listed.\n" +
	"- An import, an adoption or a reconcile reports its progress if `Accept` has `" + MediaLines + "`: lines of `progress`, " +
	"and then one of `result` or `problem`. An answer without either was cut short. A quick one is plain JSON, so look at `Content-Type`.\n" +
	"- Errors are RFC 9457 problem documents. Programs should read `code`, `field` and `remedy`, since the words of `detail` may change."

// explanations are by an operation's id. They are filled by init functions.
var explanations = map[string]string{}

// explain adds to an operation's summary, in Markdown, for OpenAPI and the reference.
func explain(id, text string) { explanations[id] = text + "\n\n" }

// describe derives the OpenAPI document from the table of routes.
func describe() *document {
	d := &document{OpenAPI: "3.0.3", Paths: map[string]map[string]*operation{}, Info: map[string]string{
		"title":       "memberbridge",
		"version":     "1",
		"description": conventions,
	}}
	d.Components.Schemas = map[string]*schema{}
	d.Components.SecuritySchemes = map[string]map[string]string{"token": {"type": "http", "scheme": "bearer"}}
	for _, r := range routes {
		path := Prefix + r.path
		if d.Paths[path] == nil {
			d.Paths[path] = map[string]*operation{}
		}
		d.Paths[path][strings.ToLower(r.method)] = d.operation(r)
	}
	return d
}

var pathParameter = regexp.MustCompile(`\{(\w+)\}`)

func (d *document) operation(r *route) *operation {
	o := &operation{
		ID: r.id, Summary: r.summary, Tags: strings.Split(r.path, "/")[1:2], Role: r.role,
		Security: []map[string][]string{}, Responses: d.responses(r),
	}
	if r.role != "" {
		o.Description = explanations[r.id] + "Needs at least the " + string(r.role) + " role."
		o.Security = []map[string][]string{{"token": {}}}
	}
	for _, match := range pathParameter.FindAllStringSubmatch(r.path, -1) {
		o.Parameters = append(o.Parameters, parameter{Name: match[1], In: "path", Required: true, Schema: &schema{Type: "string"}})
	}
	var query []Field
	if r.query != nil {
		query = fieldsOf(r.query)
	}
	for _, target := range r.shared(&call{}) {
		query = append(query, Fields(target)...)
	}
	for _, f := range query {
		s := d.schema(f.Type())
		s.Format = "" // a date does for a time
		o.Parameters = append(o.Parameters, parameter{f.Name, "query", f.Doc, !f.Optional, s})
	}
	switch {
	case r.uploads != nil:
		o.Body = &requestBody{true, files(r.uploads)}
	case r.body != nil:
		required := slices.ContainsFunc(fieldsOf(r.body), func(f Field) bool { return !f.Optional })
		o.Body = &requestBody{required, content(mediaJSON, d.schema(r.body))}
	}
	if r.amend != nil {
		r.amend(d, o)
	}
	return o
}

func (d *document) responses(r *route) map[string]*response {
	success := &response{Description: http.StatusText(r.status)}
	switch {
	case r.downloads != nil:
		success.Content = files(r.downloads)
	case r.answer != nil:
		success.Content = content(mediaJSON, d.schema(r.answer))
	}
	problem := content(MediaProblem, d.schema(reflect.TypeFor[Problem]()))
	all := map[string]*response{
		strconv.Itoa(r.status): success,
		"4XX":                  {Description: "The request is refused, and code says why", Content: problem},
		"5XX":                  {Description: "503 is worth a retry", Content: problem},
	}
	switch {
	case r.dryRun && r.status == http.StatusOK:
		success.Content = content(mediaJSON, &schema{OneOf: []*schema{d.schema(r.answer), d.schema(r.preview)}})
	case r.dryRun:
		all["200"] = &response{Description: "A dry run", Content: content(mediaJSON, d.schema(r.preview))}
	}
	if r.progress {
		success.Content[MediaLines] = media{d.schema(r.line)}
	}
	return all
}
