// Package needs lets a test ask for something that a machine may not have.
package needs

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// Program returns the path of the first of the named programs that is
// installed. Where none is, the test ends as by [Absent].
func Program(t testing.TB, names ...string) string {
	t.Helper()
	for _, name := range names {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	Absent(t, strings.Join(names, " or ")+" is not installed")
	return ""
}

// Absent skips the test for the given reason, or fails it when CI is "true".
func Absent(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatal(reason)
	}
	t.Skip(reason)
}

// start is the directory of the package under test, before any test leaves it.
var start, _ = os.Getwd()

// Root returns the directory that holds the project's go.mod.
func Root() string {
	for dir := start; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	panic("the test was not started inside the checkout")
}

// Data returns the path of a real sensor log. These logs are other people's
// files and are kept beside the checkout, so the test skips without them.
func Data(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(Root(), "..", "shared", "data", filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		t.Skipf("the sensor log %s is not beside the checkout", name)
	}
	return path
}

// FixedSeed makes a package's rapid tests draw the same cases on every run,
// unless -rapid.seed is given. Call it first in TestMain.
func FixedSeed() {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
}
