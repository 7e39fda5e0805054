//go:build linux && !race

package deploy

import (
	"archive/tar"
	"bytes"
	"encoding/json"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/eftos-go/eftos/internal/needs"
)

// The base images are stood in for by this machine's own programs, so that the
// test needs no registry.

// image is a root file system on its way to docker import.
type image struct {
	t       *testing.T
	archive *tar.Writer
	has     map[string]bool
}

// importImage makes an image of the files that fill adds.
func importImage(t *testing.T, tag string, changes []string, fill func(*image)) {
	t.Helper()
	args := []string{"import"}
	for _, change := range changes {
		args = append(args, "--change", change)
	}
	var output bytes.Buffer
	cmd := exec.CommandContext(t.Context(), "docker", append(args, "-", tag)...)
	cmd.Stdout, cmd.Stderr = &output, &output
	pipe, err := cmd.StdinPipe()
	check(t, err)
	check(t, cmd.Start())
	im := &image{t, tar.NewWriter(pipe), map[string]bool{"/": true}}
	fill(im)
	check(t, im.archive.Close())
	check(t, pipe.Close())
	if err := cmd.Wait(); err != nil {
		t.Fatalf("docker import: %v\n%s", err, &output)
	}
}

func (im *image) dir(path string, owner int) {
	if !im.has[path] {
		im.has[path] = true
		im.dir(filepath.Dir(path), 0)
		check(im.t, im.archive.WriteHeader(&tar.Header{Typeflag: tar.TypeDir, Name: path[1:], Mode: 0o755, Uid: owner, Gid: owner}))
	}
}

func (im *image) write(path string, data []byte) {
	im.dir(filepath.Dir(path), 0)
	check(im.t, im.archive.WriteHeader(&tar.Header{Name: path[1:], Mode: 0o755, Size: int64(len(data)), ModTime: time.Now()}))
	_, err := im.archive.Write(data)
	check(im.t, err)
}

// copy adds a file of this machine, if there is one.
func (im *image) copy(from, to string) {
	if data, err := os.ReadFile(from); err == nil && !im.has[to] {
		im.has[to] = true
		im.write(to, data)
	}
}

// program adds an executable with its shared libraries.
func (im *image) program(from, to string) {
	im.copy(from, to)
	libraries, _ := exec.Command("ldd", from).Output() // it fails on a static program
	for _, library := range regexp.MustCompile(`/\S+`).FindAllString(string(libraries), -1) {
		im.copy(library, library)
	}
}

// importPrometheus lays this machine's Prometheus out as the official image does.
func importPrometheus(t *testing.T, tag string) {
	program := needs.Program(t, "prometheus")
	importImage(t, tag, []string{
		`ENTRYPOINT ["/bin/prometheus"]`, "USER 65534", "WORKDIR /prometheus",
		`CMD ["--config.file=/etc/prometheus/prometheus.yml", "--storage.tsdb.path=/prometheus"]`,
	}, func(im *image) {
		im.program(program, "/bin/prometheus")
		im.dir("/prometheus", 65534)
	})
}

// importGo makes a builder with this machine's toolchain and the modules in use.
// It also gets the compiled packages, which under -trimpath serve wherever the
// sources are the same, and spare the Dockerfile a cold compile. Images built on
// it inherit the label.
func importGo(t *testing.T, tag, label string) {
	var env struct{ GOROOT, GOMODCACHE, GOCACHE string }
	check(t, json.Unmarshal([]byte(run(t, nil, "go", "env", "-json", "GOROOT", "GOMODCACHE", "GOCACHE")), &env))
	packages := run(t, []string{"CGO_ENABLED=0"}, "go", "list", "-e", "-trimpath", "-deps", "-export",
		"-json=Dir,Export,GoFiles,SFiles,HFiles,SysoFiles,EmbedFiles,Module", "./cmd/eftos-web")
	importImage(t, tag, []string{
		"ENV PATH=" + env.GOROOT + "/bin:/bin GOROOT=" + env.GOROOT + " GOMODCACHE=" + env.GOMODCACHE + " GOCACHE=" + env.GOCACHE,
		"ENV GOPROXY=off GOTOOLCHAIN=local", "LABEL " + label,
	}, func(im *image) {
		im.program(needs.Program(t, "sh"), "/bin/sh")
		im.program(needs.Program(t, "mkdir"), "/bin/mkdir")
		im.program(env.GOROOT+"/bin/go", env.GOROOT+"/bin/go")
		im.write("/etc/ssl/certs/ca-certificates.crt", nil)
		im.dir("/tmp", 0)
		im.glob(env.GOROOT, "VERSION", "go.env", "src/go.mod", "src/vendor/modules.txt", "src/runtime/cgo/*.h", "pkg/include/*",
			"pkg/tool/*/asm", "pkg/tool/*/compile", "pkg/tool/*/link")
		im.buildCache(env.GOCACHE, im.sources(packages, env.GOMODCACHE))
	})
}

func (im *image) glob(dir string, patterns ...string) {
	for _, pattern := range patterns {
		names, err := fs.Glob(os.DirFS(dir), pattern)
		check(im.t, err)
		for _, name := range names {
			im.copy(filepath.Join(dir, name), filepath.Join(dir, name))
		}
	}
}

// sources adds the files of other people's packages, as go list describes them,
// and returns the path of each package's compiled form by its hash.
func (im *image) sources(list, modules string) map[string]string {
	compiled := map[string]string{}
	for decoder := json.NewDecoder(strings.NewReader(list)); ; {
		var p struct {
			Dir, Export                                    string
			GoFiles, SFiles, HFiles, SysoFiles, EmbedFiles []string
			Module                                         struct {
				Main       bool
				Dir, GoMod string
			}
		}
		err := decoder.Decode(&p)
		if err == io.EOF {
			return compiled
		}
		check(im.t, err)
		compiled[strings.TrimSuffix(filepath.Base(p.Export), "-d")] = p.Export
		if p.Module.Main {
			continue // the Dockerfile has to copy these sources itself
		}
		im.glob(p.Dir, slices.Concat(p.GoFiles, p.SFiles, p.HFiles, p.SysoFiles, p.EmbedFiles)...)
		if strings.HasPrefix(p.Module.GoMod, modules) {
			version := strings.TrimSuffix(filepath.Base(p.Module.GoMod), ".mod")
			im.glob(filepath.Dir(p.Module.GoMod), "*.mod", version+".info", version+".ziphash")
			im.glob(p.Module.Dir, "go.mod")
		}
	}
}

// buildCache adds compiled packages and the entries that lead to them. Should
// Go lay its cache out differently one day, the build only gets slower.
func (im *image) buildCache(cache string, compiled map[string]string) {
	entries, err := fs.Glob(os.DirFS(cache), "*/*-a")
	check(im.t, err)
	for _, name := range entries {
		path := filepath.Join(cache, name)
		entry, _ := os.ReadFile(path) // another go command may have trimmed it
		if fields := strings.Fields(string(entry)); len(fields) > 2 && compiled[fields[2]] != "" {
			im.copy(path, path)
			im.copy(compiled[fields[2]], compiled[fields[2]])
		}
	}
}
