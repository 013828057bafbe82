// Command release prints the files of a package that are made from the code.
//
//	release man BINARY        the man page, from the binary's own help
//	release licences OS/ARCH  the licences of what the binary links there
package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
)

func main() {
	text, err := run(os.Args[1:])
	if err == nil {
		_, err = os.Stdout.WriteString(text)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "release:", err)
		os.Exit(1)
	}
}

func run(args []string) (string, error) {
	switch {
	case len(args) == 2 && args[0] == "man":
		return manPage(func(words ...string) (string, error) { return output(exec.Command(args[1], words...)) })
	case len(args) == 2 && args[0] == "licences":
		linked, err := linkedOn(args[1])
		if err != nil {
			return "", err
		}
		return licences(linked)
	}
	return "", errors.New("usage: release man BINARY | release licences OS/ARCH")
}

func output(cmd *exec.Cmd) (string, error) {
	cmd.Stderr = os.Stderr
	text, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w", cmd, err)
	}
	return string(text), nil
}
