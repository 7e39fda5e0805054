// Command release builds the archives of a release, with their checksums.
//
//	go run ./internal/release -version v1.0.0
package main

import (
	"bytes"
	"crypto/sha256"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const allTargets = "linux/amd64,linux/arm64,darwin/amd64,darwin/arm64,windows/amd64,windows/arm64"

var versionPattern = regexp.MustCompile(`^v[0-9]+\.[0-9]+\.[0-9]+(-[0-9A-Za-z.-]+)?$`)

func main() {
	log.SetFlags(0)
	version := flag.String("version", "", "the release's `name`, such as v1.0.0")
	targets := flag.String("targets", allTargets, "comma-separated `systems` to build for")
	out := flag.String("out", "dist", "`directory` for the archives and SHA256SUMS")
	flag.Parse()
	if flag.NArg() > 0 {
		log.Fatalf("release: unexpected %q; the version is given as -version v1.0.0", flag.Arg(0))
	}
	if err := release(*version, strings.Split(*targets, ","), *out, os.Stdout); err != nil {
		log.Fatal("release: ", err)
	}
}

// release writes an archive for each target into out, and prints its path.
func release(version string, targets []string, out string, progress io.Writer) error {
	if !versionPattern.MatchString(version) {
		return fmt.Errorf("-version must be like v1.0.0 or v1.0.0-rc.1, not %q", version)
	}
	for _, target := range targets {
		if !slices.Contains(strings.Split(allTargets, ","), target) {
			return fmt.Errorf("-targets: %q is not one of %s", target, allTargets)
		}
	}
	c, err := openCheckout()
	if err != nil {
		return err
	}
	if err := os.MkdirAll(out, 0o755); err != nil {
		return err
	}
	var sums bytes.Buffer
	for _, target := range targets {
		system, arch, _ := strings.Cut(target, "/")
		files, err := c.contents(version, system, arch)
		if err != nil {
			return fmt.Errorf("%s: %w", target, err)
		}
		pack, extension := packTar, ".tar.gz"
		if system == "windows" {
			pack, extension = packZip, ".zip"
		}
		var archive bytes.Buffer
		name := strings.Join([]string{"eftos", version, system, arch}, "_")
		if err := pack(&archive, name, files, c.committed); err != nil {
			return err
		}
		path := filepath.Join(out, name+extension)
		if err := os.WriteFile(path, archive.Bytes(), 0o644); err != nil {
			return err
		}
		fmt.Fprintf(&sums, "%x  %s\n", sha256.Sum256(archive.Bytes()), name+extension)
		fmt.Fprintln(progress, path)
	}
	return os.WriteFile(filepath.Join(out, "SHA256SUMS"), sums.Bytes(), 0o644)
}
