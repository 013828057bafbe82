// Package idp holds the set-up guides of this folder, which the portal shows too.
package idp

import "embed"

// Guides has one Markdown file for each identity provider.
//
//go:embed *.md
var Guides embed.FS
