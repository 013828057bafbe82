package main

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const binaryPackage = "github.com/memberbridge/memberbridge/cmd/memberbridge"

// A module is one that the binary links, or Go itself.
type module struct {
	root string
	// packages has the folders of those that are linked.
	packages []string
}

// linkedOn returns the modules of a platform's binary by name and version, without our own.
func linkedOn(target string) (map[string]module, error) {
	goos, goarch, _ := strings.Cut(target, "/")
	list := exec.Command("go", "list", "-deps", "-json=Dir,Root,Module", binaryPackage)
	list.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+goos, "GOARCH="+goarch)
	text, err := output(list)
	if err != nil {
		return nil, err
	}
	linked := map[string]module{}
	for packages := json.NewDecoder(strings.NewReader(text)); packages.More(); {
		var p struct {
			Dir, Root string
			Module    *struct {
				Path, Version, Dir string
				Main               bool
			}
		}
		switch err := packages.Decode(&p); {
		case err != nil:
			return nil, err
		case p.Module == nil:
			const name = "The Go standard library"
			linked[name] = module{p.Root, append(linked[name].packages, p.Dir)}
		case !p.Module.Main:
			name := p.Module.Path + " " + p.Module.Version
			linked[name] = module{p.Module.Dir, append(linked[name].packages, p.Dir)}
		}
	}
	return linked, nil
}

var legalName = regexp.MustCompile(`(?i)^(licen[sc]e|copying|copyright|notice|patents|third.party)[\w-]*(\.md|\.txt)?$`)

// legalFiles returns those in the folder of a linked package or above it, since code that a module took from elsewhere has its own.
func (m module) legalFiles() ([]string, error) {
	var files []string
	seen := map[string]bool{filepath.Dir(m.root): true}
	for _, dir := range m.packages {
		for ; !seen[dir]; dir = filepath.Dir(dir) {
			seen[dir] = true
			entries, err := os.ReadDir(dir)
			if err != nil {
				return nil, err
			}
			for _, e := range entries {
				if !e.IsDir() && legalName.MatchString(e.Name()) {
					files = append(files, filepath.Join(dir, e.Name()))
				}
			}
		}
	}
	slices.Sort(files)
	return files, nil
}

const licencesHeading = `The memberbridge binary holds the software below, unchanged, each under its own licence.
None of these is a licence for memberbridge itself.

"go mod download MODULE@VERSION" gets a module's source, and https://go.dev/dl has Go's.
The data in publicsuffix-go is the Public Suffix List (https://publicsuffix.org), which is
under the Mozilla Public License 2.0 (https://mozilla.org/MPL/2.0).
`

// licences fails if a module has none, since we then may not ship it.
func licences(linked map[string]module) (string, error) {
	var b strings.Builder
	b.WriteString(licencesHeading)
	for _, name := range slices.Sorted(maps.Keys(linked)) {
		files, err := linked[name].legalFiles()
		if err != nil {
			return "", err
		}
		if files == nil {
			return "", fmt.Errorf("%s has no licence file in %s", name, linked[name].root)
		}
		for _, file := range files {
			text, err := os.ReadFile(file)
			if err != nil {
				return "", err
			}
			within := strings.TrimPrefix(file, linked[name].root+string(filepath.Separator))
			fmt.Fprintf(&b, "\n%s\n%s: %s\n\n%s\n", strings.Repeat("=", 80), name, within, strings.TrimRight(string(text), "\r\n"))
		}
	}
	return b.String(), nil
}
