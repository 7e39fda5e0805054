package main

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

const command = "./cmd/eftos-web"

var noticePattern = regexp.MustCompile(`(?i)^(licen[cs]e|copying|notice|patents)`)

// checkout is the Git work tree that a release is made from.
type checkout struct {
	root      string
	committed time.Time
	manual    []file // what every archive holds beside the binary
}

func openCheckout() (*checkout, error) {
	c := &checkout{}
	root, err := c.run(nil, "git", "rev-parse", "--show-toplevel")
	if err != nil {
		return nil, err
	}
	c.root = root
	stamp, err := c.run(nil, "git", "log", "-1", "--format=%ct")
	if err != nil {
		return nil, err
	}
	seconds, err := strconv.ParseInt(stamp, 10, 64)
	if err != nil {
		return nil, err
	}
	c.committed = time.Unix(seconds, 0).UTC()

	// Only tracked files are packed, so that nobody's data or token is.
	names, err := c.run(nil, "git", "ls-files", "-z", "LICENSE", "*README.md", "CONTRIBUTING.md", "docs", "examples", "deploy", ":!*_test.go", ":!internal", ":!*/testdata/*")
	if err != nil {
		return nil, err
	}
	for name := range strings.SplitSeq(strings.TrimSuffix(names, "\x00"), "\x00") {
		f, err := readFile(filepath.Join(root, name), name)
		if err != nil {
			return nil, err
		}
		c.manual = append(c.manual, f)
	}
	return c, nil
}

// contents builds the binary for one target, and returns its archive's files.
func (c *checkout) contents(version, system, arch string) ([]file, error) {
	dir, err := os.MkdirTemp("", "eftos-release")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	name := "eftos-web"
	if system == "windows" {
		name += ".exe"
	}
	env := []string{"CGO_ENABLED=0", "GOOS=" + system, "GOARCH=" + arch}
	path := filepath.Join(dir, name)
	if _, err := c.run(env, "go", "build", "-trimpath", "-ldflags=-s -w -X main.version="+version, "-o", path, command); err != nil {
		return nil, err
	}
	binary, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	notices, err := c.notices(env)
	return append([]file{{name, 0o755, binary}, {"THIRD-PARTY-NOTICES.txt", 0o644, notices}}, c.manual...), err
}

// notices gathers the licences of the modules that are linked in, which ask to
// be passed on with a binary.
func (c *checkout) notices(env []string) ([]byte, error) {
	list, err := c.run(env, "go", "list", "-deps", "-f", "{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}}\t{{.Dir}}{{end}}{{end}}", command)
	if err != nil {
		return nil, err
	}
	goroot, err := c.run(nil, "go", "env", "GOROOT")
	if err != nil {
		return nil, err
	}
	modules := append(strings.Split(list, "\n"), "Go\t"+goroot)
	slices.Sort(modules)
	var text bytes.Buffer
	for _, line := range slices.Compact(modules) {
		module, dir, _ := strings.Cut(line, "\t")
		entries, err := os.ReadDir(dir)
		if err != nil {
			return nil, err
		}
		for _, entry := range entries {
			if entry.IsDir() || !noticePattern.MatchString(entry.Name()) {
				continue
			}
			notice, err := os.ReadFile(filepath.Join(dir, entry.Name()))
			if err != nil {
				return nil, err
			}
			fmt.Fprintf(&text, "==== %s: %s ====\n\n%s\n\n", module, entry.Name(), bytes.TrimSpace(notice))
		}
	}
	return text.Bytes(), nil
}

func (c *checkout) run(env []string, name string, args ...string) (string, error) {
	var stderr bytes.Buffer
	cmd := exec.Command(name, args...)
	cmd.Dir, cmd.Env, cmd.Stderr = c.root, append(os.Environ(), env...), &stderr
	output, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s %s: %w\n%s", name, args[0], err, &stderr)
	}
	return strings.TrimSpace(string(output)), nil
}

func readFile(path, name string) (file, error) {
	info, err := os.Stat(path)
	if err != nil {
		return file{}, err
	}
	mode := fs.FileMode(0o644)
	if info.Mode()&0o100 != 0 {
		mode = 0o755
	}
	data, err := os.ReadFile(path)
	return file{name, mode, data}, err
}
