//go:build profile

package main

import (
	"bytes"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"runtime/pprof"
	"time"
)

// The binary of "make profile" keeps writing CPU profiles to a folder. They are short, since it may be killed at any time.
func init() {
	go func() {
		for n := 0; ; n++ {
			if err := profileFor(5*time.Second, filepath.Join(os.Getenv("CPU_PROFILES"), fmt.Sprintf("%d-%d.prof", os.Getpid(), n))); err != nil {
				log.Fatal(err)
			}
		}
	}()
}

func profileFor(d time.Duration, file string) error {
	var profile bytes.Buffer
	if err := pprof.StartCPUProfile(&profile); err != nil {
		return err
	}
	time.Sleep(d)
	pprof.StopCPUProfile()
	return os.WriteFile(file, profile.Bytes(), 0o600)
}
