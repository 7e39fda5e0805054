//go:build !race

package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"debug/buildinfo"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/eftos-go/eftos/internal/needs"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// unpack extracts an archive into a new directory.
func unpack(t *testing.T, archive []byte, extension string) string {
	t.Helper()
	dir := t.TempDir()
	if extension == ".zip" {
		files, err := zip.NewReader(bytes.NewReader(archive), int64(len(archive)))
		check(t, err)
		check(t, os.CopyFS(dir, files))
		return dir
	}
	plain, err := gzip.NewReader(bytes.NewReader(archive))
	check(t, err)
	for files := tar.NewReader(plain); ; {
		header, err := files.Next()
		if errors.Is(err, io.EOF) {
			return dir
		}
		check(t, err)
		data, err := io.ReadAll(files)
		check(t, err)
		path := filepath.Join(dir, header.Name)
		check(t, os.MkdirAll(filepath.Dir(path), 0o700))
		check(t, os.WriteFile(path, data, fs.FileMode(header.Mode)))
	}
}

func TestArchiveRunsTheDemo(t *testing.T) {
	needs.Program(t, "git")
	if _, err := os.Stat(filepath.Join(needs.Root(), ".git")); err != nil {
		needs.Absent(t, "a release is made from a Git checkout")
	}
	out, name, extension := t.TempDir(), "eftos_v9.8.7_"+runtime.GOOS+"_"+runtime.GOARCH, ".tar.gz"
	if runtime.GOOS == "windows" {
		extension = ".zip"
	}
	check(t, release("v9.8.7", []string{runtime.GOOS + "/" + runtime.GOARCH}, out, io.Discard))
	archive, err := os.ReadFile(filepath.Join(out, name+extension))
	check(t, err)
	sums, err := os.ReadFile(filepath.Join(out, "SHA256SUMS"))
	check(t, err)
	if want := fmt.Sprintf("%x  %s\n", sha256.Sum256(archive), name+extension); string(sums) != want {
		t.Errorf("SHA256SUMS is %q, want %q", sums, want)
	}

	dir := filepath.Join(unpack(t, archive, extension), name)
	for path, want := range map[string]string{
		"LICENSE": "MIT", "README.md": "EFTOS", "docs/tables.md": "# Voting over tables",
		"deploy/alerts.yml": "alert:", "THIRD-PARTY-NOTICES.txt": "github.com/nats-io/nats-server/v2",
	} {
		if text, err := os.ReadFile(filepath.Join(dir, path)); !strings.Contains(string(text), want) {
			t.Errorf("%s lacks %q: %v", path, want, err)
		}
	}
	binary := program(dir)
	info, err := buildinfo.ReadFile(binary)
	check(t, err)
	for _, want := range []debug.BuildSetting{{Key: "CGO_ENABLED", Value: "0"}, {Key: "-trimpath", Value: "true"}} {
		if !slices.Contains(info.Settings, want) {
			t.Errorf("not built with %v", want)
		}
	}
	wantOutput(t, dir, "eftos-web v9.8.7 ", binary, "version")
	wantOutput(t, dir, "probe_b is stuck", binary, "vote", "examples/sensors/boiler.csv", "--epsilon", "0.5")
	runDemo(t, binary)
}

func TestBothFormatsAreRepeatable(t *testing.T) {
	files, at := []file{{"docs/a.md", 0o644, []byte("text")}}, time.Unix(1.7e9, 0).UTC()
	for extension, pack := range map[string]func(io.Writer, string, []file, time.Time) error{".zip": packZip, ".tar.gz": packTar} {
		var first, second bytes.Buffer
		check(t, errors.Join(pack(&first, "top", files, at), pack(&second, "top", files, at)))
		text, err := os.ReadFile(filepath.Join(unpack(t, first.Bytes(), extension), "top", "docs", "a.md"))
		if string(text) != "text" || !bytes.Equal(first.Bytes(), second.Bytes()) {
			t.Errorf("%s: got %q, %v", extension, text, err)
		}
	}
}

func TestBadArgumentsAreNamed(t *testing.T) {
	for want, args := range map[string][2]string{"-version": {"1.0", "linux/amd64"}, "linux/amd64,": {"v1.0.0", "linux"}} {
		if err := release(args[0], args[1:], t.TempDir(), io.Discard); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v", args, err)
		}
	}
}
