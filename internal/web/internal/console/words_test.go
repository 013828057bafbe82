package console

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/policy"
)

// sourcesBelow returns the Go files at any depth of a folder, without the tests.
func sourcesBelow(t *testing.T, dir string) (files []string) {
	t.Helper()
	err := filepath.WalkDir(dir, func(name string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(name, ".go") && !strings.HasSuffix(name, "_test.go") {
			files = append(files, name)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return files
}

// The roster names its actions where it records them, so they are found in its source.
func TestEveryAuditedActionIsPutInWords(t *testing.T) {
	action, found := regexp.MustCompile(`(?i)(?:action|audit\w*|eachFailing|changeGroup|endAlert)\b[^"\n]*"([a-z]+\.[a-z_]+)"`), 0
	for _, file := range sourcesBelow(t, "../../../roster") {
		source, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		for _, match := range action.FindAllStringSubmatch(string(source), -1) {
			if found++; eventNames[match[1]] == "" {
				t.Errorf("%s records %s, which has no name in the console", filepath.Base(file), match[1])
			}
		}
	}
	if found < len(eventNames)/2 {
		t.Errorf("only %d actions were found", found)
	}
}

func TestEveryReasonIsPutInWords(t *testing.T) {
	for _, r := range policy.Reasons() {
		if words := reasons[r]; words.name == "" || words.advice == "" {
			t.Errorf("reasons.go has no name or no advice for %s", r)
		}
	}
}

func TestEveryKindOfAlertIsPutInWords(t *testing.T) {
	kind, found := regexp.MustCompile(`AlertKind += "(\w+)"`), 0
	for _, file := range sourcesBelow(t, "../../..") {
		source, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		for _, match := range kind.FindAllSubmatch(source, -1) {
			if found++; alertKinds[model.AlertKind(match[1])].name == "" {
				t.Errorf("%s raises %s, which has no name in the console", filepath.Base(file), match[1])
			}
		}
	}
	if found < len(alertKinds)/2 {
		t.Errorf("only %d kinds were found", found)
	}
}
