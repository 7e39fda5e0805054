package main

import (
	"fmt"
	"runtime"
	"runtime/debug"
)

// version is set by the release script through the linker.
var version string

type versionCommand struct{}

func (versionCommand) Help() string {
	return "Example:\n\n\teftos-web version"
}

func (versionCommand) Run(p *process) error {
	_, err := fmt.Fprintf(p.stdout, "eftos-web %s (%s, %s/%s)\n", buildVersion(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
	return err
}

// buildVersion names this build: the release, else what the Go tool recorded.
func buildVersion() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}
